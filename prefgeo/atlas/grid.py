"""An atlas at one pressure, in the data's own units."""

from __future__ import annotations

import numpy as np
import xarray as xr

from prefgeo.atlas.levels import metres_at
from prefgeo.atlas.packaged import packaged_grid
from prefgeo.atlas.reading import read_grid
from prefgeo.atlas.regular import cropped
from prefgeo.atlas.units import FROM_CELSIUS, converted
from prefgeo.errors import InputError
from prefgeo.geo import Box
from prefgeo.typing import AtlasSource


def has_atlas(variable: str | None, units: str) -> bool:
    """Whether the packaged atlas holds a variable.

    Parameters
    ----------
    variable : str or None
        As `Tracks` has it.
    units : str
        The units in which it is wanted.

    Returns
    -------
    bool
        True for temperature and practical salinity.

    Examples
    --------
    >>> has_atlas("temperature", "K"), has_atlas("salinity", "1"), has_atlas("oxygen", "")
    (True, True, False)
    """
    if variable == "temperature":
        return units in FROM_CELSIUS
    return variable == "salinity" and units == "1"


def atlas_grid(
    variable: str | None,
    units: str,
    depth: float | None,
    source: AtlasSource | None = None,
    *,
    bbox: Box | None = None,
) -> xr.DataArray:
    """The usual values of a variable at one pressure, with no gaps.

    Parameters
    ----------
    variable : str or None
        ``"temperature"`` or ``"salinity"``.
    units : str
        As `Tracks` has them, like ``"degree_Celsius"``.
    depth : float or None
        The pressure in dbar, or None for the surface.
    source : AtlasSource, optional
        An atlas to use in place of the packaged one: a path, a glob, an xarray object, or a list of them.
    bbox : Box, optional
        West, south, east, north. Only the cells round this box are read.

    Returns
    -------
    xr.DataArray
        On ascending `lon` and `lat`. A climatology with a cycle also has `month`, 1 to 12, for the middle of each
        month. A daily one has `dayofyear` if its days are numbered. If they are dated it has `calendar_day`,
        which is 61 at noon on 1 March in every year. A source with several real dates has `time`, the middle of
        each step's period. Its attributes are `units`, `citation` and, if the source has several levels,
        `depth_in_metres`.

    Raises
    ------
    InputError
        If the atlas does not hold that variable or depth.

    Examples
    --------
    >>> grid = atlas_grid("temperature", "degree_Celsius", depth=10)
    >>> grid.sel(lon=72.5, lat=-49.5, month=[2, 8]).values.round()
    array([5., 2.])
    """
    if depth is not None and not 0 <= depth < np.inf:
        raise InputError(f"depth must be a pressure in dbar, 0 or more; got {depth!r}.")
    metres = metres_at(depth or 0.0)
    box = None if bbox is None else Box.of(bbox)
    if source is not None:
        grid = read_grid(source, variable, units, metres, box)
    elif variable is not None and has_atlas(variable, units):
        grid = cropped(packaged_grid(variable, metres), box)
        if variable == "temperature":
            grid = converted(grid, "degree_Celsius", units).assign_attrs(grid.attrs)
    else:
        raise InputError(
            f"The atlas holds temperature (in °C, K or °F) and practical salinity, not {variable} in units "
            f"{units!r}. Give your own with atlas=, or choose another trend."
        )
    grid = grid.transpose("lon", "lat", ...).rename(variable)
    level = {"depth_in_metres": metres} if source is None or grid.attrs["has_levels"] else {}
    grid.attrs = {"units": units, "citation": grid.attrs["citation"], **level}
    return grid
