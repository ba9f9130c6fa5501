"""The one call that finds behavioural states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np

from prefgeo.behaviour.behaviour_fit import BehaviourFit
from prefgeo.behaviour.covariates import Covariates
from prefgeo.behaviour.hmm import HiddenMarkov, HiddenMarkovFit
from prefgeo.behaviour.steps import Steps
from prefgeo.behaviour.switching import SwitchingWalk, SwitchingWalkFit
from prefgeo.errors import InputError, warn
from prefgeo.movement import ArgosError
from prefgeo.tracks import Tracks, on_a_plane, read
from prefgeo.typing import Source

_MOST_STATES = 10


def fit(
    tracks: Tracks | Source,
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
    tracks : Tracks or Source
        `Tracks`, or anything that `read` takes.
    states : int or Sequence[str], default 2
        How many, or their names from the slowest to the fastest.
    covariates : str or Sequence[str], optional
        Columns that act on the switches between states. "daylight" is worked out from the sun.
    steps : str, default "gamma"
        The law of a step's length: "gamma" or "weibull".
    angles : str or None, default "von_mises"
        The law of a turn: "von_mises", "wrapped_cauchy" or None.
    time : str, default "auto"
        "discrete" models step lengths, and "continuous" speeds and a generator. "auto" is discrete if most fixes
        are evenly spaced.
    error : ArgosError, optional
        None takes positions as exact, and fits a hidden Markov model. A `pg.movement.ArgosError` fits a switching
        correlated walk in continuous time.
    initial : str, default "estimated"
        The law of each segment's first state: "estimated" or "stationary".
    starts : int, optional
        How many searches to make: by default 10 for each state after the first, or 3 in all with `error`.
    start : Mapping[str, float], optional
        Values by parameter name, for the first search.
    fixed : Mapping[str, float], optional
        Parameters to hold at given values, by name.
    seed : int or None, default 0
        Decides the other searches' starts.

    Returns
    -------
    BehaviourFit
        A `HiddenMarkovFit`, or with `error` a `SwitchingWalkFit`.

    Raises
    ------
    InputError
        If there are too few steps, or the options do not go together.

    References
    ----------
    Zucchini and MacDonald (2009). Hidden Markov Models for Time Series. Chapman & Hall/CRC.

    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, paper V.

    Examples
    --------
    >>> import prefgeo as pg
    >>> fit = pg.behaviour.fit(pg.simulate(seed=0).tracks, states=["slow", "fast"], starts=1)
    >>> fit.probabilities().columns.tolist()
    ['slow', 'fast']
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
