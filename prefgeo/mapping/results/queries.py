"""What a fit says of the sea. Each question is the same for one level, for several, and in windows."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from prefgeo.geo import Regions
from prefgeo.inference import Result
from prefgeo.mapping.output import export, figures
from prefgeo.mapping.predict import section
from prefgeo.mapping.predict.area_means import area_means
from prefgeo.mapping.predict.currents import currents, currents_across, dynamic_height_in
from prefgeo.mapping.predict.derived import derived, exceedance
from prefgeo.mapping.predict.draws import draws
from prefgeo.mapping.predict.gradients import gradients
from prefgeo.mapping.predict.maps import maps
from prefgeo.mapping.predict.quantities import one_variable, quantities_named
from prefgeo.mapping.predict.targets import Targets, Where
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.parallel import Workers
from prefgeo.plot import plot_currents
from prefgeo.tracks import Tracks
from prefgeo.typing import Depth, Executor, Places, Polygons, Seed, When

if TYPE_CHECKING:
    from matplotlib.animation import Animation
    from matplotlib.figure import Figure


class Queries(Result):
    @property
    @abstractmethod
    def _column(self) -> WaterColumn: ...

    def predict(
        self,
        at: Tracks | Places | None = None,
        *,
        observation: bool = False,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        parameter_uncertainty: bool = True,
        jobs: int | None = None,
        executor: Executor | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> xr.Dataset:
        """The map: the surface's estimate and its standard deviation.

        Parameters
        ----------
        at : Tracks or Places, optional
            Where to predict. A table may also have a column of times. By default, a grid round the data.
        observation : bool, default False
            Add a new measurement's own error to `sd`, as when predicting another animal's values. After a fit with
            position error this includes it: each row's own, if it has var_east and var_north, or else the mean.
        time : When, optional
            When to predict. By default each row's own time, or the middle of the data.
        bbox : Sequence[float], optional
            The grid's west, south, east and north, in degrees or planar units. It cannot go with `at`.
        resolution : float, optional
            The grid's spacing, in the same units. By default there are about 250 cells across.
        mask_land : bool, optional
            NaN on land and below the sea floor. By default, for grids unless most of the data are from land.
        parameter_uncertainty : bool, default True
            False treats every parameter as known, as ordinary kriging does. True allows for the trend's, and for some
            of the others: docs/validation.md says which.
        jobs : int, optional
            Local processes among which to share the windows, or the levels.
        executor : Executor, optional
            Workers of your own, in place of `jobs`.
        depth : Depth, optional
            With several levels: any pressures from the top one to the bottom one, or a slice for the mean over a
            layer. By default each row's own depth, or else all that were fitted.
        variable : str, optional
            One that was fitted, or ``"potential_density"``. By default all that were fitted.

        Returns
        -------
        xr.Dataset
            `estimate`, `sd`, and the flag `poorly_informed` where the estimate is mostly trend. With an atlas there
            is also the `anomaly`, which is the estimate less the atlas. Places outside the mesh are NaN, with a
            warning. Several variables come under their own names: `salinity`, `salinity_sd` and so on. With a
            `transform`, `estimate` is the median, and `lower`, `upper` and `mean` come too. A period or a layer
            then gives its geometric mean.

        Raises
        ------
        InputError
            If the places or times cannot be read, a depth or variable was not fitted, or the grid would be too large.

        Examples
        --------
        >>> import pandas as pd
        >>> import prefgeo as pg
        >>> fit = pg.fit(pg.simulate_seals(seed=0, animals=3, fixes=60).tracks, sampler=None)
        >>> fit.predict(time=["2024-01-05", "2024-01-15"], resolution=1)["estimate"].dims
        ('time', 'lat', 'lon')
        >>> fit.predict(pd.DataFrame({"lon": [71.5], "lat": [-50]}))["sd"].dims
        ('point',)
        """
        targets = self._targets(at, time, bbox, resolution, mask_land, depth)
        found = maps(
            self._column,
            quantities_named(self._column, variable),
            targets,
            observation=observation,
            parameter_uncertainty=parameter_uncertainty,
            workers=Workers.of(jobs, executor),
        )
        return self._described(found)

    def draws(
        self,
        count: int = 100,
        *,
        at: Tracks | Places | None = None,
        seed: Seed = None,
        fine: bool = True,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> xr.DataArray | xr.Dataset:
        """Plausible surfaces, for carrying the map's uncertainty into any other calculation.

        Parameters
        ----------
        count : int, default 100
            How many.
        at : Tracks or Places, optional
            As for `predict`.
        seed : Seed, optional
            For the random draws.
        fine : bool, default True
            Add to each place the variation that is too fine for the mesh, so that the draws' spread is `sd`.
            Without it they are smooth.
        time : When, optional
            As for `predict`.
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        mask_land : bool, optional
            As for `predict`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.

        Returns
        -------
        xr.DataArray or xr.Dataset
            Along the dimension `draw`. They are joint through space, time and depth. Several variables give a Dataset.

        Raises
        ------
        InputError
            If there would be too many numbers.
        """
        targets = self._targets(at, time, bbox, resolution, mask_land, depth)
        drawn = draws(self._column, quantities_named(self._column, variable), targets, count, seed, fine)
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
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> xr.Dataset:
        """Any function of the surface, with its uncertainty.

        Parameters
        ----------
        function : Callable[[xr.DataArray], xr.DataArray | float] or Callable[[xr.Dataset], xr.DataArray | float]
            It is called on each draw, like ``lambda sea: sea.max()``.
        count : int, default 200
            The number of draws.
        at : Tracks or Places, optional
            As for `predict`.
        seed : Seed, optional
            For the random draws.
        fine : bool, default True
            As for `draws`.
        time : When, optional
            As for `predict`.
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        mask_land : bool, optional
            As for `predict`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.

        Returns
        -------
        xr.Dataset
            `estimate`, `sd`, and the `lower` and `upper` ends of a 95% interval.
        """
        where: dict[str, Any] = {
            "at": at,
            "time": time,
            "bbox": bbox,
            "resolution": resolution,
            "mask_land": mask_land,
        }
        return derived(
            function, self.draws(count, seed=seed, fine=fine, depth=depth, variable=variable, **where)
        )

    def exceedance(
        self,
        threshold: float,
        *,
        at: Tracks | Places | None = None,
        observation: bool = False,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        parameter_uncertainty: bool = True,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> xr.DataArray:
        """The probability that the surface is above a threshold.

        Parameters
        ----------
        threshold : float
            In the data's units.
        at : Tracks or Places, optional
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
        parameter_uncertainty : bool, default True
            As for `predict`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.

        Returns
        -------
        xr.DataArray
            From 0 to 1 at each place.
        """
        quantities = quantities_named(self._column, one_variable(self._column, variable))
        targets = self._targets(at, time, bbox, resolution, mask_land, depth)
        found = maps(
            self._column,
            quantities,
            targets,
            observation=observation,
            parameter_uncertainty=parameter_uncertainty,
        )
        (quantity,) = quantities.values()
        return exceedance(self._described(found), threshold, quantity.transform)

    def gradient(
        self,
        at: Tracks | Places | None = None,
        *,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> xr.Dataset:
        """The gradient of the estimate, for finding fronts. It fades away from the data.

        It is the slope at a point. Differences of `predict` approach it only over steps well within the eddies' scale.

        Parameters
        ----------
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
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.

        Returns
        -------
        xr.Dataset
            Its magnitude as `estimate`, the `sd` of that, and its two components. They are for each km.
        """
        variable = one_variable(self._column, variable)
        targets = self._targets(at, time, bbox, resolution, mask_land, depth)
        return self._described(gradients(self._column, variable, targets))

    def currents(
        self,
        at: Tracks | Places | None = None,
        *,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        depth: Depth | None = None,
    ) -> xr.Dataset:
        """The geostrophic velocity, from a fit of ``variable="dynamic_height"``.

        It is relative to the flow at the reference pressure. Away from the data it fades to the broad flow.

        Parameters
        ----------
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
        depth : Depth, optional
            As for `predict`.

        Returns
        -------
        xr.Dataset
            `eastward`, `northward` and `speed` in m/s, with `eastward_sd`, `northward_sd` and `speed_sd`. Within 5°
            of the equator they are NaN, with a warning.

        Raises
        ------
        InputError
            If the fit is not of dynamic height in known units, or its data are planar.

        Examples
        --------
        >>> import pandas as pd
        >>> import prefgeo as pg
        >>> casts = pg.simulate_seals(seed=0, animals=3, fixes=60).tracks.to_frame()
        >>> casts["dynamic_height (m2 s-2)"] = casts["lat"] + casts.pop("value") / 100
        >>> fit = pg.fit(pg.read(casts, variable="dynamic_height"), sampler=None)
        >>> fit.currents(pd.DataFrame({"lon": [71.5], "lat": [-50]}))["eastward"].values.round(2)
        array([0.08])
        """
        return self._described(
            currents(self._column, self._targets(at, time, bbox, resolution, mask_land, depth))
        )

    def currents_across(
        self,
        line: ArrayLike | shapely.LineString,
        *,
        count: int = 200,
        time: When | None = None,
        mask_land: bool = True,
        depth: Depth | None = None,
    ) -> xr.Dataset:
        """The geostrophic velocity across a section, as for `currents`.

        Parameters
        ----------
        line : ArrayLike or shapely.LineString
            Two or more points of longitude and latitude. Each leg is a geodesic.
        count : int, default 200
            The number of places along it.
        time : When, optional
            As for `predict`.
        mask_land : bool, default True
            NaN on land.
        depth : Depth, optional
            As for `predict`.

        Returns
        -------
        xr.Dataset
            `estimate` and `sd` in m/s, by `distance` in km. Flow to the left of the line is positive: so to the
            east, across a line that runs south.

        Raises
        ------
        InputError
            As for `currents`, or if the line cannot be read.
        """
        places = section.along(line, count, np.asarray(depth).size * np.asarray(time).size, geographic=True)
        dynamic_height_in(self._column)
        targets = self._targets(places, time, None, None, mask_land, depth)
        found = self._described(currents_across(self._column, targets, line, places.index.to_numpy()))
        found["distance"].attrs = {"long_name": "distance along the section", "units": "km"}
        return found

    def area_mean(
        self,
        polygons: Regions | Polygons,
        *,
        time: When | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> pd.DataFrame:
        """The surface's mean over the water in each polygon.

        Parameters
        ----------
        polygons : Regions or Polygons
            They may overlap.
        time : When, optional
            As for `predict`. A list gives a time series.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.

        Returns
        -------
        pd.DataFrame
            A row for each depth, polygon and time: the estimate, its standard error and 95% interval, and the
            `area` in km². A layer gives the mean over its volume. With a `transform` these come from draws.
        """
        return area_means(self._column, one_variable(self._column, variable), polygons, time, depth)

    def plot(self, prediction: xr.Dataset | None = None, *, title: str | None = None) -> Figure:
        """Draw the estimate and its sd, with tracks, coasts and regions.

        Parameters
        ----------
        prediction : xr.Dataset, optional
            Maps of one time, from `predict`. By default, the default ones.
        title : str, optional
            The heading. By default the quantity, with its depth and date.

        Returns
        -------
        Figure
            Two panels for each depth and variable.
        """
        return figures.map_figure(self._column, self.predict() if prediction is None else prediction, title)

    def plot_currents(self, currents: xr.Dataset | None = None, *, title: str | None = None) -> Figure:
        """Draw the currents as arrows on a map of their speed, beside its sd.

        Parameters
        ----------
        currents : xr.Dataset, optional
            A grid of one time and depth, from `currents`. By default, the default one at the top level.
        title : str, optional
            The heading. By default the quantity, with its depth and date.

        Returns
        -------
        Figure
            Two panels. An arrow is faint if neither component is twice its own sd.
        """
        currents = self.currents(depth=self._column.depths[0]) if currents is None else currents
        return plot_currents(currents, self.plot, title)

    def animate(self, prediction: xr.Dataset, *, title: str | None = None) -> Animation:
        """Draw that figure for each date.

        Parameters
        ----------
        prediction : xr.Dataset
            Maps from `predict`, with the dimension `time`.
        title : str, optional
            The heading. By default the quantity, with its depth and date.

        Returns
        -------
        Animation
            Keep it with ``.save("maps.gif")``.
        """
        return figures.map_animation(self._column, prediction, title)

    def _targets(self, *where: Any) -> Targets:
        return Targets.of(self._column, Where(*where))

    def _described(self, variables: Mapping[str, xr.DataArray]) -> xr.Dataset:
        return export.described(variables, self._column.models, self.estimates)
