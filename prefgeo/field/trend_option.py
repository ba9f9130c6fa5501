"""From the option `trend` to regressors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.field.gridded import Gridded
from prefgeo.field.regressors import NAMED, Atlas, Covariate, Regressor
from prefgeo.tracks import Tracks, depth_asked

WORDS = ["constant", *NAMED, "atlas", "default"]


def names_default(description: Any) -> bool:
    """Whether the default trend is asked for, in words or by silence, with or without other terms."""
    items = description if isinstance(description, list | tuple) else [description]
    return description is None or any(isinstance(item, str) and "default" in _words(item) for item in items)


def regressors_of(
    description: Any, tracks: Tracks, reach: np.ndarray, default: Sequence[str], atlas: Any = None
) -> list[Regressor]:
    """From a name, a grid or a list of them. Grids are kept round the points `reach`.

    The word "default" stands for those in `default`, which are shrunk unless they are named as well.
    """
    words: list[str] = []
    covariates: list[Regressor] = []
    for item in description if isinstance(description, list | tuple) else [description]:
        if isinstance(item, str) and set(given := _words(item)) <= set(WORDS):
            words += given
        elif isinstance(item, Mapping | xr.DataArray):
            grids = item if isinstance(item, Mapping) else {item.name or "covariate": item}
            for name, grid in grids.items():
                whole = Gridded.covering(grid, reach, tracks, depth_asked(tracks))
                covariates.append(Covariate(tracks, str(name), whole.near(reach, tracks)))
        else:
            raise InputError(
                f"trend has {item!r}. It takes {', '.join(map(repr, WORDS))}, an xarray grid, or a list of these."
            )
    chosen = dict.fromkeys([*default, *words] if "default" in words else words)
    regressors: list[Regressor] = []
    if "atlas" in chosen or atlas is not None:
        regressors.append(Atlas.of(tracks, reach, atlas))
    regressors += [NAMED[word](tracks, shrunk=word not in words) for word in chosen if word in NAMED]
    return regressors + covariates


def _words(text: str) -> list[str]:
    return text.replace("+", " ").split()
