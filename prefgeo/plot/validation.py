"""Figures of held-out predictions, of a map against a reference, and of one model's scores against another's."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from prefgeo.plot.basemap import Basemap
from prefgeo.plot.panels import blank_panels, shade
from prefgeo.plot.style import colour_map, label, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INK = "#1f4e79"
_IDEAL = {"color": "0.5", "linewidth": 0.8, "zorder": 0}


def plot_cross_validation(
    predictions: pd.DataFrame, name: str, units: str, title: str, *, logarithmic: bool = False
) -> "Figure":
    """`predictions` has lon and lat (or x and y), value, estimate, and sd or else the `standardised` error."""
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(13, 4.2), layout="constrained")
    where, against, calibration = figure.subplots(1, 3, width_ratios=[1.5, 1, 1])
    error = predictions["estimate"] - predictions["value"]
    _error_map(where, predictions, error, units)

    against.scatter(predictions["value"], predictions["estimate"], s=8, color=_INK, alpha=0.4, linewidths=0)
    if logarithmic:
        against.set(xscale="log", yscale="log")
    against.axline(
        *((end, end) for end in predictions["value"].mean() + np.array([0, predictions["value"].std()])),
        **_IDEAL,
    )
    against.set(xlabel=label(f"measured {name}", units), ylabel=label(f"predicted {name}", units))
    against.set_title("Held-out values", loc="left")

    levels = np.linspace(0, 0.999, 200)
    z = np.sort(predictions.get("standardised", error / predictions["sd"]).abs().dropna())
    calibration.plot(levels, np.searchsorted(z, ndtri((1 + levels) / 2)) / max(len(z), 1), color=_INK)
    calibration.axline((0, 0), slope=1, **_IDEAL)
    calibration.set(
        xlim=(0, 1), ylim=(0, 1), xlabel="interval's probability", ylabel="share of values inside"
    )
    calibration.set_title("Coverage", loc="left")
    figure.suptitle(plain(title), fontsize="x-large")
    return figure


def plot_comparison(maps: xr.Dataset, tracks: pd.DataFrame | None = None) -> "Figure":
    """`maps` has estimate, reference and error."""
    basemap, figure, every_axes = blank_panels(maps["estimate"], 3)
    estimate = maps["estimate"].where(maps["reference"].notnull())
    pooled = np.concatenate([estimate.values.ravel(), maps["reference"].values.ravel()])
    colours = colour_map(str(estimate.attrs.get("long_name", "")))
    shade(every_axes[0], basemap, estimate, pooled, colours)
    shade(every_axes[1], basemap, maps["reference"], pooled, colours)
    _shade_centred(every_axes[2], basemap, maps["error"])
    for axes, title in zip(every_axes, ("Estimate", "Reference", "Difference"), strict=True):
        _finish(axes, basemap, tracks, title)
    figure.suptitle(plain(maps.attrs.get("title", "")), fontsize="x-large")
    return figure


def plot_score_differences(differences: xr.Dataset, tracks: pd.DataFrame | None = None) -> "Figure":
    """`differences` has the maps rmspe and lign, and mign by set."""
    basemap, figure, (left, middle, right) = blank_panels(differences["rmspe"], 3)
    for axes, name in ((left, "rmspe"), (right, "lign")):
        _shade_centred(axes, basemap, differences[name])
        _finish(axes, basemap, tracks, f"{name.upper()} by place")
    middle.hist(differences["mign"].dropna("set"), bins="auto", color=_INK, edgecolor="white")
    middle.axvline(0, color="black", linewidth=0.8)
    middle.set(xlabel="difference in MIGN", ylabel="sets", box_aspect=float(np.clip(basemap.shape, 0.3, 1.5)))
    middle.locator_params(axis="y", integer=True)
    middle.locator_params(axis="x", nbins=5)
    middle.set_title("MIGN by set", loc="left")
    figure.suptitle(
        plain(f"Scores of {differences.attrs['title']}: negative favours the first"), fontsize="x-large"
    )
    return figure


def _error_map(axes: "Axes", places: pd.DataFrame, error: pd.Series, units: str) -> None:
    geographic = "lon" in places
    first, second = (places[name] for name in (("lon", "lat") if geographic else "xy"))
    basemap = Basemap.beyond(first, second, geographic=geographic)
    x, y = basemap.place(first, second)
    limit, lost = error.abs().quantile(0.99), error.isna().to_numpy()
    style = {"s": 14, "edgecolors": "0.4", "linewidths": 0.15, "zorder": 5}
    dots = axes.scatter(x, y, c=error, cmap=colour_map("balance"), vmin=-limit, vmax=limit, **style)  # type: ignore[arg-type]
    if lost.any():
        axes.scatter(x[lost], y[lost], s=10, marker="x", color="0.3", linewidths=0.6, label="not predicted")
        axes.legend()
    axes.figure.colorbar(
        dots, ax=axes, pad=0.02, extend="both", label=label("predicted minus measured", units)
    )
    _finish(axes, basemap, None, "Errors")


def _shade_centred(axes: "Axes", basemap: Basemap, grid: xr.DataArray) -> None:
    shade(axes, basemap, grid, np.r_[grid.values.ravel(), -grid.values.ravel()], colour_map("balance"))


def _finish(axes: "Axes", basemap: Basemap, tracks: pd.DataFrame | None, title: str) -> None:
    if tracks is not None:
        basemap.draw_tracks(axes, tracks, color="black")
    basemap.draw(axes)
    axes.set_title(title, loc="left")
