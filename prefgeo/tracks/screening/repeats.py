"""Finding the casts that were given twice."""

import numpy as np
import pandas as pd

from prefgeo.tracks.screening.fixes import Fixes
from prefgeo.tracks.tracks import Tracks

_ROUNDING = 10.0  # km, by which one decimal of a degree can move a position
_ROUNDING_IN_A_PLANE = 0.01  # of the median distance from the middle
_MOST_COPIES = 4  # a track with more rows at one time is an image, or has dates alone
_LEAST_OF_TWO_IDS = 5  # animals that are released together may well share a value or two


def repeated_casts(tracks: Tracks) -> np.ndarray:
    """The rows that have another's time and value, and nearly its position. The copy with most decimals stays."""
    repeated = np.zeros(len(tracks), bool)
    if tracks.days is None:
        return repeated
    fixes = Fixes.of(tracks)
    moments = tracks.days if tracks.epoch is None else np.round(tracks.days * 86400)
    copies = pd.Series(moments).groupby([tracks.animal, moments]).transform("size").to_numpy()
    places = tracks.places().iloc[:, -2:].to_numpy()
    coarseness = np.sum([(np.round(places, decimals) == places).all(axis=1) for decimals in range(7)], axis=0)
    values = tracks.values.astype(np.float32)
    order = np.lexsort([coarseness, values, moments])
    first, second = order[:-1], order[1:]
    reach = _ROUNDING if fixes.geographic else _ROUNDING_IN_A_PLANE * np.median(fixes.from_centre())
    is_same = (moments[first] == moments[second]) & (values[first] == values[second])
    is_same &= fixes.distance(first, second) < reach
    animal = tracks.animal[second]
    is_no_accident = (animal == tracks.animal[first]) | (
        np.bincount(animal, is_same)[animal] >= _LEAST_OF_TWO_IDS
    )
    repeated[second] = is_same & is_no_accident
    return repeated & (copies <= _MOST_COPIES)
