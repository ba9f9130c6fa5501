"""`fit` and `simulate`, which hand each pair of a movement model and an error model to its family."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from prefgeo import progress
from prefgeo.errors import InputError
from prefgeo.movement.argos import ArgosError, ArgosFit, fit_argos, simulate_argos
from prefgeo.movement.ctcrw import CTCRW
from prefgeo.movement.gdcrw import GDCRW
from prefgeo.movement.home_range import HomeRange
from prefgeo.movement.light import (
    BiasedWalk,
    BiasedWalkFit,
    LightError,
    fit_biased_walk,
    simulate_biased_walk,
)
from prefgeo.movement.time_queries import fix_times
from prefgeo.tracks import Tracks, on_a_plane, read

Model = CTCRW | GDCRW | HomeRange | BiasedWalk
Error = ArgosError | LightError

_LEAST_STEPS = 5


def fit(
    tracks: Any,
    *,
    model: Model | None = None,
    error: Error | None = None,
    fixed: Mapping[str, float] | None = None,
    priors: bool = True,
    solver: str | None = None,
) -> ArgosFit | BiasedWalkFit:
    """Estimate where the animals were and how they moved. All the tracks share the parameters.

    Parameters
    ----------
    tracks
        `Tracks`, or anything that `read` takes. Each animal is one unbroken track, whatever its gaps.
    model, error
        `CTCRW` (the default), `GDCRW` or `HomeRange` with `ArgosError`, or `BiasedWalk` with `LightError`.
    fixed
        Parameters to hold, by name.
    priors
        Whether to keep the weak priors that settle what the data cannot, such as the errors of a class with
        two fixes. `BiasedWalk` has none.
    solver
        "cholmod" or "scipy"; the results are the same.

    Examples
    --------
    >>> import pandas as pd
    >>> hours = pd.date_range("2024-01-01", periods=200, freq="h")
    >>> schedule = pd.DataFrame({"time": hours, "lon": 70.0, "lat": -50.0, "lc": "A"})
    >>> seal = simulate(schedule, parameters={"beta": 4, "sigma": 100}, seed=0)
    >>> fit(seal).parameters.index.tolist()
    ['beta', 'sigma', 'tau_east[A]', 'tau_north[A]', 'df[A]']
    """
    tracks = on_a_plane(read(tracks))
    model, error = _paired(model, error)
    if (steps := len(fix_times(tracks).moves)) < _LEAST_STEPS:
        raise InputError(
            f"A movement model needs at least {_LEAST_STEPS} steps between fixes at different times, but these "
            f"{len(tracks):,} fixes of {len(tracks.names):,} track(s) give {steps}. Check the track and time columns."
        )
    if not np.ptp(tracks.xy, axis=0).any():
        raise InputError(
            "Every fix is at the same position, so there is no movement to fit. Check the columns."
        )
    result: ArgosFit | BiasedWalkFit
    if isinstance(model, BiasedWalk):
        assert isinstance(error, LightError)
        result = fit_biased_walk(tracks, model, error, fixed or {})
    else:
        assert isinstance(error, ArgosError)
        with progress.bar("Fitting the tracks"):
            result = fit_argos(tracks, model, error, fixed or {}, priors, solver)
    result._warn_unless_converged()
    return result


def simulate(
    schedule: Any,
    *,
    parameters: Mapping[str, float],
    model: Model | None = None,
    error: Error | None = None,
    seed: int | np.random.Generator | None = None,
) -> Tracks:
    """Simulated fixes, with the truth in ``true_lon`` and ``true_lat`` (or ``true_x`` and ``true_y``).

    Parameters
    ----------
    schedule
        `Tracks`, or anything that `read` takes. It gives the times, the Argos classes or ellipses, and each
        animal's first position.
    parameters
        Values by name. Those of the errors, and those that can be zero, have defaults.
    """
    tracks = on_a_plane(read(schedule))
    model, error = _paired(model, error)
    if not len(fix_times(tracks).moves):
        raise InputError("The schedule needs an animal with two or more different times.")
    if isinstance(model, BiasedWalk):
        assert isinstance(error, LightError)
        return simulate_biased_walk(tracks, model, error, parameters, seed)
    assert isinstance(error, ArgosError)
    return simulate_argos(tracks, model, error, parameters, seed)


def _paired(model: Any, error: Any) -> tuple[Model, Error]:
    """Either one implies the other."""
    if model is None:
        model = BiasedWalk() if isinstance(error, LightError) else CTCRW()
    if error is None:
        error = LightError() if isinstance(model, BiasedWalk) else ArgosError()
    if not isinstance(model, Model):
        raise InputError(f"model must be CTCRW(), GDCRW(), HomeRange() or BiasedWalk(), not {model!r}.")
    if not isinstance(error, Error):
        raise InputError(f"error must be ArgosError() or LightError(), not {error!r}.")
    if isinstance(model, BiasedWalk) != isinstance(error, LightError):
        raise InputError(
            "BiasedWalk goes with LightError, and the other models with ArgosError. For a biased walk through "
            "Argos fixes, use GDCRW.random_walk(drift=True)."
        )
    return model, error
