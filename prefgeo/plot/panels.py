"""Any gridded values, each on a map with its colour bar."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import distance_transform_edt

from prefgeo.errors import InputError
from prefgeo.plot.basemap import Basemap
from prefgeo.plot.predictions import below_floor
from prefgeo.plot.style import SEA_FLOOR, colour_map, is_logarithmic, label, log_colours, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
    basemap, figure, every_axes = blank_panels(first, len(panels))
    pooled = np.concatenate([grid.values.ravel() for grid in panels.values()]).astype(float)
    for axes, (heading, grid) in zip(every_axes, panels.items(), strict=True):
        sample, described = (pooled, first) if shared else (grid.values.astype(float), grid)
        colours = colour_map("balance" if centred else str(described.attrs.get("long_name", described.name)))
        shade(axes, basemap, grid, np.r_[sample, -sample] if centred else sample, colours)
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

    basemap, figure, (axes,) = blank_panels(residency["days"], 1)
    shade(axes, basemap, residency["days"], residency["days"], colour_map("tempo"))
    level = basemap.closed(residency["level"])
    styles = {0.5: "solid", 0.95: "dashed"}
    axes.contour(*centres(basemap, level), level, list(styles), colors="C1", linestyles=list(styles.values()))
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


def blank_panels(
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


def centres(basemap: Basemap, grid: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    return basemap.place(
        *np.meshgrid(*(grid[name] for name in (("lon", "lat") if basemap.geographic else "xy")))
    )


def shade(
    axes: "Axes", basemap: Basemap, grid: xr.DataArray, sample: Any, colours: Any, shown: Any = None
) -> None:
    """The colours span `sample`, and the bar has arrows if the grid, or all that is `shown`, goes beyond them."""
    from matplotlib.ticker import MaxNLocator

    grid = basemap.closed(grid)
    values = grid.values.astype(float)
    if (is_dry := below_floor(grid)).any():
        axes.contourf(*centres(basemap, grid), is_dry, [0.5, 1.5], colors=SEA_FLOOR, zorder=2)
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
    filled = axes.contourf(*centres(basemap, grid), values, cmap=colours, **shading)
    bar = axes.figure.colorbar(filled, ax=axes, pad=0.02, aspect=25, **marks)
    quantity = str(grid.attrs.get("long_name", grid.name or "value")).replace(
        "standard deviation of", "sd of"
    )
    bar.set_label(label(quantity if len(quantity) < 34 else grid.name, str(grid.attrs.get("units", ""))))
