"""The one call that finds behavioural states."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from prefgeo.behaviour.behaviour_fit import BehaviourFit
from prefgeo.behaviour.covariates import Covariates
from prefgeo.behaviour.hmm import HiddenMarkov, HiddenMarkovFit
from prefgeo.behaviour.steps import Steps
from prefgeo.behaviour.switching import SwitchingWalk, SwitchingWalkFit
from prefgeo.errors import InputError, warn
from prefgeo.movement import ArgosError
from prefgeo.tracks import Tracks, on_a_plane, read

_MOST_STATES = 10


def fit(
    tracks: Any,
    *,
    states: int | Sequence[str] = 2,
    covariates: str | Sequence[str] | None = None,
    steps: str = "gamma",
    angles: str | None = "von_mises",
    time: str = "auto",
    error: ArgosError | None = None,
    initial: str = "estimated",
    starts: int | None = None,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    seed: int | None = 0,
) -> BehaviourFit:
    """Fit hidden behavioural states to tracks. All the animals share the parameters.

    Parameters
    ----------
    states
        How many, or their names from the slowest to the fastest.
    covariates
        Columns that act on the switches between states. "daylight" is worked out from the sun.
    steps, angles
        "gamma" or "weibull", and "von_mises", "wrapped_cauchy" or None.
    time
        "discrete" models step lengths, and "continuous" speeds and a generator. "auto" is discrete if most
        fixes are evenly spaced.
    error
        None takes positions as exact, and fits a hidden Markov model. A `pg.movement.ArgosError` fits a
        switching correlated walk in continuous time.
    initial
        The law of each segment's first state: "estimated" or "stationary".
    starts
        How many searches to make: by default 10 for each state after the first, or 3 in all with `error`.
    start, fixed
        Values by parameter name, for the first search or for good.
    """
    tracks = on_a_plane(read(tracks))
    series = Steps(tracks)
    labels = _labels(states)
    if time not in ("auto", "discrete", "continuous"):
        raise InputError(f"time must be 'auto', 'discrete' or 'continuous', not {time!r}.")
    if initial not in ("estimated", "stationary"):
        raise InputError(f"initial must be 'estimated' or 'stationary', not {initial!r}.")
    design = Covariates.of(tracks, covariates)
    stationary_start = initial == "stationary"
    if design.names and len(labels) == 1:
        raise InputError("Covariates act on the switches between states, so they need two states or more.")
    search = (dict(fixed or {}), dict(start or {}), np.random.default_rng(seed))

    result: BehaviourFit
    if error is None:
        _warn_of_argos(tracks)
        continuous = not series.regular if time == "auto" else time == "continuous"
        hmm = HiddenMarkov(series, labels, design, continuous, stationary_start, (steps, angles))
        hmm.warn_of_missing_steps()
        result = HiddenMarkovFit(
            hmm, *hmm.search(max(10 * len(labels) - 10, 2) if starts is None else starts, *search)
        )
    elif not isinstance(error, ArgosError):
        raise InputError(f"error must be None or a pg.movement.ArgosError(), not {error!r}.")
    elif (steps, angles) != ("gamma", "von_mises") or time == "discrete":
        raise InputError(
            "With error, the model is a walk in continuous time. Leave out steps, angles and time."
        )
    else:
        walk = SwitchingWalk(series, labels, design, stationary_start, error)
        result = SwitchingWalkFit(walk, *walk.search(3 if starts is None else starts, *search))
    result._warn_unless_converged()
    return result


def _labels(states: int | Sequence[str]) -> list[str]:
    if isinstance(states, Integral) and 1 <= int(states) <= _MOST_STATES:
        return [str(number + 1) for number in range(int(states))]
    if isinstance(states, list | tuple) and 1 <= len(set(map(str, states))) == len(states) <= _MOST_STATES:
        return list(map(str, states))
    raise InputError(
        f"states must be a count from 1 to {_MOST_STATES}, or a list of distinct names, not {states!r}."
    )


def _warn_of_argos(tracks: Tracks) -> None:
    classes = tracks.to_frame().get("lc")
    if (
        classes is not None
        and tracks.position_covariance is None
        and classes.isin(["0", "A", "B"]).mean() > 0.1
    ):
        warn(
            "Many fixes are of Argos class 0, A or B, and their errors will be read as movement. "
            "Pass error=pg.movement.ArgosError()."
        )
