"""A fitted map: the front through which users reach prediction, checks, tests, figures and saving."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from prefgeo.display import Facts
from prefgeo.errors import FitWarning, warn
from prefgeo.field import Points
from prefgeo.files import PathLike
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
from prefgeo.mapping.derived import derived
from prefgeo.mapping.model import Model
from prefgeo.mapping.prediction import Label
from prefgeo.mapping.report import check_report_path, write_report
from prefgeo.mapping.targets import Targets
from prefgeo.mapping.unseen_season import with_return_to_atlas
from prefgeo.mesh import Mesh
from prefgeo.parallel import HERE, Workers
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

if TYPE_CHECKING:
    from matplotlib.animation import Animation
    from matplotlib.figure import Figure

Pointwise = Callable[[Model, Posterior, Targets], Sequence[np.ndarray]]


@savable("mapping.Fit")
@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """What `fit` returns. Print it for a summary."""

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
        at: Any = None,
        *,
        observation: bool = False,
        time: Any = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        parameter_uncertainty: bool = True,
        jobs: int | None = None,
        executor: Any = None,
    ) -> xr.Dataset:
        """The surface's `estimate` and `sd`, and a flag where it is `poorly_informed` by the data.

        With an atlas in the trend there is also the `anomaly`: the estimate less the atlas.

        Parameters
        ----------
        at
            A DataFrame with lon and lat (or x and y) and perhaps time, for one entry a row; or an xarray object
            or dict, for its grid. By default, a grid round the data.
        observation
            Add a new measurement's own error to `sd`, as when predicting another animal's values. After a fit
            with position error this includes it: each row's own, if it has var_east and var_north, or else the mean.
        time
            A date; a list of them, for the dimension `time`; or ``slice(start, end)``, for the mean over that
            period. By default each row's own, or the middle of the data.
        bbox, resolution
            The grid's west, south, east and north, and its spacing, in degrees or planar units.
        mask_land
            NaN on land. By default, for grids unless most of the data are from land.
        parameter_uncertainty
            False treats the estimated parameters as known, as ordinary kriging does.
        jobs, executor
            As for `fit`. They share out the windows of a fit that has them.
        """
        targets = Targets.of(self.model, at, time=time, bbox=bbox, resolution=resolution, mask_land=mask_land)
        find = partial(
            prediction.moments, observation=observation, parameter_uncertainty=parameter_uncertainty
        )
        found = prediction.Moments(*self._pointwise(find, targets, Workers.of(jobs, executor)))
        return self._described(
            prediction.labelled(found, targets, Label.of(self.model), observation=observation)
        )

    def draws(
        self, count: int = 100, *, at: Any = None, seed: Any = None, fine: bool = True, **where: Any
    ) -> xr.DataArray:
        """Plausible surfaces, along the dimension `draw`. `at` and `where` are as for `predict`.

        With `fine`, variation too fine for the mesh is added to each place independently, so that the draws'
        spread is `sd`. Without it they are smooth.
        """
        targets = Targets.of(self.model, at, **where)
        fit = self._around(targets.means.points)
        drawn = prediction.draws(fit._mapped, fit.posterior, targets, count, seed, fine)
        return targets.shaped(drawn, "draw", **Label.of(self.model).attrs()).rename("draws")

    def derive(self, function: Callable[[Any], Any], count: int = 200, **options: Any) -> xr.Dataset:
        """Any function of the surface: its `estimate`, `sd`, and the `lower` and `upper` ends of a 95% interval.

        `function` is called on each of `count` draws, and returns a number or a DataArray. `options` are those of
        `draws`.
        """
        return derived(function, self.draws(count, **options))

    def exceedance(self, threshold: float, *, at: Any = None, **where: Any) -> xr.DataArray:
        """The probability that the surface is above `threshold`. `at` and `where` are as for `predict`."""
        surface = self.predict(at, **where)
        probability = ndtr((surface["estimate"] - threshold) / surface["sd"]).drop_attrs(deep=False)
        name = f"probability of {surface['estimate'].long_name} above {threshold:g}"
        return probability.rename("probability").assign_attrs(long_name=name, units="1")

    def gradient(self, at: Any = None, **where: Any) -> xr.Dataset:
        """For finding fronts: the estimated gradient's magnitude as `estimate`, its `sd`, and its two components."""
        targets = Targets.of(self.model, at, **where)
        mean, covariance = self._pointwise(gradients.moments, targets)
        return self._described(
            gradients.labelled(mean, covariance, self.model, targets, Label.of(self.model))
        )

    def area_mean(self, polygons: Any, *, time: Any = None) -> pd.DataFrame:
        """The surface's mean over the water in each polygon, with its standard error and `area` in km².

        `time` is as for `predict`. A list gives a time series, with one row for each polygon and time.
        """

        def weighted(points: Points, shares: np.ndarray) -> tuple[float, float]:
            fit = self._around(points)
            return weighted_sum(fit._mapped, fit.posterior, points, shares)

        return area_means(self.model, polygons, time, weighted, self.tracks.units)[0]

    def local_parameters(self, at: Any = None, **where: Any) -> xr.Dataset:
        """Each standard deviation and scale that may differ by place. `at` and `where` are as for `predict`."""
        variables = local_parameters.at_targets(
            self.model, self.parameters, Targets.of(self.model, at, **where)
        )
        return self._described(variables)

    def table(self, name: str) -> pd.DataFrame:
        """One of the sampler's own tables, such as ``"foraging"``."""
        sampler = diagnostics.sampler_of(self.model, "says nothing of movement")
        return sampler.table(name, self.tracks, self.model.surface, self.posterior)

    def foraging(self) -> pd.DataFrame:
        """Each fix's foraging weight, from 0 for keeping course to 1 for following the surface, with a 95% interval."""
        return self.table("foraging")

    def by_region(self) -> pd.DataFrame:
        """The movement parameters in each region, with its count of steps, and whether each value is `shared`."""
        return self.table("by_region")

    def by_animal(self) -> pd.DataFrame:
        """Each animal's own alpha."""
        return self.table("by_animal")

    def check(self) -> Checks:
        """Convergence, the Hessian, estimates at a boundary, mesh against range, range against domain, outliers."""
        return checks.check(self.model, self.posterior)

    def outliers(self) -> pd.DataFrame:
        """The rows that were not believed, each with the `reason`, the surface's `estimate` there, and its `weight`.

        That is its pull on the surface, as a share of an ordinary value's. `data` says which set it came from.
        """
        surface, data_sets = self.model.surface, self.model.data_sets
        return outliers.table(
            self.model, lambda number, which: self.posterior.mean(surface.at(data_sets[number].points[which]))
        )

    def residuals(self) -> pd.DataFrame:
        """One-step-ahead residuals of each value and of the step from each fix, which should be independent N(0, 1)."""
        return diagnostics.residuals(self.model, self.posterior)

    def test_preference(self) -> LikelihoodRatio:
        """Test against the same model with no preference: alpha = 0, or for sites preference = 0."""
        return diagnostics.against_no_preference(self.model, self.posterior)

    def test_regions(self) -> LikelihoodRatio:
        """Test against the same model with no regions."""
        return diagnostics.against_no_regions(self.model, self.posterior)

    def plot(self, prediction: xr.Dataset | None = None, *, title: str | None = None) -> "Figure":
        """The estimate and its sd, with tracks, coasts and regions: of the default grid, or of a `prediction`."""
        return figures.map_figure(self.model, self.predict() if prediction is None else prediction, title)

    def animate(self, prediction: xr.Dataset, *, title: str | None = None) -> "Animation":
        """The same figure for each date of a `prediction` with the dimension time. Keep it with ``.save("a.gif")``."""
        return figures.map_animation(self.model, prediction, title)

    def plot_local_parameters(self, **where: Any) -> "Figure":
        """A map of each standard deviation and scale that differs by place. `where` is as for `predict`."""
        return figures.local_parameters_figure(self.model, self.local_parameters(**where))

    def plot_residuals(self) -> "Figure":
        return figures.residual_figure(self.residuals())

    def report(
        self, path: PathLike, prediction: xr.Dataset | None = None, *, title: str | None = None
    ) -> None:
        """Write one web page to send to a colleague."""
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

    def _around(self, points: Points) -> "Fit":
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
