"""A fitted map: the front through which users reach prediction, checks, tests, figures and saving."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.display import Facts
from prefgeo.errors import FitWarning, warn
from prefgeo.field import Points
from prefgeo.files import PathLike
from prefgeo.geo import Regions
from prefgeo.inference import Checks, Estimates, LikelihoodRatio, Posterior, Result, numerics
from prefgeo.mapping import (
    checks,
    diagnostics,
    export,
    figures,
    gradients,
    local_parameters,
    methods,
    outliers,
    prediction,
)
from prefgeo.mapping.area_means import area_means, weighted_sum
from prefgeo.mapping.derived import derived, exceedance
from prefgeo.mapping.model import Model
from prefgeo.mapping.prediction import Label
from prefgeo.mapping.report import check_report_path, write_report
from prefgeo.mapping.targets import Targets, Where
from prefgeo.mapping.unseen_season import with_return_to_atlas
from prefgeo.mesh import Mesh
from prefgeo.parallel import HERE, Workers
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.typing import Executor, Places, Polygons, Seed, When

if TYPE_CHECKING:
    from matplotlib.animation import Animation
    from matplotlib.figure import Figure

Pointwise = Callable[[Model, Posterior, Targets], Sequence[np.ndarray]]


@savable("mapping.Fit")
@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A fitted map, as `pg.fit` returns it. Print it for a summary.

    Attributes
    ----------
    model : Model
        The model, with every default worked out. What is inside it is not public.
    posterior : Posterior
        The distribution of the latent values and the parameters.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> import shapely
    >>> import prefgeo as pg
    >>> fit = pg.fit(pg.simulate(seed=0).tracks)
    >>> fit.converged, fit.parameters.columns.tolist()
    (True, ['estimate', 'se', 'lower', 'upper', 'unit'])
    >>> fit.area_mean({"west": shapely.box(-100, -50, 0, 50)}).index.tolist()
    ['west']
    >>> bool(fit.test_preference().p_value < 0.05)
    True
    """

    model: Model
    posterior: Posterior

    @property
    def estimates(self) -> Estimates:
        return self.posterior.estimates

    @property
    def tracks(self) -> Tracks:
        return self.model.tracks

    @property
    def mesh(self) -> Mesh:
        """The finest field's mesh."""
        return self.model.surface.mesh

    @property
    def changes_with_time(self) -> bool:
        return self.model.surface.changes_with_time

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
            NaN on land. By default, for grids unless most of the data are from land.
        parameter_uncertainty : bool, default True
            False treats the estimated parameters as known, as ordinary kriging does.
        jobs : int, optional
            Local processes among which a `WindowedFit` shares its windows. A whole fit ignores it.
        executor : Executor, optional
            Workers of your own, in place of `jobs`.

        Returns
        -------
        xr.Dataset
            `estimate`, `sd`, and the flag `poorly_informed` where the estimate is mostly trend. With an atlas there
            is also the `anomaly`, which is the estimate less the atlas. Places outside the mesh are NaN, with a
            warning.

        Raises
        ------
        InputError
            If the places or times cannot be read, or the grid would be too large.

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
        targets = Targets.of(self.model, Where(at, time, bbox, resolution, mask_land))
        find = partial(
            prediction.moments, observation=observation, parameter_uncertainty=parameter_uncertainty
        )
        found = prediction.Moments(*self._pointwise(find, targets, Workers.of(jobs, executor)))
        return self._described(
            prediction.labelled(found, targets, Label.of(self.model), observation=observation)
        )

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
    ) -> xr.DataArray:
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

        Returns
        -------
        xr.DataArray
            Along the dimension `draw`. They are joint through space and time.

        Raises
        ------
        InputError
            If there would be too many numbers.
        """
        targets = Targets.of(self.model, Where(at, time, bbox, resolution, mask_land))
        fit = self._around(targets.means.points)
        drawn = prediction.draws(fit._mapped, fit.posterior, targets, count, seed, fine)
        return targets.shaped(drawn, "draw", **Label.of(self.model).attrs()).rename("draws")

    def derive(
        self,
        function: Callable[[xr.DataArray], xr.DataArray | float],
        count: int = 200,
        *,
        at: Tracks | Places | None = None,
        seed: Seed = None,
        fine: bool = True,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """Any function of the surface, with its uncertainty.

        Parameters
        ----------
        function : Callable[[xr.DataArray], xr.DataArray | float]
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
        observation: bool = False,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        parameter_uncertainty: bool = True,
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

        Returns
        -------
        xr.DataArray
            From 0 to 1 at each place.
        """
        surface = self.predict(
            at,
            observation=observation,
            time=time,
            bbox=bbox,
            resolution=resolution,
            mask_land=mask_land,
            parameter_uncertainty=parameter_uncertainty,
        )
        return exceedance(surface, threshold)

    def gradient(
        self,
        at: Tracks | Places | None = None,
        *,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """The gradient of the estimate, for finding fronts. It fades away from the data.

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

        Returns
        -------
        xr.Dataset
            Its magnitude as `estimate`, the `sd` of that, and its two components. They are for each km.
        """
        targets = Targets.of(self.model, Where(at, time, bbox, resolution, mask_land))
        mean, covariance = self._pointwise(gradients.moments, targets)
        return self._described(
            gradients.labelled(mean, covariance, self.model, targets, Label.of(self.model))
        )

    def area_mean(self, polygons: Regions | Polygons, *, time: When | None = None) -> pd.DataFrame:
        """The surface's mean over the water in each polygon.

        Parameters
        ----------
        polygons : Regions or Polygons
            They may overlap.
        time : When, optional
            As for `predict`. A list gives a time series.

        Returns
        -------
        pd.DataFrame
            A row for each polygon and time: the estimate, its standard error and 95% interval, and the `area` in
            km².
        """

        def weighted(points: Points, shares: np.ndarray) -> tuple[float, float]:
            fit = self._around(points)
            return weighted_sum(fit._mapped, fit.posterior, points, shares)

        return area_means(self.model, polygons, time, weighted, self.tracks.units)[0]

    def local_parameters(
        self,
        at: Tracks | Places | None = None,
        *,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
    ) -> xr.Dataset:
        """The standard deviations and scales that may differ by place.

        Parameters
        ----------
        at : Tracks or Places, optional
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
            One variable for each parameter.
        """
        targets = Targets.of(self.model, Where(at, None, bbox, resolution, mask_land))
        return self._described(local_parameters.at_targets(self.model, self.parameters, targets))

    def table(self, name: str) -> pd.DataFrame:
        """One of the sampler's own tables.

        Parameters
        ----------
        name : str
            For the walk, ``"foraging"``, ``"by_region"`` or ``"by_animal"``.

        Returns
        -------
        pd.DataFrame
            The table.

        Raises
        ------
        InputError
            If the fit has no sampler, or its sampler has no such table.
        """
        sampler = diagnostics.sampler_of(self.model, "says nothing of movement")
        return sampler.table(name, self.tracks, self.model.surface, self.posterior)

    def foraging(self) -> pd.DataFrame:
        """Each fix's foraging weight, from 0 for keeping course to 1 for following the surface.

        Returns
        -------
        pd.DataFrame
            A row for each fix, with a 95% interval.
        """
        return self.table("foraging")

    def by_region(self) -> pd.DataFrame:
        """The movement parameters in each region.

        Returns
        -------
        pd.DataFrame
            A row for each region and parameter, with the count of steps, and whether the value is `shared`.
        """
        return self.table("by_region")

    def by_animal(self) -> pd.DataFrame:
        """Each animal's own alpha, after a fit with ``PreferentialCRW(by_animal=True)``.

        Returns
        -------
        pd.DataFrame
            A row for each animal, with a 95% interval.
        """
        return self.table("by_animal")

    def check(self) -> Checks:
        """Look for reasons to doubt the fit.

        The checks are of convergence, the Hessian, estimates at a limit, each mesh and range, and gross outliers.

        Returns
        -------
        Checks
            Print it. Each failure has its remedy.
        """
        return checks.check(self.model, self.posterior)

    def outliers(self) -> pd.DataFrame:
        """The rows that were not believed.

        Returns
        -------
        pd.DataFrame
            Each row has its `reason`, the surface's `estimate` there, and its `weight`. That is its pull on the
            surface, as a share of an ordinary value's. `data` says which set it came from.
        """
        surface, data_sets = self.model.surface, self.model.data_sets
        return outliers.table(
            self.model, lambda number, which: self.posterior.mean(surface.at(data_sets[number].points[which]))
        )

    def residuals(self) -> pd.DataFrame:
        """One-step-ahead residuals, which are independent and standard normal if the model holds.

        Returns
        -------
        pd.DataFrame
            A row for each fix: the residual of its `value`, and those of the step from it.

        References
        ----------
        Thygesen and others (2017). Validation of ecological state space models using the Laplace approximation.
        Environmental and Ecological Statistics 24, 317–339.
        """
        return diagnostics.residuals(self.model, self.posterior)

    def test_preference(self) -> LikelihoodRatio:
        """Test against the same model with no preference: alpha = 0, or for sites preference = 0.

        Returns
        -------
        LikelihoodRatio
            The statistic and its p-value.

        Raises
        ------
        InputError
            If the fit has no sampler.
        """
        return diagnostics.against_no_preference(self.model, self.posterior)

    def test_regions(self) -> LikelihoodRatio:
        """Test against the same model with no regions.

        Returns
        -------
        LikelihoodRatio
            The statistic and its p-value.

        Raises
        ------
        InputError
            If the fit has no regions.
        """
        return diagnostics.against_no_regions(self.model, self.posterior)

    def plot(self, prediction: xr.Dataset | None = None, *, title: str | None = None) -> Figure:
        """Draw the estimate and its sd, with tracks, coasts and regions.

        Parameters
        ----------
        prediction : xr.Dataset, optional
            A map of one time, from `predict`. By default, the default one.
        title : str, optional
            The heading. By default the quantity, with its depth and date.

        Returns
        -------
        Figure
            Two panels.
        """
        return figures.map_figure(self.model, self.predict() if prediction is None else prediction, title)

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
        return figures.map_animation(self.model, prediction, title)

    def plot_local_parameters(
        self, *, bbox: Sequence[float] | None = None, resolution: float | None = None
    ) -> Figure:
        """Draw each standard deviation and scale that differs by place.

        Parameters
        ----------
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.

        Returns
        -------
        Figure
            One map for each.

        Raises
        ------
        InputError
            If none differs.
        """
        return figures.local_parameters_figure(
            self.model, self.local_parameters(bbox=bbox, resolution=resolution)
        )

    def plot_residuals(self) -> Figure:
        """Draw the residuals as a series, against normal quantiles, and by their autocorrelation.

        Returns
        -------
        Figure
            One row of panels for each kind of residual.
        """
        return figures.residual_figure(self.residuals())

    def report(
        self, path: PathLike, prediction: xr.Dataset | None = None, *, title: str | None = None
    ) -> None:
        """Write one web page to send to a colleague. It needs no other file, and no network.

        The page has the map, with sliders for date and depth and the values under the pointer. It also has the data
        and what was dropped, the parameters, the checks, and a paragraph of methods with its references.

        Parameters
        ----------
        path : PathLike
            The file to write. It must end with ``.html``.
        prediction : xr.Dataset, optional
            Maps from `predict`, on a grid. By default, up to 12 dates through the data, at every depth that was
            fitted.
        title : str, optional
            The heading. By default the quantity, with its depth and date.

        Raises
        ------
        InputError
            If `path` cannot be written or is an input, or the maps are not on a grid or are too large.

        Examples
        --------
        >>> import prefgeo as pg
        >>> fit = pg.fit(pg.simulate(seed=0).tracks, sampler=None)
        >>> fit.report("map.html", fit.predict(resolution=10), title="Simulated animals")
        """
        check_report_path(path, self._sources())
        write_report(self, prediction, title, path)

    @property
    def _models(self) -> list[Model]:
        """One for each level."""
        return [self.model]

    def _methods(self) -> list[str]:
        """Sentences for a report."""
        return methods.sentences(self.model)

    def _pointwise(self, find: Pointwise, targets: Targets, workers: Workers = HERE) -> Sequence[np.ndarray]:
        """What is found for each target by itself."""
        return find(self._mapped, self.posterior, targets)

    def _around(self, points: Points) -> Fit:
        """A fit that holds all these points at once."""
        return self

    @cached_property
    def _mapped(self) -> Model:
        with numerics():
            parts = [part.for_prediction(self.posterior.modes) for part in self.model.parts]
        return with_return_to_atlas(replace(self.model, parts=parts), self.posterior)

    def _described(self, variables: Mapping[str, xr.DataArray]) -> xr.Dataset:
        return export.described(variables, self._models, self.estimates, self.tracks.depth)

    def _sources(self) -> Sequence[Path]:
        return [path for model in self._models for path in model.sources]

    def _heading(self) -> Facts:
        return {part.capitalize(): [words] for part, words in self.model.description().items()}

    def _remarks(self) -> list[str]:
        return self._findings() + diagnostics.default_date(self.model)

    def _findings(self) -> list[str]:
        failed = [check.name for check in self.check() if not check.passed]
        return diagnostics.remarks(self.model, self.estimates) + (
            [f"Failed checks: {', '.join(failed)}. See check()."] if failed else []
        )

    def _warn_of_problems(self) -> None:
        self._warn_unless_converged()
        self._warn_of_coarse_meshes()

    def _warn_of_coarse_meshes(self) -> None:
        for check in checks.mesh_checks(self.model, self.estimates):
            if not check.passed:
                warn(f"The {check.name} has {check.finding}. {check.remedy}", FitWarning)
