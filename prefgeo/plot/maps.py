"""A fit's map: the estimate beside its standard deviation."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.plot.basemap import Basemap
from prefgeo.plot.panels import blank_panels, centres, shade
from prefgeo.plot.predictions import at_depth, below_floor, by_variable, colour_sample, dated, informed
from prefgeo.plot.style import colour_map, plain

if TYPE_CHECKING:
    from matplotlib.animation import Animation
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MAPS = 24
_FIXES_IN_A_VEIL = 20_000  # the tracks of more are drawn fainter still, or they would hide the colours


def plot_map(
    prediction: xr.Dataset,
    *,
    tracks: pd.DataFrame | Callable[[xr.Dataset], pd.DataFrame] | None = None,
    regions: Mapping[str, shapely.Geometry] | None = None,
    land: shapely.Geometry | None = None,
    title: str | None = None,
) -> "Figure":
    """Draw the estimate beside its standard deviation. The estimate is hatched where the data say little.

    Parameters
    ----------
    prediction : xr.Dataset
        A map with `estimate` and `sd`, on lon and lat or on x and y. It may have several depths and variables.
        If it has the coordinate `floor`, in dbar, what lies below that is grey.
    tracks : pd.DataFrame or Callable[[xr.Dataset], pd.DataFrame], optional
        The fixes, as from `Tracks.to_frame`, or a function that gives them for one map. If there is a column `near`,
        the other fixes are drawn faintly.
    regions : Mapping[str, shapely.Geometry], optional
        Outlines to draw, by name, in the grid's own coordinates.
    land : shapely.Geometry, optional
        Land to draw besides the world's, in those coordinates.
    title : str, optional
        The heading. By default the quantity, with its depth and date.

    Returns
    -------
    Figure
        Two panels for each depth and variable.

    Raises
    ------
    InputError
        If the map has another dimension.

    Examples
    --------
    >>> import xarray as xr
    >>> import prefgeo as pg
    >>> tracks, truth = pg.simulate(seed=0)
    >>> figure = pg.plot.plot_map(xr.Dataset({"estimate": truth, "sd": truth / 10}), tracks=tracks.to_frame())
    """
    maps = _single_maps(prediction)
    basemap, figure, panels = _pairs_of_panels(maps[0]["estimate"], len(maps))
    _draw_maps(basemap, figure, panels, maps, maps, tracks, regions, land, title)
    return figure


def animate_map(
    prediction: xr.Dataset,
    *,
    tracks: Callable[[xr.Dataset], pd.DataFrame] | None = None,
    regions: Mapping[str, shapely.Geometry] | None = None,
    land: shapely.Geometry | None = None,
    title: str | None = None,
) -> "Animation":
    """Draw `plot_map` for each time, on one colour scale.

    Parameters
    ----------
    prediction : xr.Dataset
        Maps with the dimension `time`.
    tracks : Callable[[xr.Dataset], pd.DataFrame], optional
        A function that takes one time's map, and gives its fixes.
    regions : Mapping[str, shapely.Geometry], optional
        Outlines to draw, by name, in the grid's own coordinates.
    land : shapely.Geometry, optional
        Land to draw besides the world's, in those coordinates.
    title : str, optional
        The heading. By default the quantity, with its depth and date.

    Returns
    -------
    Animation
        Keep it with ``.save("maps.gif")``.

    Raises
    ------
    InputError
        If there is no dimension `time`.

    Examples
    --------
    >>> import xarray as xr
    >>> import prefgeo as pg
    >>> truth = pg.simulate(seed=0).truth.expand_dims(time=[1.0, 2.0])
    >>> pg.plot.animate_map(xr.Dataset({"estimate": truth, "sd": truth / 10})).save("maps.gif", writer="pillow")
    """
    from matplotlib.animation import FuncAnimation

    if "time" not in prediction.dims:
        raise InputError(
            "An animation needs the dimension time. Predict with a list of dates, as time=[...]."
        )
    runs = _single_maps(prediction)
    basemap, figure, panels = _pairs_of_panels(runs[0]["estimate"].isel(time=0), len(runs))
    cells: list[Any] = [axes.get_subplotspec() for axes in panels]

    def draw(step: int) -> list[Any]:
        figure.clear()
        now = [run.isel(time=step) for run in runs]
        fresh = [figure.add_subplot(cell) for cell in cells]
        _draw_maps(basemap, figure, fresh, now, runs, tracks, regions, land, title)
        return []

    return FuncAnimation(figure, draw, prediction.sizes["time"], init_func=list, interval=400)


def _single_maps(prediction: xr.Dataset) -> list[xr.Dataset]:
    """One for each variable and depth."""
    maps = by_variable(prediction)
    if not maps:
        raise InputError("A map needs an estimate and its sd, as from predict.")
    if "depth" in prediction.dims:
        maps = [each.isel(depth=number) for each in maps for number in range(prediction.sizes["depth"])]
    if len(maps) > _MOST_MAPS:
        raise InputError(f"That would be {2 * len(maps)} panels. Select some depths with .sel(depth=[...]).")
    return maps


def _draw_maps(
    basemap: Basemap,
    figure: "Figure",
    panels: Sequence["Axes"],
    maps: Sequence[xr.Dataset],
    scales: Sequence[xr.Dataset],
    tracks: pd.DataFrame | Callable[[xr.Dataset], pd.DataFrame] | None,
    regions: Mapping[str, shapely.Geometry] | None,
    land: shapely.Geometry | None,
    title: str | None,
) -> None:
    """Each map's colours span those of its `scale`."""
    for one, scale, left, right in zip(maps, scales, panels[::2], panels[1::2], strict=True):
        name = str(one["estimate"].long_name)
        fixes = tracks(one) if callable(tracks) else tracks
        shade(left, basemap, one["estimate"], colour_sample(scale), colour_map(name), scale["estimate"])
        shade(right, basemap, one["sd"], scale["sd"], colour_map("amp"), scale["sd"])
        left.set_title(
            str(one["estimate"].attrs.get("statistic", "estimate")).capitalize()
            if len(maps) == 1
            else plain(at_depth(name, one)),
            loc="left",
        )
        right.set_title("Standard deviation", loc="left")
        _hatch(left, basemap, ~informed(one))
        for axes, colour in ((left, "white"), (right, "black")):
            if fixes is not None:
                _draw_fixes(axes, basemap, fixes, colour)
            basemap.draw_regions(axes, regions or {})
            basemap.draw(axes, land)
    keys = {
        "hatched: mostly trend": not all(informed(one).all() for one in maps),
        "bold: data near this time": fixes is not None and "near" in fixes,
    }
    notes = [str(one.attrs.get("citation", "")).split("\n")[0]]
    if len(maps) > 1:
        name = "estimates"
        one = one.drop_vars("depth", errors="ignore")
        notes.insert(0, "; ".join(key for key, is_shown in keys.items() if is_shown))
    if any(below_floor(each["estimate"]).any() for each in maps):
        notes.insert(0, "grey: below the sea floor")
    for axes, (key, is_shown) in zip(panels, keys.items(), strict=False):
        if is_shown and len(maps) == 1:
            axes.set_title(key, loc="right", fontsize="small", color="0.4")
    figure.suptitle(plain(title or dated(name, one)), fontsize="x-large")
    if footer := "\n".join(note if len(note) < 130 else note[:127] + "…" for note in notes if note):
        figure.supxlabel(plain(footer), fontsize="x-small", color="0.4")


def _hatch(axes: "Axes", basemap: Basemap, where: xr.DataArray) -> None:
    if where.any():
        where = basemap.closed(where)
        hatches = axes.contourf(*centres(basemap, where), where, [0.5, 1.5], colors="none", hatches=["//"])
        hatches.set(hatchcolor=(1, 1, 1, 0.45), hatch_linewidth=0.6)


def _draw_fixes(axes: "Axes", basemap: Basemap, fixes: pd.DataFrame, colour: str) -> None:
    if "near" not in fixes:
        basemap.draw_tracks(axes, fixes, color=colour, alpha=0.85)
        return
    runs = (fixes["near"].ne(fixes["near"].shift()) | fixes["segment"].diff().ne(0)).cumsum()
    faint = 0.3 * min(1, np.sqrt(_FIXES_IN_A_VEIL / len(fixes)))
    basemap.draw_tracks(axes, fixes, color=colour, alpha=faint, linewidth=0.4)
    basemap.draw_tracks(axes, fixes.assign(segment=runs)[fixes["near"]], color=colour, linewidth=1.1)


def _pairs_of_panels(grid: xr.DataArray, pairs: int) -> tuple[Basemap, "Figure", list["Axes"]]:
    return blank_panels(grid, 2 * pairs, None if pairs == 1 else 2 if pairs <= 3 else 4)
