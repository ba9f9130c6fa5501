"""Each tag's offset, drift and rejected values."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prefgeo.plot.style import label, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_tags(tables: Mapping[str, pd.DataFrame], z: float) -> "Figure":
    """A row of panels for each variable, with intervals of `z` standard errors."""
    import matplotlib.pyplot as plt
    from matplotlib.ticker import MaxNLocator

    size = (9.5, sum(1.1 + 0.22 * len(table) for table in tables.values()))
    layout = {"sharey": "row", "squeeze": False, "layout": "constrained", "width_ratios": [3, 3, 1.5]}
    figure, grid = plt.subplots(len(tables), 3, figsize=size, **layout)  # type: ignore[call-overload]
    for (variable, table), (of_offset, of_drift, of_rejected) in zip(tables.items(), grid, strict=True):
        places = np.arange(len(table))
        for axes, name, words in (
            (of_offset, "offset", "Offset"),
            (of_drift, "drift", "Drift over the record"),
        ):
            axes.axvline(0, color="black", linewidth=0.7)
            axes.errorbar(
                table[name], places, xerr=z * table[f"{name}_se"], fmt="o", color="#0072b2", markersize=4
            )
            axes.set_xlabel(label(f"{words} in {variable}", table["unit"].iloc[0]))
        of_rejected.barh(places, table["rejected"], color="#d55e00")
        of_rejected.set(xlabel="Values rejected", xlim=(0, 1.05 * max(table["rejected"].max(), 1)))
        of_rejected.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        of_offset.set_yticks(places, map(plain, table.index))
        of_offset.set_ylim(len(table) - 0.3, -0.7)
    return figure
