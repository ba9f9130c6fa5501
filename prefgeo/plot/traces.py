"""The paths of Markov chains, beside their histograms."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prefgeo.plot.style import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_traces(draws: pd.DataFrame, *, units: Mapping[str, str] | pd.Series | None = None) -> "Figure":
    """Draw the paths of Markov chains, beside their histograms.

    Parameters
    ----------
    draws : pd.DataFrame
        Indexed by chain and draw, with a column for each parameter.
    units : Mapping[str, str] or pd.Series, optional
        By column.

    Returns
    -------
    Figure
        One row of panels for each column that varies.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> index = pd.MultiIndex.from_product([range(2), range(50)])
    >>> figure = pg.plot.plot_traces(pd.DataFrame({"u": np.random.default_rng(0).normal(size=100)}, index))
    """
    import matplotlib.pyplot as plt

    names = [name for name in draws if draws[name].nunique() > 1] or list(draws)
    figure, rows = plt.subplots(
        len(names),
        2,
        figsize=(8, 0.6 + 1.4 * len(names)),
        width_ratios=[4, 1],
        sharey="row",
        squeeze=False,
        layout="constrained",
    )
    for name, (path, histogram) in zip(names, rows, strict=True):
        edges = np.histogram_bin_edges(draws[name], 30)
        for _, chain in draws[name].groupby(level=0):
            (line,) = path.plot(chain.to_numpy(), linewidth=0.5, alpha=0.7)
            histogram.hist(chain, edges, histtype="step", orientation="horizontal", color=line.get_color())
        unit = "" if units is None else units.get(name, "")
        path.set_title(plain(f"{name} ({unit})" if unit else name), loc="left", fontsize="medium")
        path.margins(x=0)
        histogram.set_xticks([])
    rows[-1, 0].set_xlabel("Draw")
    rows[-1, 1].set_xlabel("Density")
    return figure
