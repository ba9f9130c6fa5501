"""Maps of gridded values."""

import calendar
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.ndimage import distance_transform_edt

from prefgeo.errors import InputError
from prefgeo.plot.basemap import Basemap
from prefgeo.plot.style import SEA_FLOOR, colour_map, is_logarithmic, label, log_colours, plain

if TYPE_CHECKING:
    from matplotlib.animation import Animation
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MAPS = 24
_NEAR_SURFACE = (
    10.0  # dbar. Deeper down, the floor's colour goes under the coast too, and so leaves no fringe
)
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


def by_variable(prediction: xr.Dataset) -> list[xr.Dataset]:
    """Each variable's maps under the usual names, whether the prediction has one or several."""
    prefixes = {str(name): f"{name}_" for name in prediction} | {"estimate": ""}
    variables = []
    for name, prefix in prefixes.items():
        if name in prediction and f"{prefix}sd" in prediction:
            estimate = prediction[name]
            arrays = {
                "estimate": estimate.assign_attrs(long_name=estimate.attrs.get("long_name", "estimate")),
                "sd": prediction[f"{prefix}sd"],
                "poorly_informed": prediction.get(f"{prefix}poorly_informed", xr.zeros_like(estimate, bool)),
            }
            arrays |= {
                end: prediction[prefix + end] for end in ("lower", "upper") if prefix + end in prediction
            }
            variables.append(xr.Dataset(arrays, attrs=prediction.attrs | {"variable": name}))
    return variables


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
        _shade(left, basemap, one["estimate"], colour_sample(scale), colour_map(name), scale["estimate"])
        _shade(right, basemap, one["sd"], scale["sd"], colour_map("amp"), scale["sd"])
        left.set_title(
            str(one["estimate"].attrs.get("statistic", "estimate")).capitalize()
            if len(maps) == 1
            else plain(_at_depth(name, one)),
            loc="left",
        )
        right.set_title("Standard deviation", loc="left")
        _hatch(left, basemap, ~_informed(one))
        for axes, colour in ((left, "white"), (right, "black")):
            if fixes is not None:
                _draw_fixes(axes, basemap, fixes, colour)
            basemap.draw_regions(axes, regions or {})
            basemap.draw(axes, land)
    keys = {
        "hatched: mostly trend": not all(_informed(one).all() for one in maps),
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
        hatches = axes.contourf(*_centres(basemap, where), where, [0.5, 1.5], colors="none", hatches=["//"])
        hatches.set(hatchcolor=(1, 1, 1, 0.45), hatch_linewidth=0.6)


def _draw_fixes(axes: "Axes", basemap: Basemap, fixes: pd.DataFrame, colour: str) -> None:
    if "near" not in fixes:
        basemap.draw_tracks(axes, fixes, color=colour, alpha=0.85)
        return
    runs = (fixes["near"].ne(fixes["near"].shift()) | fixes["segment"].diff().ne(0)).cumsum()
    faint = 0.3 * min(1, np.sqrt(_FIXES_IN_A_VEIL / len(fixes)))
    basemap.draw_tracks(axes, fixes, color=colour, alpha=faint, linewidth=0.4)
    basemap.draw_tracks(axes, fixes.assign(segment=runs)[fixes["near"]], color=colour, linewidth=1.1)


def below_floor(grid: xr.DataArray) -> xr.DataArray:
    """Where a map has no value because the sea is not so deep."""
    depth = grid.coords.get("layer_top", grid.coords.get("depth"))
    if depth is None or "floor" not in grid.coords:
        return xr.zeros_like(grid, bool)
    return grid.isnull() & (grid["floor"] < depth) & ((grid["floor"] > 0) | (depth > _NEAR_SURFACE))


def colour_sample(prediction: xr.Dataset) -> xr.DataArray:
    """Colours follow the water that was measured: a trend carried to the corners would take most of them."""
    measured = prediction["estimate"].where(_informed(prediction))
    return prediction["estimate"] if measured.count() < prediction["estimate"].count() / 3 else measured


def _informed(prediction: xr.Dataset) -> xr.DataArray:
    return ~prediction.get("poorly_informed", xr.zeros_like(prediction["estimate"], bool)).astype(bool)


def plot_panels(
    panels: Mapping[str, xr.DataArray],
    *,
    tracks: pd.DataFrame | Mapping[str, pd.DataFrame] | None = None,
    centred: bool = False,
    shared: bool = True,
    title: str | None = None,
) -> "Figure":
    """Draw several grids side by side.

    Parameters
    ----------
    panels : Mapping[str, xr.DataArray]
        The grids, by heading.
    tracks : pd.DataFrame or Mapping[str, pd.DataFrame], optional
        Fixes to draw on each, or each one's own by its heading.
    centred : bool, default False
        Centre the colours on zero, as for differences.
    shared : bool, default True
        Use one colour scale for them all.
    title : str, optional
        The heading of the whole figure.

    Returns
    -------
    Figure
        One map for each grid.

    Examples
    --------
    >>> import prefgeo as pg
    >>> figure = pg.plot.plot_panels({"One": pg.simulate(seed=0).truth, "Another": pg.simulate(seed=1).truth})
    """
    first = next(iter(panels.values()))
    basemap, figure, every_axes = _panels(first, len(panels))
    pooled = np.concatenate([grid.values.ravel() for grid in panels.values()]).astype(float)
    for axes, (heading, grid) in zip(every_axes, panels.items(), strict=True):
        sample, described = (pooled, first) if shared else (grid.values.astype(float), grid)
        colours = colour_map("balance" if centred else str(described.attrs.get("long_name", described.name)))
        _shade(axes, basemap, grid, np.r_[sample, -sample] if centred else sample, colours)
        if tracks is not None:
            fixes = tracks if isinstance(tracks, pd.DataFrame) else tracks[heading]
            basemap.draw_tracks(axes, fixes, color="black" if centred else "white")
        basemap.draw(axes)
        axes.set_title(plain(heading), loc="left")
    if title:
        figure.suptitle(plain(title), fontsize="x-large")
    return figure


def plot_residency(residency: xr.Dataset, path: pd.DataFrame) -> "Figure":
    """The `days` in each cell, the regions whose `level` is 50% and 95%, and a track."""
    from matplotlib.lines import Line2D

    basemap, figure, (axes,) = _panels(residency["days"], 1)
    _shade(axes, basemap, residency["days"], residency["days"], colour_map("tempo"))
    level = basemap.closed(residency["level"])
    styles = {0.5: "solid", 0.95: "dashed"}
    axes.contour(
        *_centres(basemap, level), level, list(styles), colors="C1", linestyles=list(styles.values())
    )
    basemap.draw_tracks(axes, path, linewidth=0.8)
    basemap.draw(axes)
    keys = [
        Line2D([], [], color="C1", ls=style, label=f"{share:.0%} of the time")
        for share, style in styles.items()
    ]
    keys.append(Line2D([], [], color="black", linewidth=0.8, label="Most probable track"))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    axes.set_title("Residency", loc="left")
    return figure


def dated(name: str, prediction: xr.Dataset) -> str:
    """The quantity, its depth and its date, which a slice of many maps has only as coordinates."""
    known = {key: item.values[()] for key, item in prediction.coords.items() if item.ndim == 0}
    title = _at_depth(name, prediction)
    if "month" in known:
        return f"{title}, {calendar.month_name[int(known['month'])]}"
    if "period_start" in known:
        return f"{title}, mean from {time_in_words(known['period_start'])} to {time_in_words(known['period_end'])}"
    time = known.get("time", known.get("date"))
    return title if pd.isna(time) else f"{title}, {time_in_words(time)}"


def _at_depth(name: str, prediction: xr.Dataset) -> str:
    title = name[:1].upper() + name[1:]
    depth = prediction.coords.get("depth")
    has_depth = name.count("dbar") > name.count("relative to")
    if depth is None or depth.ndim or has_depth or depth.attrs.get("units") != "dbar":
        return title
    return f"{title} at {float(depth):g} dbar"


def time_in_words(time: Any) -> str:
    if isinstance(time, Real):
        return f"time {time:.6g}"
    date = pd.Timestamp(time)
    return f"{date.day} {date:%B %Y}"


def _pairs_of_panels(grid: xr.DataArray, pairs: int) -> tuple[Basemap, "Figure", list["Axes"]]:
    return _panels(grid, 2 * pairs, None if pairs == 1 else 2 if pairs <= 3 else 4)


def _panels(
    grid: xr.DataArray, count: int, columns: int | None = None
) -> tuple[Basemap, "Figure", list["Axes"]]:
    import matplotlib.pyplot as plt

    if set(grid.dims) not in ({"lon", "lat"}, {"x", "y"}):
        raise InputError(
            f"A map needs the dimensions lon and lat, or x and y; got {grid.dims}. Select one of any other."
        )
    geographic = "lon" in grid.dims
    basemap = Basemap.around(
        *(grid[name] for name in (("lon", "lat") if geographic else "xy")), geographic=geographic
    )
    columns = columns or (1 if basemap.shape < 0.45 else min(count, 2 if count == 4 else 3))
    rows, width = -(-count // columns), {1: 8.0, 2: 5.2}.get(columns, 3.6)
    height = float(np.clip(width * basemap.shape, 1.5, 5.5))
    size = (columns * (max(min(width, height / basemap.shape), 2.5) + 1.5), rows * (height + 0.65) + 0.6)
    figure = plt.figure(figsize=size, layout="compressed")
    return basemap, figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _centres(basemap: Basemap, grid: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    return basemap.place(
        *np.meshgrid(*(grid[name] for name in (("lon", "lat") if basemap.geographic else "xy")))
    )


def _shade(
    axes: "Axes", basemap: Basemap, grid: xr.DataArray, sample: Any, colours: Any, shown: Any = None
) -> None:
    """The colours span `sample`, and the bar has arrows if the grid, or all that is `shown`, goes beyond them."""
    from matplotlib.ticker import MaxNLocator

    grid = basemap.closed(grid)
    values = grid.values.astype(float)
    if (is_dry := below_floor(grid)).any():
        axes.contourf(*_centres(basemap, grid), is_dry, [0.5, 1.5], colors=SEA_FLOOR, zorder=2)
    if not np.isfinite(values).any():
        return
    if basemap.geographic:  # Reach one cell under the coast, or masked cells leave a white fringe beside it.
        distance, nearest = distance_transform_edt(np.isnan(values), return_indices=True)
        values = np.where(distance < 1.5, values[tuple(nearest)], np.nan)
    low, high = np.nanpercentile(sample, [0.2, 99.8])
    levels = np.asarray(MaxNLocator(20, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    shown = values if shown is None else shown
    beyond = (np.nanmin(shown) < levels[0]) + 2 * (np.nanmax(shown) > levels[-1])
    extend = ("neither", "min", "max", "both")[beyond]
    ticks = [
        t for t in MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high) if levels[0] <= t <= levels[-1]
    ]
    shading: dict[str, Any] = {"levels": levels, "extend": extend}
    marks: dict[str, Any] = {"ticks": ticks}
    if is_logarithmic(grid) and low > 0:
        shading, marks = log_colours(low, high)
    filled = axes.contourf(*_centres(basemap, grid), values, cmap=colours, **shading)
    bar = axes.figure.colorbar(filled, ax=axes, pad=0.02, aspect=25, **marks)
    quantity = str(grid.attrs.get("long_name", grid.name or "value")).replace(
        "standard deviation of", "sd of"
    )
    bar.set_label(label(quantity if len(quantity) < 34 else grid.name, str(grid.attrs.get("units", ""))))
