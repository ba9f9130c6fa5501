"""A fitted `BiasedWalk`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import jax
import numpy as np
import pandas as pd

from prefgeo.archive import to_groups, write_archive
from prefgeo.errors import FitWarning, InputError, warn
from prefgeo.files import PathLike, check_output
from prefgeo.geo import ELSEWHERE
from prefgeo.inference import (
    Chains,
    Estimates,
    LikelihoodRatio,
    adjust,
    likelihood_ratio,
    metropolis,
    numerics,
)
from prefgeo.movement.knots import Knots
from prefgeo.movement.light.biased_walk import BiasedWalk
from prefgeo.movement.light.biased_walk_likelihood import BiasedWalkLikelihood
from prefgeo.movement.light.extended_kalman import Filtered, Smoothed, filter_nll, smooth_track
from prefgeo.movement.light.light_error import LightError
from prefgeo.movement.light.multimodal_search import fit_homogeneous, fit_regions
from prefgeo.movement.light.pop_off import change_point_interval, fit_pop_off
from prefgeo.movement.movement_fit import MovementFit
from prefgeo.movement.time_queries import days_in
from prefgeo.plot import plot_traces
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BETTER_MODE = 3.0


@savable("movement.BiasedWalkChains")
@dataclass(frozen=True, eq=False, repr=False)
class BiasedWalkChains(Chains):
    """What `BiasedWalkFit.sample` returns. It has the members of `Chains` too.

    Examples
    --------
    >>> import numpy as np
    >>> from prefgeo.inference import Parameter
    >>> draws = np.random.default_rng(0).normal(size=(4, 200, 1))
    >>> BiasedWalkChains([Parameter("u", 0.0)], draws).converged
    True
    """

    _sources: Sequence[Path] = ()

    def save(self, path: PathLike) -> None:
        """Write one NetCDF file, which `pg.load` opens in this and every later release.

        Parameters
        ----------
        path : PathLike
            The file to write.
        """
        check_output(path, self._sources)
        write_archive(path, "result", to_groups(self))

    def plot(self) -> "Figure":
        """Draw each chain's path and histogram.

        Returns
        -------
        Figure
            One row of panels for each parameter.
        """
        return plot_traces(self.to_frame(), units={p.name: p.unit for p in self.parameters})


@savable("movement.BiasedWalkFit")
@dataclass(frozen=True, eq=False, repr=False)
class BiasedWalkFit(MovementFit):
    """What `pg.movement.fit` returns for light-based positions. It has the members of `MovementFit` too.

    Attributes
    ----------
    scan : pd.DataFrame or None
        For a pop-off model, the least `nll` at each `tau` that was tried.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> schedule = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=40), "lon": 200.0, "lat": 20.0})
    >>> model = pg.movement.BiasedWalk()
    >>> fixes = pg.movement.simulate(schedule, model=model, parameters={"u": 5, "v": 0, "D": 300}, seed=0)
    >>> pg.movement.fit(fixes, model=model).parameters.index.tolist()[:3]
    ['u', 'v', 'D']
    """

    _estimates: Estimates
    _null: Estimates
    _visited: list[str] | None = None
    scan: pd.DataFrame | None = None
    """For a pop-off model, the least `nll` at each `tau` that was tried."""

    @property
    def estimates(self) -> Estimates:
        return self._estimates

    @property
    def parameters(self) -> pd.DataFrame:
        table = self.estimates.table()
        if self.scan is not None:
            table.loc["tau", ["lower", "upper"]] = change_point_interval(self.scan)
        return table

    def simulate(self, *, seed: int | np.random.Generator | None = None) -> Tracks:
        return self._walk.simulate(self.estimates.theta, seed)

    def test(self, *, simulations: int = 0, seed: int | np.random.Generator | None = 0) -> LikelihoodRatio:
        """Test the pop-off, or the regions, against one u, v and D throughout.

        Parameters
        ----------
        simulations : int, default 0
            The chi-squared p-value is too small for a pop-off whose time was searched for. With this many simulated
            tracks that have no change, the p-value comes from the ratio's rank among theirs.
        seed : int or np.random.Generator or None, default 0
            For the random draws.

        Returns
        -------
        LikelihoodRatio
            The statistic and its p-value.

        Raises
        ------
        InputError
            If the model has neither.
        """
        if self._null is self._estimates:
            raise InputError("There is nothing to test. Fit BiasedWalk with pop_off=True or with regions.")
        if not isinstance(simulations, Integral) or simulations < 0:
            raise InputError(f"simulations must be a whole number, 0 or more, not {simulations!r}.")
        test = likelihood_ratio(self.estimates, self._null)
        if not simulations:
            return test
        fixed = {p.name: p.start for p in self.estimates.parameters if p.fixed}
        null = BiasedWalkLikelihood(self.tracks, BiasedWalk(), self.error)
        as_large = 0
        for rng in np.random.default_rng(seed).spawn(simulations):
            again = fit_biased_walk(null.simulate(self._null.theta, rng), self.model, self.error, fixed)
            as_large += 2 * (again._null.nll - again.nll) >= test.statistic
        return test._replace(p_value=(1 + as_large) / (1 + simulations))

    def sample(
        self,
        *,
        draws: int = 10_000,
        warmup: int = 5000,
        chains: int = 4,
        seed: int | np.random.Generator | None = 0,
    ) -> BiasedWalkChains:
        """Draw the parameters by MCMC, which needs no smooth likelihood. Priors are flat within wide limits.

        Parameters
        ----------
        draws : int, default 10000
            The length of each chain.
        warmup : int, default 5000
            The steps before those, in which it adapts.
        chains : int, default 4
            How many.
        seed : int or np.random.Generator or None, default 0
            For the random draws.

        Returns
        -------
        BiasedWalkChains
            With a `FitWarning` if they did not converge, or found a better mode than the fit.
        """
        walk = self._walk
        estimates = self.estimates
        logged = np.array([p.transform == "log" for p in estimates.parameters])
        least = self.nll

        def nll(theta: np.ndarray) -> float:
            nonlocal least
            value = float(filter_nll(walk.filter, theta, *given))
            least = min(least, value)
            return value - theta @ logged

        with numerics():
            given = jax.device_put((walk.fixes, walk.borders))
            found = metropolis(
                nll,
                adjust(estimates.parameters, start=estimates.values),
                draws=draws,
                warmup=warmup,
                chains=chains,
                covariance=estimates.propagated,
                seed=seed,
            )
        if not found.converged:
            warn(f"The chains did not converge: {found.problem}. Raise draws and warmup.", FitWarning)
        if least < self.nll - _BETTER_MODE:
            warn(
                f"The chains reached a negative log-likelihood of {least:.1f}, below the fit's {self.nll:.1f}. "
                "The likelihood has several modes, so prefer the chains' estimates.",
                FitWarning,
            )
        return BiasedWalkChains(found.parameters, found.draws, found.acceptance, self._sources())

    @cached_property
    def _walk(self) -> BiasedWalkLikelihood:
        return BiasedWalkLikelihood(self.tracks, self.model, self.error, self._visited)

    @cached_property
    def _filtered(self) -> Filtered:
        return self._walk.run(self.estimates.theta)

    @cached_property
    def _smoothed(self) -> Smoothed:
        return smooth_track(self._filtered, self._walk.fixes.first)

    @cached_property
    def _sensitivity(self) -> np.ndarray:
        """How the states move (rows, 2, k) along k independent standard errors of the parameters."""
        walk = self._walk
        step = 1e-4
        variances, directions = np.linalg.eigh(self.estimates.propagated)
        moved = [
            smooth_track(
                walk.run(self.estimates.theta + step * change, self._filtered.regime), walk.fixes.first
            )
            for change in (directions * np.sqrt(np.maximum(variances, 0))).T
        ]
        return np.stack([(other.state - self._smoothed.state) / step for other in moved], axis=-1)

    def _at(self, animal: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A Brownian bridge between the smoothed states on either side."""
        left, fraction = Knots(self.tracks.animal, days_in(self.tracks)).locate(animal, days)
        right = left + (fraction > 0)
        q = fraction[:, None, None]
        state, covariance, gain = self._smoothed
        filtered = self._filtered
        mean = state[left] + fraction[:, None] * (state[right] - state[left])
        crossed = gain[left] @ covariance[right]
        diffused = filtered.predicted_covariance[right] - filtered.covariance[left]
        sensitivity = (1 - q) * self._sensitivity[left] + q * self._sensitivity[right]
        total = (1 - q) ** 2 * covariance[left] + q**2 * covariance[right] + sensitivity @ sensitivity.mT
        total += q * (1 - q) * (crossed + crossed.mT + diffused)
        xy = self._walk.to_plane(mean, left)
        mile = 0.01
        slope = (
            np.stack([self._walk.to_plane(mean + mile * axis, left) - xy for axis in np.eye(2)], -1) / mile
        )
        return xy, slope @ _without_negative_part(total) @ slope.mT

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        rows = np.arange(len(self.tracks))
        state, covariance, gain = self._smoothed
        variances, directions = np.linalg.eigh(covariance - gain @ np.roll(covariance, -1, axis=0) @ gain.mT)
        noise = np.sqrt(np.maximum(variances, 0))[..., None] * rng.standard_normal((len(state), 2, count))
        errors = directions @ noise
        for i in rows[-2::-1]:
            errors[i] += gain[i] @ errors[i + 1]
        errors += self._sensitivity @ rng.standard_normal((self._sensitivity.shape[-1], count))
        return self._walk.to_plane(np.moveaxis(state[..., None] + errors, -1, 0)[:, rows], rows)

    def _residuals(self, rng: np.random.Generator) -> np.ndarray:
        root = np.linalg.cholesky(self._filtered.innovation_covariance)
        return np.linalg.solve(root, self._filtered.innovation[..., None])[: len(self.tracks), :, 0]

    def _sources(self) -> Sequence[Path]:
        return (*self.tracks.sources, *self.model._files)

    def _heading(self) -> list[str]:
        change = ""
        if self.model.pop_off:
            change = " with a pop-off"
        elif self.model.regions:
            change = " by region"
        known = {"first": self.error.first_known, "last": self.error.last_known}
        return [
            f"Biased random walk{change}, with light-based errors: {self._fitted_to()}",
            f"Known positions: {' and '.join(end for end in known if known[end]) or 'none'}",
        ]

    def _remarks(self) -> list[str]:
        if self.model.pop_off:
            date = self.tracks.to_frame()["time"].min() + pd.Timedelta(days=self.estimates.values["tau"])
            return [f"The change is on {date:%Y-%m-%d}. test() says whether there was one."]
        if not self.model.regions:
            return []
        steps = _steps_in(self._walk, self._filtered.regime)
        return [
            "Steps by region: " + ", ".join(f"{name} {count:,}" for name, count in steps.items()) + ".",
            "These intervals take each step's region as known. Those of sample() do not.",
        ]


def fit_biased_walk(
    tracks: Tracks, model: BiasedWalk, error: LightError, fixed: Mapping[str, float]
) -> BiasedWalkFit:
    walk = BiasedWalkLikelihood(tracks, model, error)
    null_walk = BiasedWalkLikelihood(tracks, BiasedWalk(), error)
    adjust(walk.parameters, fixed=fixed)  # refuses unknown names before any work is done
    null = fit_homogeneous(
        null_walk, {p.name: fixed[p.name] for p in null_walk.parameters if p.name in fixed}
    )
    if model.pop_off:
        estimates, scan = fit_pop_off(walk, fixed, null)
        return BiasedWalkFit(tracks, model, error, estimates, null, scan=scan)
    if model.regions is None:
        return BiasedWalkFit(tracks, model, error, null, null)
    alike = np.append(np.tile(null.theta[:3], len(walk.regions)), null.theta[3:])
    steps = _steps_in(walk, walk.run(alike).regime)
    visited = [name for name, count in steps.items() if count]
    if missed := [name for name in steps if name not in [*visited, ELSEWHERE]]:
        warn(f"No step starts in these regions, so they have no parameters: {', '.join(missed)}.")
    walk = BiasedWalkLikelihood(tracks, model, error, visited)
    return BiasedWalkFit(tracks, model, error, fit_regions(walk, fixed, null), null, visited)


def _steps_in(walk: BiasedWalkLikelihood, regime: np.ndarray) -> dict[str, int]:
    counts = np.bincount(regime[walk.fixes.elapsed > 0], minlength=len(walk.regions))
    return dict(zip(walk.regions, counts.tolist(), strict=True))


def _without_negative_part(covariance: np.ndarray) -> np.ndarray:
    """Rounding leaves a known position's covariance a little to either side of zero."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.maximum(variances, 0)[:, None, :] @ directions.mT
