"""The preferential walk as a robust fit has it, once it is fitted."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NoReturn, Self, cast

import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

from prefgeo.errors import InputError
from prefgeo.field import Part, Surface
from prefgeo.inference import Z95, Estimates, Linear, Posterior, Term
from prefgeo.registry import savable
from prefgeo.sampling.preferential_crw import PreferentialCRW
from prefgeo.sampling.robust.own_velocity import OwnVelocity, Paths, added_velocities
from prefgeo.sampling.robust.response import response, shift_of, values_along
from prefgeo.sampling.robust.step_terms import step_terms
from prefgeo.sampling.robust.words import Size, in_words
from prefgeo.sampling.sampler import Sampler, UnsavedSampler
from prefgeo.sampling.steps import Steps
from prefgeo.tracks import Tracks


@savable("sampling.RobustWalk")
@dataclass(frozen=True, eq=False)
class RobustWalk(Sampler):
    """With everything about the movement estimated, its terms are Gaussian, and inform only the random fields.

    `alpha` and `alpha_se` are by region and then animal, or have one column for all the animals. The map is corrected
    for `weight` times that alpha. `own` is the movement at each step, if it is at hand for these rows.
    """

    measures_gradient = True
    harmless_at_zero = PreferentialCRW.harmless_at_zero

    walk: Sampler
    values: Mapping[str, float]
    own: OwnVelocity | None
    usual_gradient: float
    immediacy: float
    alpha: np.ndarray
    alpha_se: np.ndarray
    weight: float
    size: Size
    statistics: Mapping[str, tuple[float, int]] = field(default_factory=dict)
    animal_table: pd.DataFrame | None = None

    def __getattr__(self, name: str) -> Any:
        """The options of the walk that was asked for, such as its `shift`."""
        if name not in {each.name for each in fields(PreferentialCRW)}:
            raise AttributeError(name)
        return getattr(self._walk, name)

    @property
    def reads_surface(self) -> bool:
        return bool(self.weight)

    def score_tests(self) -> Mapping[str, tuple[float, int]]:
        return self.statistics

    def with_pull(self, standard_errors: float | None) -> Self:
        """With none; or else with the map's own, and so many standard errors more."""
        if standard_errors is None:
            return replace(self, alpha=0 * self.alpha, weight=1.0)
        return replace(self, alpha=self.weight * self.alpha + standard_errors * self.alpha_se, weight=1.0)

    def terms(self, tracks: Tracks, surface: Surface) -> list[Term]:
        if not self.weight or not len(Steps.of(tracks)):
            return []
        paths, own = self._movement(tracks)
        return self._terms(paths, own, self._pull(paths, surface))

    def refined(
        self,
        tracks: Tracks,
        surface: Surface,
        solved: Callable[[list[Term]], Posterior],
        fixed: Mapping[str, float],
    ) -> tuple[Self, list[Term]]:
        """With its terms. The values alone miss the pull across the track, which so was taken for own movement."""
        paths, own = self._movement(tracks)
        pull = self._pull(paths, surface)
        posterior = solved(self._terms(paths, own, pull))
        explained = added_velocities(
            own, np.column_stack([posterior.mean(each) for each in pull]), self.immediacy
        )
        own, movement = replace(paths, pull=explained).refitted(own, self.values, fixed)
        return replace(self, own=own, values={**self.values, **movement.values}), self._terms(
            paths, own, pull
        )

    def indifferent(self, names: Collection[str]) -> dict[str, float]:
        return {}

    @property
    def is_divisible(self) -> bool:
        return self.walk.is_divisible

    def for_rows(self, tracks: Tracks) -> Self:
        return replace(self, own=None)

    def without_regions(self, fixed: Collection[str]) -> NoReturn:
        self.walk.without_regions(fixed)
        raise InputError("There is nothing to test: no parameter has its own value in two regions.")

    def residual_table(self, tracks: Tracks, residuals: Sequence[np.ndarray]) -> pd.DataFrame:
        paths, own = self._movement(tracks)
        return pd.DataFrame(paths.residuals(own), paths.steps.rows(), ["step_x", "step_y"])

    def table(self, name: str, tracks: Tracks, surface: Surface, posterior: Posterior) -> pd.DataFrame:
        if name == "by_animal" and self.animal_table is not None:
            return self.animal_table.copy()
        if name != "foraging":
            return self._walk.table(name, tracks, surface, posterior)
        paths, own = self._movement(tracks)
        step = _nearest_step(tracks, paths.steps)
        logits = own.behaviour[step, None] + own.behaviour_se[step, None] * [0, -Z95, Z95]
        return tracks.places().join(
            pd.DataFrame(expit(logits), columns=["foraging_weight", "lower", "upper"])
        )

    def remarks(self, tracks: Tracks, estimates: Estimates) -> list[str]:
        return in_words(self.size, tracks, estimates, self.statistics["preference"], self.weight)

    def outlines(self, tracks: Tracks) -> Mapping[str, shapely.Geometry]:
        return self.walk.outlines(tracks)

    def methods(self) -> str:
        return f"{self.walk.methods()}, with a short and a long memory, heavy tails and errors in the fixes"

    def stand_in(self) -> None:
        return None

    def gives_way_to(self, sampler: Sampler) -> bool:
        return self.walk.gives_way_to(sampler)

    def restored(self, sampler: Sampler, tracks: Tracks, robust: bool) -> Self:
        return replace(self, walk=sampler)

    def __str__(self) -> str:
        return str(self.walk)

    @property
    def _walk(self) -> PreferentialCRW:
        if isinstance(self.walk, UnsavedSampler):
            self.walk.refuse()
        return cast(PreferentialCRW, self.walk)

    def _terms(self, paths: Paths, own: OwnVelocity, pull: Sequence[Linear]) -> list[Term]:
        return step_terms(paths.system(own), paths.velocities - own.drift, pull, self.immediacy)

    def _pull(self, paths: Paths, surface: Surface) -> list[Linear]:
        tracks, rows = paths.tracks, paths.steps.rows()
        points = surface.points(tracks.xy[rows], paths.steps.days[paths.steps.middle])
        gradient = Surface(random_fields(surface, self.values)).gradient_at(points)
        alpha = self.weight * self.alpha[paths.switching.region, tracks.animal[rows] % self.alpha.shape[1]]
        pull = pull_of(paths, gradient, self.usual_gradient, shift_of(self._walk, self.values))
        return [each * alpha for each in pull]

    def _movement(self, tracks: Tracks) -> tuple[Paths, OwnVelocity]:
        paths = Paths(tracks, Steps.of(tracks), self._walk, self.values)
        return paths, self.own or paths.fitted(self.values)[0]


def random_fields(surface: Surface, values: Mapping[str, float]) -> list[Part]:
    """A migration along the trend's gradient cannot be told from a preference, and says nothing of the anomaly."""
    return [part for part in surface.fields if part.variance(values) > 0]


def pull_of(
    paths: Paths, gradient: Sequence[Linear], usual_gradient: float, shift: np.ndarray | float
) -> list[Linear]:
    """Along x and y, for each unit of alpha. An animal that rests follows nothing."""
    values = values_along(paths.tracks, paths.steps.rows()) + shift
    matrices = paths.rounded(response(paths.walk.preference, values, usual_gradient))
    matrices = matrices * paths.is_moving[:, None, None]
    return [gradient[0] * row[:, 0] + gradient[1] * row[:, 1] for row in matrices.swapaxes(0, 1)]


def _nearest_step(tracks: Tracks, steps: Steps) -> np.ndarray:
    rows = steps.rows()
    return np.searchsorted((rows[1:] + rows[:-1]) / 2, np.arange(len(tracks)))
