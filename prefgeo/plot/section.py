"""A vertical section."""

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import distance_transform_edt

from prefgeo.errors import InputError
from prefgeo.plot.basemap import Basemap
from prefgeo.plot.predictions import below_floor, dated
from prefgeo.plot.style import SEA_FLOOR, colour_map, is_logarithmic, label, log_colours, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINE = "crimson"


def plot_section(
    section: xr.Dataset,
    *,
    tracks: pd.DataFrame | None = None,
    levels: Sequence[float] = (),
    title: str | None = None,
) -> "Figure":
    """Draw a section's estimate above its standard deviation, beside a map of its line.

    Parameters
    ----------
    section : xr.Dataset
        One variable at one time, from `ProfileFit.section`. Its coordinate `floor` is drawn, if it has one.
    tracks : pd.DataFrame, optional
        Fixes to draw on the map.
    levels : Sequence[float], optional
        Depths to mark at the right.
    title : str, optional
        The heading. By default the quantity, with its depth and date.

    Returns
    -------
    Figure
        Three panels.

    Raises
    ------
    InputError
        If there are several variables or times, or the whole line is on land.

    Examples
    --------
    >>> import xarray as xr
    >>> import prefgeo as pg
    >>> places = {"depth": [10, 100], "distance": [0, 50], "x": ("distance", [0, 30]), "y": ("distance", [0, 40])}
    >>> estimate = xr.DataArray([[5.0, 6.0], [2.0, 2.5]], places, ["depth", "distance"])
    >>> figure = pg.plot.plot_section(xr.Dataset({"estimate": estimate, "sd": estimate / 10}))
    """
    import matplotlib.pyplot as plt

    if (
        "estimate" not in section
        or set(section["estimate"].dims) != {"depth", "distance"}
        or section.sizes["depth"] < 2
    ):
        raise InputError(
            "A section's figure needs one variable at one time, and at least two depths. Select them."
        )
    section = section.transpose("depth", "distance").sortby("depth")
    if not section["estimate"].count():
        raise InputError(
            "The whole line lies on land, below the sea floor or outside the mesh. "
            "Give its points as (longitude, latitude)."
        )
    figure, axes = plt.subplot_mosaic(
        [["estimate", "map"], ["sd", "map"]], figsize=(12, 6.2), width_ratios=[2.6, 1], layout="constrained"
    )
    name = str(section["estimate"].attrs.get("long_name", "estimate"))
    _shade(axes["estimate"], section["estimate"], name, fill(name, 24), levels)
    _shade(axes["sd"], section["sd"], "amp", "sd", levels)
    axes["estimate"].set_title("Estimate", loc="left")
    axes["sd"].set_title("Standard deviation", loc="left")
    axes["sd"].set_xlabel(label("distance from A to B", section["distance"].attrs.get("units", "")))
    if "poorly_informed" in section and section["poorly_informed"].any():
        hatches = axes["estimate"].contourf(
            section["distance"],
            section["depth"],
            section["poorly_informed"],
            [0.5, 1.5],
            colors="none",
            hatches=["//"],
        )
        hatches.set(hatchcolor=(1, 1, 1, 0.45), hatch_linewidth=0.6)
        axes["estimate"].set_title("hatched: mostly trend", loc="right", fontsize="small", color="0.4")
    _locate(axes["map"], section, tracks)
    figure.suptitle(plain(title or dated(name, section)), fontsize="x-large")
    return figure


def _shade(axes: "Axes", values: xr.DataArray, colours: str, name: str, levels: Sequence[float]) -> None:
    from matplotlib.ticker import MaxNLocator, ScalarFormatter

    shading: dict[str, Any] = {"locator": MaxNLocator(24, steps=[1, 2, 2.5, 5, 10])}
    marks: dict[str, Any] = {
        "ticks": MaxNLocator(6, steps=[1, 2, 5, 10]),
        "format": ScalarFormatter(useOffset=False),
    }
    if is_logarithmic(values):
        shading, marks = log_colours(float(values.min()), float(values.max()))
    if "floor" in values.coords:
        values = _with_floor_drawn(axes, values)
    filled = axes.contourf(values["distance"], values["depth"], values, cmap=colour_map(colours), **shading)
    axes.figure.colorbar(filled, ax=axes, pad=0.02, label=label(name, values.attrs.get("units", "")), **marks)
    axes.set(ylabel="pressure (dbar)", ylim=values["depth"].values[[-1, 0]], facecolor="0.85")
    for level in levels:
        axes.plot(1, level, "k<", markersize=4, clip_on=False, transform=axes.get_yaxis_transform())


def _with_floor_drawn(axes: "Axes", values: xr.DataArray) -> xr.DataArray:
    """Returns values that reach under the floor, since masked cells would leave steps beside it."""
    distance, floor = values["distance"], values["floor"]
    axes.plot(distance, floor, color="black", linewidth=0.8, zorder=3)
    is_dry = below_floor(values)
    if not is_dry.any():
        return values
    bottom = np.maximum(floor, values["depth"].max())
    axes.fill_between(distance, floor, bottom, color=SEA_FLOOR, linewidth=0, zorder=2)
    nearest = distance_transform_edt(is_dry.values, return_distances=False, return_indices=True)
    return values.copy(data=values.values[tuple(nearest)])


def _locate(axes: "Axes", section: xr.Dataset, tracks: pd.DataFrame | None) -> None:
    names = ["lon", "lat"] if "lon" in section.coords else ["x", "y"]
    line = np.array([section[name].values for name in names])
    shown = line if tracks is None else np.hstack([line, tracks[names].to_numpy().T])
    basemap = Basemap.beyond(shown[0], shown[1], geographic="lon" in names)
    if tracks is not None:
        basemap.draw_tracks(axes, tracks, color="0.45", linewidth=0.4)
    basemap.draw(axes)
    x, y = basemap.place(*line)
    axes.plot(x, y, color=_LINE, zorder=10)
    for end, letter in ((0, "A"), (-1, "B")):
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": _LINE}
        axes.text(x[end], y[end], letter, ha="center", va="center", bbox=box, zorder=11)
