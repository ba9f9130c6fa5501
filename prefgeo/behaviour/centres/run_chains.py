"""The one call that finds centres of attraction."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from numbers import Integral

import numpy as np
import pandas as pd

from prefgeo import progress
from prefgeo.behaviour.centres.centres_fit import CentresFit
from prefgeo.behaviour.centres.draws import record, relabelled
from prefgeo.behaviour.centres.parameter_layout import ParameterLayout
from prefgeo.behaviour.centres.regular_steps import RegularSteps
from prefgeo.behaviour.centres.tempering import Ladder
from prefgeo.behaviour.steps import Steps
from prefgeo.errors import InputError
from prefgeo.inference import check_run_length
from prefgeo.movement import ArgosError
from prefgeo.tracks import Tracks, on_a_plane, read
from prefgeo.typing import Duration, Source

logger = logging.getLogger("prefgeo")


def fit_centres(
    tracks: Tracks | Source,
    *,
    centres: int | pd.DataFrame = 1,
    exploratory: int = 1,
    switching: str = "markov",
    terms: float | Mapping[str, float] = 0.5,
    interval: Duration | None = None,
    error: ArgosError | None = None,
    fixed: Mapping[str, float] | None = None,
    draws: int = 3000,
    warmup: int = 1500,
    chains: int = 4,
    temperatures: int = 1,
    prior_only: bool = False,
    seed: int | None = 0,
) -> CentresFit:
    """Fit a walk that switches between being drawn to centres at unknown places, and exploring.

    It does not converge on the grey seal of its source paper, McClintock and others (2012). Giving that seal's three
    centres as `known` does not mend it: R-hat is still 3.2. Use nothing from a fit unless `converged` is True.

    Parameters
    ----------
    tracks : Tracks or Source
        `Tracks`, or anything that `read` takes.
    centres : int or pd.DataFrame, default 1
        How many, or a DataFrame of places to start them from. It may have the columns `name` and `known`, which is
        True for a place that is not to be estimated.
    exploratory : int, default 1
        How many states have no centre.
    switching : str, default "markov"
        "markov", or "independent" of the state before.
    terms : float or Mapping[str, float], default 0.5
        The prior probability of each optional term, as one number or by kind: "quadratic", "eta" and "persistence".
        0 leaves a kind out, and 1 keeps it in.
    interval : Duration, optional
        The time that a step takes. If the fixes are evenly spaced, and neither this nor `error` is given, they are
        taken as exact. Otherwise the true path is sampled too, by default at the fixes' mean spacing.
    error : ArgosError, optional
        The errors of the fixes. If the path is sampled, by default ``pg.movement.ArgosError()``.
    fixed : Mapping[str, float], optional
        Parameters to hold at given values, by name.
    draws : int, default 3000
        The length of each chain.
    warmup : int, default 1500
        The sweeps before those, in which it adapts.
    chains : int, default 4
        How many.
    temperatures : int, default 1
        If chains disagree, try about 12. Each chain then swaps with hotter ones, which can leave a mode. It takes
        that many times as long.
    prior_only : bool, default False
        Switch the likelihood off, to see what the priors imply.
    seed : int or None, default 0
        For the random draws.

    Returns
    -------
    CentresFit
        With a `FitWarning` if the chains disagree.

    Raises
    ------
    InputError
        If an option is out of range, or the interval is far from the fixes' spacing.

    References
    ----------
    McClintock and others (2012). A general discrete-time modeling framework for animal movement using multi-state
    random walks. Ecological Monographs 82, 335–349.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> places = np.random.default_rng(0).normal((30, 10), 3, (200, 2))
    >>> fixes, held = pd.DataFrame(places, columns=["x", "y"]), {"near_distance[centre1]": 4}
    >>> fit = pg.behaviour.fit_centres(fixes, exploratory=0, fixed=held, draws=600, warmup=300)
    >>> fit.centres[["x", "y"]].round(-1).to_numpy()
    array([[30., 10.]])
    """
    tracks = on_a_plane(read(tracks))
    check_run_length(draws, warmup, chains)
    if not isinstance(temperatures, Integral) or temperatures < 1:
        raise InputError(f"temperatures must be a whole number, 1 or more, not {temperatures!r}.")
    if switching not in ("markov", "independent"):
        raise InputError(f"switching must be 'markov' or 'independent', not {switching!r}.")
    regular = RegularSteps(Steps(tracks), interval, error)
    regular.warn_of_missing_steps()
    layout = ParameterLayout(regular, centres, exploratory, terms, switching == "markov", dict(fixed or {}))
    runs, ladders = [], []
    with progress.bar("Sampling"):
        for number, rng in enumerate(np.random.default_rng(seed).spawn(chains), 1):
            logger.info("chain %d of %d is warming up", number, chains)
            ladders.append(ladder := Ladder(layout, temperatures, prior_only, rng))
            ladder.warm_up(warmup)
            logger.info("chain %d of %d is drawing", number, chains)
            runs.append(record(ladder.advance, draws))
    tempering = None if temperatures == 1 else pd.DataFrame(map(Ladder.facts, ladders)).rename_axis("chain")
    result = CentresFit(layout, relabelled(runs, layout), prior_only, tempering)
    result._warn_unless_converged()
    return result
