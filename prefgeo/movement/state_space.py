"""`fit` and `simulate`, which hand each pair of a movement model and an error model to its family."""

from __future__ import annotations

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
from prefgeo.typing import Seed, Source

Model = CTCRW | GDCRW | HomeRange | BiasedWalk
Error = ArgosError | LightError

_LEAST_STEPS = 5


def fit(
    tracks: Tracks | Source,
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
    tracks : Tracks or Source
        `Tracks`, or anything that `read` takes. Each animal is one unbroken track, whatever its gaps.
    model : Model, optional
        `CTCRW`, `GDCRW` or `HomeRange` for satellite fixes, or `BiasedWalk` for light-based ones. By default it
        follows `error`, or is `CTCRW()`.
    error : Error, optional
        `ArgosError` or `LightError`. By default it follows `model`.
    fixed : Mapping[str, float], optional
        Parameters to hold, by name.
    priors : bool, default True
        Whether to keep the weak priors that settle what the data cannot, such as the errors of a class with two
        fixes. `BiasedWalk` has none.
    solver : str, optional
        "cholmod" or "scipy"; the results are the same.

    Returns
    -------
    ArgosFit or BiasedWalkFit
        A fit that did not converge is returned too, with a `FitWarning`.

    Raises
    ------
    InputError
        If there are too few steps, or `model` and `error` do not go together.

    References
    ----------
    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, papers III
    and IV.

    Sibert and others (2006). Inter-annual variation in large-scale movement of Atlantic bluefin tuna determined
    from pop-up satellite archival tags. Supplementary material.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> hours = pd.date_range("2024-01-01", periods=200, freq="h")
    >>> schedule = pd.DataFrame({"time": hours, "lon": 70.0, "lat": -50.0, "lc": "A"})
    >>> seal = pg.movement.simulate(schedule, parameters={"beta": 4, "sigma": 100}, seed=0)
    >>> pg.movement.fit(seal).parameters.index.tolist()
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
    schedule: Tracks | Source,
    *,
    parameters: Mapping[str, float],
    model: Model | None = None,
    error: Error | None = None,
    seed: Seed = None,
) -> Tracks:
    """Simulate fixes from a model of movement and of errors.

    Parameters
    ----------
    schedule : Tracks or Source
        `Tracks`, or anything that `read` takes. It gives the times, the Argos classes or ellipses, and each
        animal's first position.
    parameters : Mapping[str, float]
        Values by name. Those of the errors, and those that can be zero, have defaults.
    model : Model, optional
        `CTCRW`, `GDCRW` or `HomeRange` for satellite fixes, or `BiasedWalk` for light-based ones. By default it
        follows `error`, or is `CTCRW()`.
    error : Error, optional
        `ArgosError` or `LightError`. By default it follows `model`.
    seed : Seed, optional
        For the random draws.

    Returns
    -------
    Tracks
        The truth is in ``true_lon`` and ``true_lat``, or in ``true_x`` and ``true_y``.

    Raises
    ------
    InputError
        If a parameter that has no default is missing.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> schedule = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=20), "lon": 70.0, "lat": -50.0})
    >>> "true_lon" in pg.movement.simulate(schedule, parameters={"beta": 4, "sigma": 100}, seed=0).to_frame()
    True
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
