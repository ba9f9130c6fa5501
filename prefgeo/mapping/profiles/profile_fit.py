"""A fit of several levels: the front through which users reach maps at any depth, sections, layers and density."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from prefgeo.display import Block
from prefgeo.errors import InputError
from prefgeo.geo import Regions
from prefgeo.inference import Checks, Estimates
from prefgeo.mapping import export, figures, gradients, prediction
from prefgeo.mapping.area_means import area_means
from prefgeo.mapping.defaults import at_sea
from prefgeo.mapping.derived import derived, exceedance
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.model import Model
from prefgeo.mapping.profiles import reports, section
from prefgeo.mapping.profiles.mixing import Depths, Mixing, area_sum
from prefgeo.mapping.profiles.quantities import Quantity, heat_per_dbar, potential_density, quantity_named
from prefgeo.mapping.profiles.water_column import WaterColumn
from prefgeo.mapping.targets import Where
from prefgeo.plot import plot_section
from prefgeo.registry import savable
from prefgeo.tracks import Profiles, Tracks
from prefgeo.typing import Depth, Executor, Places, Polygons, Seed, When

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@savable("mapping.ProfileFit")
@dataclass(frozen=True, eq=False, repr=False)
class ProfileFit(Fit):
    """What `pg.fit` returns for several depths or variables. It has the methods of `Fit` too.

    `tracks`, `mesh` and all that concerns movement are of the level that the sampler sees.

    Attributes
    ----------
    variables : Sequence[str]
        The variables that were fitted.
    depths : Sequence[float]
        Their pressures in dbar, from the top down.

    References
    ----------
    Le Gratiet and Garnier (2014). Recursive co-kriging model for design of computer experiments with multiple
    levels of fidelity. International Journal for Uncertainty Quantification 4, 365–386.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> casts = pg.simulate_seals(seed=0, animals=3, fixes=60).tracks.to_frame()
    >>> rows = pd.concat([casts.assign(depth=10), casts.assign(depth=100, value=casts["value"] ** 0.5)])
    >>> fit = pg.fit(pg.read(rows, depth=[10, 100]), sampler=None)
    >>> fit.predict(resolution=1)["estimate"].dims
    ('depth', 'lat', 'lon')
    >>> fit.section([(71, -50), (72, -51)], count=20)["sd"].shape
    (2, 20)
    """

    levels: Sequence[Fit | None]
    """By variable and then depth, with None for the sampler's level."""
    variables: Sequence[str]
    depths: Sequence[float | None]
    bulges: np.ndarray

    @classmethod
    def of(cls, fits: Sequence[Fit], sensed: int, profiles: Profiles) -> Self:
        levels = [None if number == sensed else fit for number, fit in enumerate(fits)]
        bulges = np.reshape([each["bulges"] for each in profiles.quantities.values()], (-1, 2))
        return cls(
            fits[sensed].model, fits[sensed].posterior, levels, profiles.variables, profiles.depths, bulges
        )

    @cached_property
    def estimates(self) -> Estimates:
        return reports.joined_estimates(self._column.fits)

    def correlation(self) -> pd.DataFrame:
        """The estimated correlation between the levels' anomalies, at one place and time.

        Returns
        -------
        pd.DataFrame
            A row and a column for each level.
        """
        names = [fit.model.quantity for fit in self._column.fits]
        return pd.DataFrame(self._column.correlations(), names, names)

    def predict(
        self,
        at: Tracks | Places | None = None,
        *,
        depth: Depth | None = None,
        variable: str | None = None,
        observation: bool = False,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        parameter_uncertainty: bool = True,
        jobs: int | None = None,
        executor: Executor | None = None,
    ) -> xr.Dataset:
        """Maps at any depths from the top level to the bottom one.

        Parameters
        ----------
        at : Tracks or Places, optional
            As for `Fit.predict`.
        depth : Depth, optional
            By default each row's own depth, or else all that were fitted.
        variable : str, optional
            One that was fitted, or ``"potential_density"``. By default all that were fitted.
        observation : bool, default False
            As for `Fit.predict`.
        time : When, optional
            As for `Fit.predict`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.
        parameter_uncertainty : bool, default True
            As for `Fit.predict`.
        jobs : int, optional
            It has no effect, since several levels are fitted whole.
        executor : Executor, optional
            It has no effect either.

        Returns
        -------
        xr.Dataset
            As from `Fit.predict`. Several variables come under their own names: `salinity`, `salinity_sd` and so
            on.

        Raises
        ------
        InputError
            If a depth is outside those fitted, or the variable was not fitted.
        """
        where = Where(at, time, bbox, resolution, mask_land)
        return self._estimated(self._quantities(variable), where, depth, observation, parameter_uncertainty)

    def layer_mean(
        self,
        top: float | None = None,
        bottom: float | None = None,
        *,
        at: Tracks | Places | None = None,
        variable: str | None = None,
        observation: bool = False,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """The mean between two pressures.

        Parameters
        ----------
        top : float, optional
            The upper pressure, in dbar. By default the shallowest level.
        bottom : float, optional
            The lower pressure. By default the deepest level.
        at : Tracks or Places, optional
            As for `Fit.predict`.
        variable : str, optional
            As for `predict`.
        observation : bool, default False
            As for `Fit.predict`.
        time : When, optional
            As for `Fit.predict`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.

        Returns
        -------
        xr.Dataset
            As from `predict`.
        """
        where = Where(at, time, bbox, resolution, mask_land)
        return self._estimated(self._quantities(variable), where, slice(top, bottom), observation)

    def heat_content(
        self,
        top: float | None = None,
        bottom: float | None = None,
        *,
        above: float = 0.0,
        at: Tracks | Places | None = None,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """The heat between two pressures, by TEOS-10. If salinity was not fitted, it is taken as 35.

        Parameters
        ----------
        top : float, optional
            The upper pressure, in dbar. By default the shallowest level.
        bottom : float, optional
            The lower pressure. By default the deepest level.
        above : float, default 0.0
            The Conservative Temperature, in °C, of the water that counts as having no heat.
        at : Tracks or Places, optional
            As for `Fit.predict`.
        time : When, optional
            As for `Fit.predict`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.

        Returns
        -------
        xr.Dataset
            `estimate` and `sd`, in J m⁻².
        """
        where, layer = Where(at, time, bbox, resolution, mask_land), Depths.layer(self._column, top, bottom)
        return self._estimated({"heat": heat_per_dbar(self._column, above)}, where, layer)

    def potential_density(
        self,
        at: Tracks | Places | None = None,
        *,
        depth: Depth | None = None,
        reference: float = 0.0,
        observation: bool = False,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """Potential density, by TEOS-10.

        Parameters
        ----------
        at : Tracks or Places, optional
            As for `Fit.predict`.
        depth : Depth, optional
            As for `predict`.
        reference : float, default 0.0
            The pressure to which it is referred, in dbar.
        observation : bool, default False
            As for `Fit.predict`.
        time : When, optional
            As for `Fit.predict`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.

        Returns
        -------
        xr.Dataset
            `estimate` and `sd`, in kg m⁻³.

        Raises
        ------
        InputError
            Unless both temperature and salinity were fitted.
        """
        where = Where(at, time, bbox, resolution, mask_land)
        return self._estimated(
            {"density": potential_density(self._column, reference)}, where, depth, observation
        )

    def section(
        self,
        line: ArrayLike | shapely.LineString,
        *,
        count: int = 200,
        depth: Depth | None = None,
        variable: str | None = None,
        time: When | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """A vertical section along a line.

        Parameters
        ----------
        line : ArrayLike or shapely.LineString
            Two or more points of longitude and latitude, or of x and y. On the Earth each leg is a geodesic.
        count : int, default 200
            The number of places along it.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.
        time : When, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            NaN on land. By default, unless most of the data are from land.

        Returns
        -------
        xr.Dataset
            As from `predict`, with the dimensions `depth` and `distance`.
        """
        places = section.along(line, count, geographic=self.tracks.projection is not None)
        mask_land = at_sea(self.tracks) if mask_land is None else mask_land
        found = self.predict(places, depth=depth, variable=variable, time=time, mask_land=mask_land)
        found = found.rename(point="distance")
        found["distance"].attrs = {"long_name": "distance along the section"}
        found["distance"].attrs |= {"units": "km"} if self.tracks.projection else {}
        return found

    def plot_section(
        self,
        line: ArrayLike | shapely.LineString,
        *,
        count: int = 200,
        depth: Depth | None = None,
        variable: str | None = None,
        time: When | None = None,
        title: str | None = None,
    ) -> Figure:
        """Draw a section's estimate and sd, with a map of where it runs.

        Parameters
        ----------
        line : ArrayLike or shapely.LineString
            Two or more points of longitude and latitude, or of x and y. On the Earth each leg is a geodesic.
        count : int, default 200
            The number of places along it.
        depth : Depth, optional
            The pressures to draw. By default 60, from the top level to the bottom one.
        variable : str, optional
            By default the first.
        time : When, optional
            As for `Fit.predict`.
        title : str, optional
            The heading. By default the quantity, with its depth and date.

        Returns
        -------
        Figure
            Three panels.
        """
        if depth is None:
            depth = np.union1d(self._column.depths, np.linspace(*self._column.ends(None, None), 60))
        found = self.section(
            line, count=count, depth=depth, variable=variable or self.variables[0], time=time
        )
        return plot_section(found, tracks=figures.fixes(self.model), levels=self._column.depths, title=title)

    def draws(  # type: ignore[override]
        self,
        count: int = 100,
        *,
        at: Tracks | Places | None = None,
        seed: Seed = None,
        fine: bool = True,
        depth: Depth | None = None,
        variable: str | None = None,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.DataArray | xr.Dataset:
        """Plausible oceans, which are joint through depth and between variables.

        Parameters
        ----------
        count : int, default 100
            How many.
        at : Tracks or Places, optional
            As for `Fit.predict`.
        seed : Seed, optional
            For the random draws.
        fine : bool, default True
            As for `Fit.draws`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.
        time : When, optional
            As for `Fit.predict`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.

        Returns
        -------
        xr.DataArray or xr.Dataset
            Along the dimension `draw`. Several variables give a Dataset.
        """
        quantities = self._quantities(variable)
        mixing = Mixing.of(self._column, Where(at, time, bbox, resolution, mask_land), depth)
        drawn = {}
        for (name, quantity), values in zip(
            quantities.items(), mixing.draws(list(quantities.values()), count, seed, fine), strict=True
        ):
            attrs = mixing.label(quantity).attrs()
            drawn[name] = _time_first(mixing.targets.shaped(values, "draw", *mixing.depths.dims, **attrs))
        return xr.Dataset(drawn) if len(drawn) > 1 else drawn.popitem()[1].rename("draws")

    def derive(
        self,
        function: Callable[[xr.DataArray], xr.DataArray | float]
        | Callable[[xr.Dataset], xr.DataArray | float],
        count: int = 200,
        *,
        at: Tracks | Places | None = None,
        seed: Seed = None,
        fine: bool = True,
        depth: Depth | None = None,
        variable: str | None = None,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """Any function of the ocean, with its uncertainty.

        Parameters
        ----------
        function : Callable[[xr.DataArray], xr.DataArray | float] or Callable[[xr.Dataset], xr.DataArray | float]
            It is called on each draw, like ``lambda ocean: ocean.idxmin("depth")``.
        count : int, default 200
            The number of draws.
        at : Tracks or Places, optional
            As for `Fit.predict`.
        seed : Seed, optional
            For the random draws.
        fine : bool, default True
            As for `Fit.draws`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.
        time : When, optional
            As for `Fit.predict`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.

        Returns
        -------
        xr.Dataset
            `estimate`, `sd`, and the `lower` and `upper` ends of a 95% interval.
        """
        return derived(
            function,
            self.draws(
                count,
                at=at,
                seed=seed,
                fine=fine,
                depth=depth,
                variable=variable,
                time=time,
                bbox=bbox,
                resolution=resolution,
                mask_land=mask_land,
            ),
        )

    def exceedance(
        self,
        threshold: float,
        *,
        at: Tracks | Places | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
        observation: bool = False,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        parameter_uncertainty: bool = True,
    ) -> xr.DataArray:
        """The probability that one variable is above a threshold.

        Parameters
        ----------
        threshold : float
            In that variable's units.
        at : Tracks or Places, optional
            As for `Fit.predict`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.
        observation : bool, default False
            As for `Fit.predict`.
        time : When, optional
            As for `Fit.predict`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.
        parameter_uncertainty : bool, default True
            As for `Fit.predict`.

        Returns
        -------
        xr.DataArray
            From 0 to 1 at each place and depth.
        """
        quantities, where = (
            self._quantities(self._one(variable)),
            Where(at, time, bbox, resolution, mask_land),
        )
        return exceedance(
            self._estimated(quantities, where, depth, observation, parameter_uncertainty), threshold
        )

    def gradient(
        self,
        at: Tracks | Places | None = None,
        *,
        depth: Depth | None = None,
        variable: str | None = None,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """The horizontal gradient of one variable's estimate.

        Parameters
        ----------
        at : Tracks or Places, optional
            As for `Fit.predict`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.
        time : When, optional
            As for `Fit.predict`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.

        Returns
        -------
        xr.Dataset
            As from `Fit.gradient`, at each depth.
        """
        variable = self._one(variable)
        mixing = Mixing.of(self._column, Where(at, time, bbox, resolution, mask_land), depth)
        label = mixing.label(quantity_named(self._column, variable))
        found = gradients.labelled(
            *mixing.gradient(variable), self.model, mixing.targets, label, *mixing.depths.dims
        )
        return self._described(found)

    def area_mean(
        self,
        polygons: Regions | Polygons,
        *,
        time: When | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> pd.DataFrame:
        """One variable's mean over the water in each polygon.

        Parameters
        ----------
        polygons : Regions or Polygons
            They may overlap.
        time : When, optional
            As for `Fit.predict`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.

        Returns
        -------
        pd.DataFrame
            As from `Fit.area_mean`, with a row for each depth. A layer gives the mean over its volume.
        """
        column, variable = self._column, self._one(variable)
        depths, units = Depths.asked(column, depth), quantity_named(column, variable).label.units
        shares = np.einsum("q,rqk->rk", depths.weights, column.shares(variable, depths.pressures[..., 0]))
        tables = area_means(column.whole, polygons, time, partial(area_sum, column, shares), units)
        return pd.concat(tables, keys=depths.pressures.ravel(), names=["depth"]) if depths.dims else tables[0]

    def local_parameters(
        self,
        at: Tracks | Places | None = None,
        *,
        depth: float | None = None,
        variable: str | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """The standard deviations and scales of what one level does not share with its neighbours.

        Parameters
        ----------
        at : Tracks or Places, optional
            As for `Fit.predict`.
        depth : float, optional
            The level's pressure. By default that of the level which the sampler sees.
        variable : str, optional
            The level's variable, with the same default.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.
        mask_land : bool, optional
            As for `Fit.predict`.

        Returns
        -------
        xr.Dataset
            One variable for each parameter.
        """
        return self._level(depth, variable).local_parameters(
            at, bbox=bbox, resolution=resolution, mask_land=mask_land
        )

    def plot_local_parameters(
        self,
        *,
        depth: float | None = None,
        variable: str | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
    ) -> Figure:
        """Draw those that differ by place.

        Parameters
        ----------
        depth : float, optional
            As for `local_parameters`.
        variable : str, optional
            As for `local_parameters`.
        bbox : Sequence[float], optional
            As for `Fit.predict`.
        resolution : float, optional
            As for `Fit.predict`.

        Returns
        -------
        Figure
            One map for each.
        """
        return self._level(depth, variable).plot_local_parameters(bbox=bbox, resolution=resolution)

    def check(self) -> Checks:
        return reports.checks(self._column.fits)

    def outliers(self) -> pd.DataFrame:
        return reports.stacked(self._column.fits, Fit.outliers)

    def residuals(self) -> pd.DataFrame:
        return reports.stacked(self._column.fits, Fit.residuals)

    def plot(self, prediction: xr.Dataset | None = None, *, title: str | None = None) -> Figure:
        """Draw one map's estimate and sd; or, for several depths or variables, each estimate.

        Parameters
        ----------
        prediction : xr.Dataset, optional
            Maps of one time, from `predict`. By default every level.
        title : str, optional
            The heading. By default the quantity, with its depth and date.

        Returns
        -------
        Figure
            The panels.
        """
        prediction = self.predict() if prediction is None else prediction
        if "estimate" in prediction and "depth" not in prediction.dims:
            return super().plot(prediction, title=title)
        return reports.panels(prediction, self.variables, title)

    @cached_property
    def _column(self) -> WaterColumn:
        fits = [fit or Fit(self.model, self.posterior) for fit in self.levels]
        return WaterColumn(fits, self.variables, self.depths, self.bulges)

    def _level(self, depth: float | None, variable: str | None) -> Fit:
        depth = self.tracks.depth if depth is None else depth
        return self._column.own_parts[self._column.index(variable or str(self.tracks.variable), depth)]

    def _one(self, variable: str | None) -> str:
        if variable is None and len(self.variables) > 1:
            raise InputError(f"This fit holds {' and '.join(self.variables)}. Choose one with variable=.")
        return variable or self.variables[0]

    def _quantities(self, variable: str | None) -> dict[str, Quantity]:
        return {
            name: quantity_named(self._column, name) for name in ([variable] if variable else self.variables)
        }

    def _estimated(
        self,
        quantities: Mapping[str, Quantity],
        where: Where,
        depth: Depth | Depths | None,
        observation: bool = False,
        parameter_uncertainty: bool = True,
    ) -> xr.Dataset:
        mixing = Mixing.of(self._column, where, depth)
        variables: dict[str, xr.DataArray] = {}
        options = {"observation": observation, "parameter_uncertainty": parameter_uncertainty}
        found = mixing.moments(list(quantities.values()), **options)
        for (name, quantity), moments in zip(quantities.items(), found, strict=True):
            label, dims = mixing.label(quantity), mixing.depths.dims
            own = prediction.labelled(moments, mixing.targets, label, *dims, observation=observation)
            variables |= own if len(quantities) == 1 else _prefixed(name, own)
        return self._described(variables)

    def _described(self, variables: Mapping[str, xr.DataArray]) -> xr.Dataset:
        ordered = {name: _time_first(array) for name, array in variables.items()}
        return export.described(ordered, self._models, self.estimates, None)

    @property
    def _models(self) -> list[Model]:
        return [fit.model for fit in self._column.fits]

    def _blocks(self) -> list[Block]:
        return reports.summary(self, self._column)

    def _methods(self) -> list[str]:
        return [
            *super()._methods(),
            f"That model is for {self.model.quantity}. In all, {len(self.levels)} levels were fitted, each with parts "
            "of its own and given the levels beside it, by recursive co-kriging (Le Gratiet and Garnier, 2014).",
        ]

    def _warn_of_problems(self) -> None:
        self._warn_unless_converged()
        for fit in self._column.fits:
            fit._warn_of_coarse_meshes()


def _time_first(array: xr.DataArray) -> xr.DataArray:
    """CF's order is time, depth, latitude and longitude."""
    return array.transpose(*(dim for dim in ("draw", "time") if dim in array.dims), ...)


def _prefixed(name: str, variables: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    estimate = variables["estimate"].assign_attrs(ancillary_variables=f"{name}_sd {name}_poorly_informed")
    return {name: estimate} | {f"{name}_{key}": each for key, each in variables.items() if key != "estimate"}
