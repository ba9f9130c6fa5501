"""A fitted track beside its fixes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from prefgeo.geo import KM_PER_DEGREE, Box
from prefgeo.plot.basemap import Basemap
from prefgeo.plot.style import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIX: dict[str, Any] = {"marker": ".", "linestyle": "", "markersize": 2.5, "color": "0.6", "zorder": 2}
_MOST_IN_LEGEND = 10


def plot_track(fixes: pd.DataFrame, path: pd.DataFrame) -> "Figure":
    """Draw an estimated path beside its fixes. The view is of the path, so the wildest fixes may lie outside it.

    Parameters
    ----------
    fixes : pd.DataFrame
        `track`, `time`, and `lon` and `lat` (or `x` and `y`).
    path : pd.DataFrame
        The same, with `var_east` and `var_north`.

    Returns
    -------
    Figure
        A map, and each coordinate against time with its 95% band.

    Examples
    --------
    >>> import prefgeo as pg
    >>> fixes = pg.simulate(seed=0).tracks.to_frame()
    >>> figure = pg.plot.plot_track(fixes, fixes.assign(var_east=4.0, var_north=4.0))
    """
    import matplotlib.pyplot as plt

    geographic = "lon" in path
    names = ["lon", "lat"] if geographic else ["x", "y"]
    view = _view(fixes[names], path[names], geographic)
    basemap = _not_too_thin(Basemap(view, geographic))
    figure, panels = plt.subplot_mosaic(
        [["map", 0], ["map", 1]], figsize=(11, 5.2), width_ratios=[1, 1.15], layout="constrained"
    )
    panels["map"].plot(*basemap.place(*fixes[names].to_numpy().T), **_FIX, label="Fixes")
    for axis, seen in enumerate(_unwrapped(fixes[names], *basemap.bounds[::2])):
        panels[axis].plot(fixes["time"], seen, **_FIX)

    tracks = path.groupby("track", sort=False)
    for number, (name, rows) in enumerate(tracks):
        colour = f"C{number % 10}"
        named = f" {plain(name)}" if len(tracks) <= _MOST_IN_LEGEND else None  # a leading _ would hide it
        basemap.draw_tracks(panels["map"], rows, color=colour, linewidth=1, label=named, zorder=5)
        sd = np.sqrt(rows[["var_east", "var_north"]].to_numpy().T)
        if geographic:
            sd /= KM_PER_DEGREE * np.array([np.cos(np.radians(rows["lat"])), np.ones(len(rows))])
        for axis, centre in enumerate(_unwrapped(rows[names], *basemap.bounds[::2])):
            band = centre - 1.96 * sd[axis], centre + 1.96 * sd[axis]
            panels[axis].fill_between(rows["time"], *band, color=colour, alpha=0.25, linewidth=0)
            panels[axis].plot(rows["time"], centre, color=colour, linewidth=1)

    basemap.draw(panels["map"])
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize="small", markerscale=3)
    for axis, words in enumerate(["Longitude (°E)", "Latitude (°N)"] if geographic else names):
        panels[axis].set(ylabel=words, ylim=view[axis::2])
    _time_axis(panels[0], panels[1], dated=path["time"].dtype.kind == "M")
    return figure


def _view(fixes: pd.DataFrame, path: pd.DataFrame, geographic: bool) -> tuple[float, float, float, float]:
    """The path and nineteen fixes in twenty, with a margin."""
    core = Box.around(path["lon"], path["lat"]) if geographic else (*path.min(), *path.max())
    low, high = np.reshape(core, (2, 2))
    seen = _unwrapped(fixes, low[0], high[0])
    low, high = (
        np.minimum(low, np.quantile(seen, 0.025, axis=1)),
        np.maximum(high, np.quantile(seen, 0.975, axis=1)),
    )
    margin = 0.05 * (high - low) + 0.03 * np.max(high - low) + 1e-3
    (west, south), (east, north) = low - margin, high + margin
    return (
        (west, max(south, -90), min(east, west + 360), min(north, 90))
        if geographic
        else (west, south, east, north)
    )


def _not_too_thin(basemap: Basemap) -> Basemap:
    west, south, east, north = basemap.bounds
    more = (east - west) * max(basemap.shape / 1.2 - 1, 0) / 2
    more = min(more, 180 - (east - west) / 2) if basemap.geographic else more
    return Basemap((west - more, south, east + more, north), basemap.geographic)


def _unwrapped(points: pd.DataFrame, west: float, east: float) -> np.ndarray:
    """Both coordinates, with no jump in longitude near the view."""
    first, second = points.to_numpy().T
    start = (west + east) / 2 - 180
    return np.array([start + (first - start) % 360 if "lon" in points else first, second])


def _time_axis(upper: "Axes", lower: "Axes", *, dated: bool) -> None:
    from matplotlib.dates import ConciseDateFormatter

    upper.sharex(lower)
    upper.set_title("Estimates and 95% intervals", fontsize="medium")
    upper.tick_params(labelbottom=False)
    lower.set_xlabel("Time (UTC)" if dated else "Time")
    if dated:
        lower.xaxis.set_major_formatter(ConciseDateFormatter(lower.xaxis.get_major_locator()))
