"""Animals' estimates against their population's."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prefgeo.plot.style import label, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 4


def plot_forest(
    own: pd.DataFrame,
    shrunken: pd.DataFrame,
    population: pd.DataFrame,
    new_animal: pd.DataFrame,
    *,
    logarithmic: Sequence[str] = (),
) -> "Figure":
    """Draw animals' estimates against their population's. Each table has `estimate`, `lower`, `upper` and `unit`.

    Parameters
    ----------
    own : pd.DataFrame
        Each animal's own estimates, indexed by animal and parameter.
    shrunken : pd.DataFrame
        Its shrunken ones, likewise. An animal that is not here is drawn as excluded.
    population : pd.DataFrame
        The means, indexed by parameter.
    new_animal : pd.DataFrame
        The range of a new animal, likewise.
    logarithmic : Sequence[str], optional
        The parameters to draw on a logarithmic axis.

    Returns
    -------
    Figure
        One panel for each parameter.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> fit = pg.population.fit(pd.DataFrame({"speed": [1.0, 2.0, 3.0, 4.0]}), np.full((4, 1, 1), 0.25))
    >>> figure = pg.plot.plot_forest(fit.individuals, fit.individuals, fit.parameters, fit.predict())
    """
    import matplotlib.pyplot as plt
    from matplotlib.ticker import LogFormatter

    animals, names = own.index.unique("animal"), new_animal.index
    excluded, places = ~animals.isin(shrunken.index.unique("animal")), np.arange(len(animals))
    rows, columns = -(-len(names) // _COLUMNS), min(len(names), _COLUMNS)
    size = (max(1.5 + 2.6 * columns, 7), 0.5 + rows * (1.2 + 0.24 * len(animals)))
    figure, grid = plt.subplots(rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained")
    for name, axes in zip(names, grid.flat, strict=False):
        alone, pooled = (table.xs(name, level="parameter").reindex(animals) for table in (own, shrunken))
        axes.axvspan(*new_animal.loc[name, ["lower", "upper"]], color="0.92", label="A new animal (95%)")
        axes.axvline(population.loc[name, "estimate"], color="black", linewidth=0.7)
        _intervals(axes, alone[~excluded], places[~excluded] - 0.17, "0.5", "o", "Alone")
        _intervals(axes, pooled, places + 0.17, "#0072b2", "s", "Shrunken")
        _intervals(axes, alone[excluded], places[excluded], "#d55e00", "x", "Excluded")
        _intervals(axes, population.loc[[name]], np.array([len(animals) + 0.3]), "black", "D", None)
        axes.set_xlabel(label(name, population.loc[name, "unit"]))
        axes.set_yticks([*places, len(animals) + 0.3], [*map(plain, animals), "Population"])
        axes.set_ylim(len(animals) + 1.1, -0.8)
        if name in logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
    for axes in grid.flat[len(names) :]:
        axes.remove()
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _intervals(
    axes: "Axes", table: pd.DataFrame, places: np.ndarray, colour: str, marker: str, legend: str | None
) -> None:
    if len(table):
        axes.hlines(places, table["lower"], table["upper"], color=colour, linewidth=1)
        axes.plot(table["estimate"], places, marker, color=colour, markersize=4, label=legend)
