"""Checks on residuals that should be independent and standard normal."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from prefgeo.plot.style import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAGS = 20


def plot_residuals(residuals: pd.DataFrame, titles: Mapping[str, str]) -> "Figure":
    """Draw residuals as a series, against normal quantiles, and by their correlation along the tracks.

    Parameters
    ----------
    residuals : pd.DataFrame
        With `track`, perhaps `time`, and a column for each kind of residual.
    titles : Mapping[str, str]
        The columns to draw, each with its heading.

    Returns
    -------
    Figure
        One row of panels for each.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> residuals = pd.DataFrame({"track": "a", "value": np.random.default_rng(0).normal(size=100)})
    >>> figure = pg.plot.plot_residuals(residuals, {"value": "Values"})
    """
    import matplotlib.pyplot as plt
    from matplotlib.dates import ConciseDateFormatter

    figure, rows = plt.subplots(
        len(titles),
        3,
        figsize=(11, 0.4 + 2.5 * len(titles)),
        width_ratios=[2, 1, 1.3],
        squeeze=False,
        layout="constrained",
    )
    for (series, quantiles, lags), (column, title) in zip(rows, titles.items(), strict=True):
        known = residuals.dropna(subset=column)
        values, dated = known[column], "time" in known
        series.plot(known["time"] if dated else known.index, values, ".", markersize=2)
        series.set(ylabel="Residual (sd)", xlabel="Time" if dated else "Row")
        series.set_title(plain(title), loc="left")
        if dated and known["time"].dtype.kind == "M":
            series.xaxis.set_major_formatter(ConciseDateFormatter(series.xaxis.get_major_locator()))

        quantiles.plot(
            ndtri((np.arange(len(values)) + 0.5) / len(values)), np.sort(values), ".", markersize=3
        )
        quantiles.axline((0, 0), slope=1, color="black", linewidth=0.7)
        quantiles.set(xlabel="Normal quantile", ylabel="Residual (sd)")

        centred, lag = values - values.mean(), np.arange(1, _LAGS + 1)
        products = [(centred * centred.groupby(known["track"]).shift(k)).sum() for k in lag]
        lags.bar(lag, np.array(products) / (centred**2).sum(), width=0.6)
        lags.axhspan(*np.array([-1.96, 1.96]) / np.sqrt(len(values)), color="0.88", zorder=0)
        lags.set(xlabel="Lag (fixes)", ylabel="Autocorrelation", xticks=[1, 5, 10, 15, 20])
    return figure
