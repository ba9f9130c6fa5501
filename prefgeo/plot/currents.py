"""Currents, as arrows on a map of their speed."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.plot.basemap import Basemap
from prefgeo.plot.predictions import dated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ARROWS_ACROSS = 32
_NEEDED = ("speed", "speed_sd", "eastward", "eastward_sd", "northward", "northward_sd")


def plot_currents(currents: xr.Dataset, plot_map: Callable[..., "Figure"], title: str | None) -> "Figure":
    """`plot_map` draws the speed beside its sd. An arrow is faint if neither component is twice its own sd."""
    from matplotlib.ticker import MaxNLocator

    if not set(_NEEDED) <= set(currents) or set(currents["speed"].dims) != {"lon", "lat"}:
        raise InputError(
            "Arrows need a grid of currents at one time and one depth. Call currents with those, or select them "
            "with .sel(time=..., depth=...)."
        )
    shaded = {
        "estimate": currents["speed"].assign_attrs(long_name="geostrophic speed"),
        "sd": currents["speed_sd"].assign_attrs(long_name="sd of the speed"),
    }
    heading = title or dated(currents["speed"].attrs.get("long_name", "speed"), currents)
    figure = plot_map(xr.Dataset(shaded, attrs=currents.attrs), title=heading)
    axes, basemap = figure.axes[0], Basemap.around(currents["lon"], currents["lat"])
    cells = _thinned(currents, basemap).to_dataframe().dropna(subset="speed").reset_index()
    if not cells["speed"].any():
        return figure
    lon, lat, east, north, speed = cells[["lon", "lat", "eastward", "northward", "speed"]].to_numpy().T
    here = np.array(basemap.place(lon, lat))
    ahead = basemap.place(lon + 1e-4 * east / np.cos(np.radians(lat)), lat + 1e-4 * north) - here
    is_clear = (np.abs(east) > 2 * cells["eastward_sd"]) | (np.abs(north) > 2 * cells["northward_sd"])
    fast = np.quantile(speed, 0.99)
    arrows = axes.quiver(
        *here,
        speed,
        np.zeros(len(speed)),
        angles=np.degrees(np.arctan2(ahead[1] * float(axes.get_aspect()), ahead[0])),
        color=[(1, 1, 1, 1) if clear else (1, 1, 1, 0.45) for clear in is_clear],
        scale=fast * _ARROWS_ACROSS / 2,
        edgecolor=[(0, 0, 0, clear) for clear in is_clear.astype(float)],
        linewidth=0.5,
        pivot="middle",
        width=0.005,
        zorder=4,
    )
    shown = max(tick for tick in MaxNLocator(3, steps=[1, 2, 5]).tick_values(0, fast) if tick <= fast)
    words = f"{shown:g} m/s; faint if uncertain"
    axes.set_title("Speed", loc="left")
    key = axes.quiverkey(arrows, 0.95, 1.03, shown, words, labelpos="W", color="black")
    key.text.set(fontsize="small", color="0.4")
    return figure


def _thinned(currents: xr.Dataset, basemap: Basemap) -> xr.Dataset:
    rows = 1 / 4 if basemap.pole else basemap.shape  # round a pole, latitudes span less than half the view
    counts = {"lon": _ARROWS_ACROSS, "lat": _ARROWS_ACROSS * rows}
    steps = {axis: max(round(currents.sizes[axis] / count), 1) for axis, count in counts.items()}
    return currents.isel({axis: slice(step // 2, None, step) for axis, step in steps.items()})
