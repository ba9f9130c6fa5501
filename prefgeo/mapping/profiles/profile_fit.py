"""A fit of several levels: the front through which users reach maps at any depth, sections, layers and density."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.display import Block
from prefgeo.errors import InputError
from prefgeo.inference import Checks, Estimates
from prefgeo.mapping import export, figures, gradients, prediction
from prefgeo.mapping.area_means import area_means
from prefgeo.mapping.defaults import at_sea
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.model import Model
from prefgeo.mapping.profiles import reports, section
from prefgeo.mapping.profiles.mixing import Depths, Mixing, area_sum
from prefgeo.mapping.profiles.quantities import Quantity, heat_per_dbar, potential_density, quantity_named
from prefgeo.mapping.profiles.water_column import WaterColumn
from prefgeo.plot import plot_section
from prefgeo.registry import savable
from prefgeo.tracks import Profiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Depth = float | Sequence[float] | slice | None


@savable("mapping.ProfileFit")
@dataclass(frozen=True, eq=False, repr=False)
class ProfileFit(Fit):
    """What `fit` returns for several depths or variables.

    Its results take `depth`: a pressure, a list for the dimension depth, or ``slice(top, bottom)`` for the mean over
    that layer. By default it is each row's own, or else all that were fitted. They take `variable` too, which may be
    ``"potential_density"``. `tracks`, `mesh` and all that concerns movement are of the level that the sampler sees.
    """

    levels: Sequence[Fit | None]
    """By variable and then depth, with None for the sampler's level."""
    variables: Sequence[str]
    depths: Sequence[Any]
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
        """The estimated correlation between the levels' anomalies, at one place and time."""
        names = [fit.model.quantity for fit in self._column.fits]
        return pd.DataFrame(self._column.correlations(), names, names)

    def predict(
        self,
        at: Any = None,
        *,
        depth: Depth = None,
        variable: str | None = None,
        observation: bool = False,
        parameter_uncertainty: bool = True,
        jobs: int | None = None,
        executor: Any = None,
        **where: Any,
    ) -> xr.Dataset:
        """As `Fit.predict`. Several variables come under their own names: `salinity`, `salinity_sd` and so on."""
        options = {"observation": observation, "parameter_uncertainty": parameter_uncertainty}
        return self._estimated(self._quantities(variable), at, depth, **options, **where)

    def layer_mean(
        self, top: float | None = None, bottom: float | None = None, *, at: Any = None, **options: Any
    ) -> xr.Dataset:
        """The mean between two pressures, by default over all that were fitted. `options` are as for `predict`."""
        return self.predict(at, depth=slice(top, bottom), **options)

    def heat_content(
        self,
        top: float | None = None,
        bottom: float | None = None,
        *,
        above: float = 0.0,
        at: Any = None,
        **where: Any,
    ) -> xr.Dataset:
        """The heat between two pressures, in J m⁻², beyond that of water at the Conservative Temperature `above`.

        If salinity was not fitted, it is taken as 35. `at` and `where` are as for `predict`.
        """
        layer = Depths.layer(self._column, top, bottom)
        return self._estimated({"heat": heat_per_dbar(self._column, above)}, at, layer, **where)

    def potential_density(
        self, at: Any = None, *, depth: Depth = None, reference: float = 0.0, **where: Any
    ) -> xr.Dataset:
        """By TEOS-10, in kg m⁻³, referred to the pressure `reference`. It needs temperature and salinity."""
        return self._estimated({"density": potential_density(self._column, reference)}, at, depth, **where)

    def section(self, line: Any, *, count: int = 200, time: Any = None, **options: Any) -> xr.Dataset:
        """Estimates along a line of (longitude, latitude) points, with the dimensions `depth` and `distance`.

        It has `count` places, and is NaN on land. `time` and `options` are as for `predict`.
        """
        places = section.along(line, count, geographic=self.tracks.projection is not None)
        found = self.predict(places, time=time, **{"mask_land": at_sea(self.tracks), **options})
        found = found.rename(point="distance")
        found["distance"].attrs = {"long_name": "distance along the section"}
        found["distance"].attrs |= {"units": "km"} if self.tracks.projection else {}
        return found

    def plot_section(
        self, line: Any, *, variable: str | None = None, title: str | None = None, **options: Any
    ) -> "Figure":
        """The estimate and its sd along a `line`, as for `section`, with a map of where it runs."""
        smooth = np.union1d(self.depths, np.linspace(*self._column.ends(None, None), 60))
        found = self.section(line, variable=variable or self.variables[0], **{"depth": smooth, **options})
        return plot_section(found, tracks=figures.fixes(self.model), levels=self.depths, title=title)

    def draws(
        self,
        count: int = 100,
        *,
        at: Any = None,
        seed: Any = None,
        fine: bool = True,
        depth: Depth = None,
        variable: str | None = None,
        **where: Any,
    ) -> Any:
        """As `Fit.draws`, and joint through depth. Several variables give a Dataset, and are drawn together."""
        quantities, mixing = self._quantities(variable), Mixing.of(self._column, at, depth, **where)
        drawn = {}
        for (name, quantity), values in zip(
            quantities.items(), mixing.draws(list(quantities.values()), count, seed, fine), strict=True
        ):
            attrs = mixing.label(quantity).attrs()
            drawn[name] = _time_first(mixing.targets.shaped(values, "draw", *mixing.depths.dims, **attrs))
        return xr.Dataset(drawn) if len(drawn) > 1 else drawn.popitem()[1].rename("draws")

    def exceedance(self, threshold: float, *, at: Any = None, **where: Any) -> xr.DataArray:
        return super().exceedance(threshold, at=at, **where | {"variable": self._one(where.get("variable"))})

    def gradient(
        self, at: Any = None, *, depth: Depth = None, variable: str | None = None, **where: Any
    ) -> xr.Dataset:
        variable, mixing = self._one(variable), Mixing.of(self._column, at, depth, **where)
        label = mixing.label(quantity_named(self._column, variable))
        found = gradients.labelled(
            *mixing.gradient(variable), self.model, mixing.targets, label, *mixing.depths.dims
        )
        return self._described(found)

    def area_mean(
        self, polygons: Any, *, time: Any = None, depth: Depth = None, variable: str | None = None
    ) -> pd.DataFrame:
        """As `Fit.area_mean`. Several depths give one row for each, and a layer gives the mean over its volume."""
        column, variable = self._column, self._one(variable)
        depths, units = Depths.asked(column, depth), quantity_named(column, variable).label.units
        shares = np.einsum("q,rqk->rk", depths.weights, column.shares(variable, depths.pressures[..., 0]))
        tables = area_means(column.whole, polygons, time, partial(area_sum, column, shares), units)
        return pd.concat(tables, keys=depths.pressures.ravel(), names=["depth"]) if depths.dims else tables[0]

    def local_parameters(
        self, at: Any = None, *, depth: float | None = None, variable: str | None = None, **where: Any
    ) -> xr.Dataset:
        """Those of one level's own part, which its neighbours do not explain."""
        return self._level(depth, variable).local_parameters(at, **where)

    def plot_local_parameters(
        self, *, depth: float | None = None, variable: str | None = None, **where: Any
    ) -> "Figure":
        return self._level(depth, variable).plot_local_parameters(**where)

    def check(self) -> Checks:
        return reports.checks(self._column.fits)

    def outliers(self) -> pd.DataFrame:
        return reports.stacked(self._column.fits, Fit.outliers)

    def residuals(self) -> pd.DataFrame:
        return reports.stacked(self._column.fits, Fit.residuals)

    def plot(self, prediction: xr.Dataset | None = None, *, title: str | None = None) -> "Figure":
        """One map's estimate and sd; or of a `prediction` with several depths or variables, each estimate."""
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
        at: Any,
        depth: Any,
        *,
        observation: bool = False,
        parameter_uncertainty: bool = True,
        **where: Any,
    ) -> xr.Dataset:
        mixing = Mixing.of(self._column, at, depth, **where)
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
