"""Tracks coloured by behavioural state."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from prefgeo.geo import Box
from prefgeo.plot.basemap import Basemap
from prefgeo.plot.style import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ["#e69f00", "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#000000"]
_MOST_STRIPS = 8


def plot_states(
    fixes: pd.DataFrame,
    probabilities: pd.DataFrame,
    *,
    centres: pd.DataFrame | None = None,
) -> "Figure":
    """Draw tracks coloured by state, and the states' probabilities along the first eight.

    Parameters
    ----------
    fixes : pd.DataFrame
        `track`, `segment`, `lon` and `lat` (or `x` and `y`), perhaps `time`, and `state`, which counts along the
        columns of `probabilities`.
    probabilities : pd.DataFrame
        A row for each fix, and a column for each state.
    centres : pd.DataFrame, optional
        The places of the first states.

    Returns
    -------
    Figure
        A map, and a strip for each track.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> fixes = pd.DataFrame({"track": "a", "segment": 0, "x": [0, 1, 5], "y": [0, 1, 4], "state": [0, 0, 1]})
    >>> figure = pg.plot.plot_states(fixes, pd.DataFrame({"slow": [0.9, 0.8, 0.1], "fast": [0.1, 0.2, 0.9]}))
    """
    import matplotlib.pyplot as plt
    from matplotlib.lines import Line2D

    tracks = fixes["track"].unique()
    shown, colours = tracks[:_MOST_STRIPS], np.resize(_COLOURS, probabilities.shape[1])
    place = ["lon", "lat"] if "lon" in fixes else ["x", "y"]
    view = _view(pd.concat([fixes, centres])[place])
    heights = [np.clip(6.5 * view.shape, 2.5, 6), *[0.7] * len(shown)]
    figure, (chart, *strips) = plt.subplots(
        len(heights),
        figsize=(8, sum(heights) + 0.3 * len(heights)),
        height_ratios=heights,
        layout="constrained",
    )
    view.draw(chart)
    view.draw_tracks(chart, fixes.assign(time=0), color="0.6")
    chart.scatter(*view.place(*fixes[place].T.to_numpy()), 8, colours[fixes["state"]], linewidths=0, zorder=5)
    if centres is not None:
        marks = view.place(*centres[place].T.to_numpy())
        chart.scatter(*marks, 160, colours[: len(centres)], marker="*", edgecolors="black", zorder=6)
    for track, axes in zip(shown, strips, strict=True):
        _strip(axes, fixes[fixes["track"] == track], probabilities, colours)
        axes.set_ylabel(plain(track), rotation=0, horizontalalignment="right", verticalalignment="center")
    more = f" (the first {len(shown)} of {len(tracks)} tracks)" if len(shown) < len(tracks) else ""
    strips[0].set_title(f"Probability of each state{more}", fontsize="medium")
    dated = "time" in fixes and fixes["time"].dtype.kind == "M"
    strips[-1].set_xlabel("Time (UTC)" if dated else "Time" if "time" in fixes else "Fix")
    handles = [Line2D([], [], color=colour, marker="o", linestyle="") for colour in colours]
    figure.legend(handles, list(map(plain, probabilities)), title="State", loc="outside right upper")
    return figure


def _view(places: pd.DataFrame) -> Basemap:
    """The places, with a margin, and widened if they lie in a thin band."""
    geographic = "lon" in places
    west, south, east, north = (
        Box.around(*places.T.to_numpy()) if geographic else (*places.min(), *places.max())
    )
    across = np.cos(np.radians((south + north) / 2)) if geographic else 1.0
    size = max(across * (east - west), north - south)
    wider = max(0.05 * size, 0.2 * size - across * (east - west) / 2) / across
    taller = max(0.05 * size, 0.2 * size - (north - south) / 2)
    if not geographic:
        return Basemap((west - wider, south - taller, east + wider, north + taller), geographic=False)
    wider = min(wider, (360 - east + west) / 2)
    return Basemap((west - wider, max(south - taller, -90), east + wider, min(north + taller, 90)))


def _strip(axes: "Axes", fixes: pd.DataFrame, probabilities: pd.DataFrame, colours: Any) -> None:
    from matplotlib.dates import ConciseDateFormatter

    along = fixes["time"] if "time" in fixes else pd.Series(np.arange(len(fixes)), fixes.index)
    for rows in fixes.groupby("segment").groups.values():
        axes.stackplot(along[rows], probabilities.loc[rows].T, colors=list(colours), step="mid", linewidth=0)
    if along.dtype.kind == "M":
        axes.xaxis.set_major_formatter(
            ConciseDateFormatter(axes.xaxis.get_major_locator(), show_offset=False)
        )
    axes.margins(0)
    axes.set_yticks([0, 1])
