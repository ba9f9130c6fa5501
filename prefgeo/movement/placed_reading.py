"""`read_placed`: from a tag's export to measurements on its estimated track."""

import logging
from typing import Any

from prefgeo.errors import FitError
from prefgeo.movement.state_space import fit
from prefgeo.tracks import Tracks, read_locations, read_unless_apart

logger = logging.getLogger("prefgeo")


def read_placed(source: Any, locations: Any = None, **options: Any) -> Tracks:
    """Read measurements, and put each where a fit to the tag's fixes says that the animal was.

    Parameters
    ----------
    source
        Anything that `read` takes, such as a tag's whole export folder or zip. If it has no table of fixes apart
        from its measurements, and there are no `locations`, it is simply read.
    locations
        The Argos, GPS or light-based fixes, if they are not in `source`.
    **options
        Those of `read`.

    Returns
    -------
    Tracks
        With the covariance of each position, for which `pg.fit` allows.

    Raises
    ------
    FitError
        If the fit to the fixes did not converge.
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
