"""`read_placed`: from a tag's export to measurements on its estimated track."""

from __future__ import annotations

import logging
from typing import Unpack

from prefgeo.errors import FitError
from prefgeo.movement.state_space import fit
from prefgeo.tracks import ReadOptions, Tracks, read_locations, read_unless_apart
from prefgeo.typing import Source

logger = logging.getLogger("prefgeo")


def read_placed(
    source: Source, locations: Tracks | Source | None = None, **options: Unpack[ReadOptions]
) -> Tracks:
    """Read measurements, and put each where a fit to the tag's fixes says that the animal was.

    Parameters
    ----------
    source : Source
        Anything that `read` takes, such as a tag's whole export folder or zip. If it has no table of fixes apart
        from its measurements, and there are no `locations`, it is simply read.
    locations : Tracks or Source, optional
        The Argos, GPS or light-based fixes, if they are not in `source`.
    **options : ReadOptions
        Those of `read`.

    Returns
    -------
    Tracks
        With the covariance of each position, for which `pg.fit` allows.

    Raises
    ------
    FitError
        If the fit to the fixes did not converge.

    Examples
    --------
    >>> import prefgeo as pg
    >>> casts = pg.simulate_seals(seed=0, animals=1, fixes=80).tracks
    >>> fixes = pg.movement.add_argos_errors(casts, seed=0)
    >>> placed = pg.movement.read_placed(casts.to_frame()[["track", "time", "value"]], fixes)
    >>> placed.position_covariance.shape
    (80, 2, 2)
    """
    if locations is None and (tracks := read_unless_apart(source, options)) is not None:
        return tracks
    logger.info("Estimating the tracks from their locations")
    paths = fit(read_locations(source if locations is None else locations, options))
    if not paths.converged:
        raise FitError(
            f"The tracks could not be estimated: {paths.estimates.problem}. Look at them with prefgeo track, "
            "or name only the table of measurements if it has positions."
        )
    return paths.place(source, **options)
