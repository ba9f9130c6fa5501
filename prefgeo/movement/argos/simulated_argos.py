"""Simulated Argos fixes: from a model of movement, or as errors added to tracks that are taken as true."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.inference import Parameter
from prefgeo.movement.argos.location_errors import DF_RANGE, USUAL_SCALES, ArgosError, FixErrors
from prefgeo.movement.argos.process import Process, knots_of, laid_on, process_of
from prefgeo.movement.simulated_fixes import simulation_parameters, with_true_positions
from prefgeo.movement.time_queries import days_in
from prefgeo.tracks import Tracks, on_a_plane, read, with_frame

# Diving animals surface briefly, so most of their fixes are of the worst classes.
USUAL_SHARES = {"3": 0.03, "2": 0.06, "1": 0.09, "0": 0.08, "A": 0.26, "B": 0.48}


def add_argos_errors(
    tracks: Tracks,
    *,
    classes: Mapping[str, float] | None = None,
    scale: float = 1.0,
    df: float = DF_RANGE[0],
    seed: int | np.random.Generator | None = None,
) -> Tracks:
    """Add simulated Argos errors to tracks that are taken as true.

    Parameters
    ----------
    tracks : Tracks
        Planar ones are taken to be in km.
    classes : Mapping[str, float], optional
        The share of each class, like ``{"1": 0.2, "B": 0.8}``. By default, half are B and a quarter A.
    scale : float, default 1.0
        Multiplies the errors, whose scales run from 0.3 km in class 3 to 5 km in class B.
    df : float, optional
        The degrees of freedom of their bivariate t distribution.
    seed : int or np.random.Generator, optional
        For the random draws.

    Returns
    -------
    Tracks
        With a class `lc` for each fix. The truth is in ``true_lon`` and ``true_lat``, or in ``true_x`` and
        ``true_y``.

    Examples
    --------
    >>> import prefgeo as pg
    >>> fixes = pg.movement.add_argos_errors(pg.simulate(seed=0).tracks, classes={"B": 1}, seed=0)
    >>> set(fixes.to_frame()["lc"])
    {'B'}
    """
    shares = pd.Series(USUAL_SHARES if classes is None else classes, dtype=float).rename(str)
    if not (
        shares.index.isin(list(USUAL_SCALES)).all() and (shares >= 0).all() and 0 < shares.sum() < np.inf
    ):
        raise InputError(f"classes must give shares of {', '.join(USUAL_SCALES)}; got {classes!r}.")
    if not (0 < scale < np.inf and 0 < df < np.inf):
        raise InputError(f"scale and df must be positive numbers; got {scale!r} and {df!r}.")
    tracks = on_a_plane(read(tracks))
    rng = np.random.default_rng(seed)
    labels = rng.choice(shares.index.to_numpy(), len(tracks), p=shares / shares.sum())
    frame = tracks.to_frame().drop(columns=["smaj", "smin", "eor"], errors="ignore")
    classed = with_frame(tracks, frame.assign(lc=pd.Series(labels, dtype=str)))
    values: dict[str, float] = {}
    for label, (east, north) in USUAL_SCALES.items():
        values |= {
            f"tau_east[{label}]": scale * east,
            f"tau_north[{label}]": scale * north,
            f"df[{label}]": df,
        }
    return with_true_positions(classed, tracks.xy + FixErrors(ArgosError(), classed).simulate(values, rng))


def simulate_argos(
    tracks: Tracks,
    model: Any,
    error: ArgosError,
    values: Mapping[str, float],
    seed: int | np.random.Generator | None,
) -> Tracks:
    process = process_of(laid_on(model, tracks), tracks, knots_of(model, tracks), None)
    errors = FixErrors(error, tracks)
    unknowns = dict.fromkeys(unknown for term in process.terms() for unknown in term.unknowns())
    of_movement = [unknown for unknown in unknowns if isinstance(unknown, Parameter)]
    parameters = simulation_parameters(of_movement, errors.parameters, values)
    return simulate_fixes(process, errors, {p.name: p.start for p in parameters}, {}, seed)


def simulate_fixes(
    process: Process,
    errors: FixErrors,
    values: Mapping[str, float],
    latent: Mapping[str, np.ndarray],
    seed: int | np.random.Generator | None,
) -> Tracks:
    rng = np.random.default_rng(seed)
    tracks = process.tracks
    path = process.simulate(values, latent, rng)
    left, fraction = process.knots.locate(tracks.animal, days_in(tracks))
    true = path[left] + fraction[:, None] * (path[left + (fraction > 0)] - path[left])
    return with_true_positions(tracks.with_positions(true), true + errors.simulate(values, rng))
