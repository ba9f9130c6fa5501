"""A fit of several levels, with the questions that only it can answer: sections, layers and density."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from prefgeo.display import Block
from prefgeo.inference import Estimates
from prefgeo.mapping.build.defaults import at_sea
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.output import figures, summary
from prefgeo.mapping.predict import section
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.maps import maps
from prefgeo.mapping.predict.quantities import heat_per_dbar, potential_density
from prefgeo.mapping.predict.sea_bed import FLOOR, floor_at
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.mapping.results.fit import Fit
from prefgeo.mapping.results.windowed_fit import WindowedFit
from prefgeo.measurement import IDENTITY
from prefgeo.plot import plot_section
from prefgeo.registry import savable
from prefgeo.tracks import Profiles, Tracks
from prefgeo.typing import Depth, Places, When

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
    """By variable and then depth. None stands for the sampler's level, if `model` and `posterior` are all of it."""
    variables: Sequence[str]
    depths: Sequence[float | None]
    bulges: np.ndarray
    """The curvature between each level and the next: its mean and its standard deviation."""

    @classmethod
    def of(cls, fits: Sequence[Fit], sensed: int, profiles: Profiles) -> Self:
        own = fits[sensed]
        levels = [None if fit is own and not isinstance(fit, WindowedFit) else fit for fit in fits]
        keys = [
            "bulges" if fit.model.transform == IDENTITY else "log_bulges"
            for fit in fits[:: len(profiles.depths)]
        ]
        curvatures = np.reshape(
            [each[key] for each, key in zip(profiles.quantities.values(), keys, strict=True)], (-1, 2)
        )
        return cls(own.model, own.posterior, levels, profiles.variables, profiles.depths, curvatures)

    @cached_property
    def estimates(self) -> Estimates:
        return summary.joined_estimates(self._column.levels)

    def correlation(self) -> pd.DataFrame:
        """The estimated correlation between the levels' anomalies, at one place and time.

        Returns
        -------
        pd.DataFrame
            A row and a column for each level.
        """
        names = [model.quantity for model in self._column.models]
        return pd.DataFrame(self._column.correlations(), names, names)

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
        """The mean between two pressures. On a grid, or with `mask_land`, it stops at the sea floor.

        Parameters
        ----------
        top : float, optional
            The upper pressure, in dbar. By default the shallowest level.
        bottom : float, optional
            The lower pressure. By default the deepest level.
        at : Tracks or Places, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.
        observation : bool, default False
            As for `predict`.
        time : When, optional
            As for `predict`.
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        mask_land : bool, optional
            As for `predict`.

        Returns
        -------
        xr.Dataset
            As from `predict`.
        """
        return self.predict(
            at,
            depth=slice(top, bottom),
            variable=variable,
            observation=observation,
            time=time,
            bbox=bbox,
            resolution=resolution,
            mask_land=mask_land,
        )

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

        On a grid, or with `mask_land`, it stops at the sea floor.

        Parameters
        ----------
        top : float, optional
            The upper pressure, in dbar. By default the shallowest level.
        bottom : float, optional
            The lower pressure. By default the deepest level.
        above : float, default 0.0
            The Conservative Temperature, in °C, of the water that counts as having no heat.
        at : Tracks or Places, optional
            As for `predict`.
        time : When, optional
            As for `predict`.
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        mask_land : bool, optional
            As for `predict`.

        Returns
        -------
        xr.Dataset
            `estimate` and `sd`, in J m⁻².
        """
        targets = self._targets(
            at, time, bbox, resolution, mask_land, Depths.layer(self._column, top, bottom)
        )
        return self._described(maps(self._column, {"heat": heat_per_dbar(self._column, above)}, targets))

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
            As for `predict`.
        depth : Depth, optional
            As for `predict`.
        reference : float, default 0.0
            The pressure to which it is referred, in dbar.
        observation : bool, default False
            As for `predict`.
        time : When, optional
            As for `predict`.
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        mask_land : bool, optional
            As for `predict`.

        Returns
        -------
        xr.Dataset
            `estimate` and `sd`, in kg m⁻³.

        Raises
        ------
        InputError
            Unless both temperature and salinity were fitted.
        """
        density = {"density": potential_density(self._column, reference)}
        targets = self._targets(at, time, bbox, resolution, mask_land, depth)
        return self._described(maps(self._column, density, targets, observation=observation))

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
            As for `predict`.
        mask_land : bool, optional
            NaN on land and below the sea floor. By default, unless most of the data are from land.

        Returns
        -------
        xr.Dataset
            As from `predict`, with the dimensions `depth` and `distance`. The coordinate `floor` is the pressure at
            the sea floor.
        """
        depths = len(Depths.asked(self._column, depth).pressures)
        places = section.along(
            line, count, depths * np.asarray(time).size, geographic=self.tracks.projection is not None
        )
        mask_land = at_sea(self.tracks) if mask_land is None else mask_land
        found = self.predict(places, depth=depth, variable=variable, time=time, mask_land=mask_land)
        if (floor := floor_at(self._column, self.tracks.locate(places))) is not None:
            found.coords["floor"] = "point", floor, FLOOR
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
            As for `predict`.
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

    @cached_property
    def _level(self) -> Level:
        return self._column.levels[self._column.index(str(self.tracks.variable), self.tracks.depth)]

    @cached_property
    def _column(self) -> WaterColumn:
        levels = [fit._level if fit else Level(self.model, self.posterior) for fit in self.levels]
        return WaterColumn(levels, self.variables, self.depths, self.bulges)

    def _blocks(self) -> list[Block]:
        return summary.side_by_side(self._column, self.model, self._verdict())

    def _methods(self) -> list[str]:
        return [
            *super()._methods(),
            f"That model is for {self.model.quantity}. In all, {len(self.levels)} levels were fitted, each with parts "
            "of its own and given the levels beside it, by recursive co-kriging (Le Gratiet and Garnier, 2014).",
        ]
