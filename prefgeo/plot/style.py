"""What every figure shares: labels, colour maps and saving."""

from importlib.metadata import distribution
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from prefgeo.errors import InputError
from prefgeo.files import PathLike, atomic_write

if TYPE_CHECKING:
    from matplotlib.animation import Animation
    from matplotlib.figure import Figure
    from xarray import DataArray

FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
SEA_FLOOR = "#8f8f8f"
_SYMBOLS = {
    "degree_Celsius": "°C",
    "degree_Fahrenheit": "°F",
    "km-1": "km⁻¹",
    "s-1": "s⁻¹",
    "s-2": "s⁻²",
    "m2": "m²",
    "m-2": "m⁻²",
    "m-3": "m⁻³",
    "1": "",
}
_COLOUR_MAPS = {
    "gradient": "tempo",
    "temperature": "thermal",
    "heat": "thermal",
    "density": "dense",
    "salinity": "haline",
    "chlorophyll": "algae",
    "oxygen": "matter",
}


def plain(text: object) -> str:
    """A user's text, kept from being read as mathematics.

    >>> print(plain("$x$"))
    \\$x\\$
    """
    return str(text).replace("$", r"\$")


def symbol(units: str) -> str:
    """CF units as people write them.

    >>> symbol("degree_Celsius km-1")
    '°C km⁻¹'
    """
    return " ".join(_SYMBOLS.get(word, word) for word in units.split()).strip() if units != "1" else ""


def label(name: object, units: str = "") -> str:
    return plain(f"{name} ({symbol(units)})" if symbol(units) else name)


def colour_map(name: str) -> Any:
    """A cmocean map by its own name, or the usual one for the quantity that `name` mentions."""
    from matplotlib.colors import ListedColormap

    chosen = next((usual for quantity, usual in _COLOUR_MAPS.items() if quantity in name.lower()), name)
    # cmocean's tables are read directly: importing it builds every map, by a call that matplotlib is withdrawing.
    tables = {path.name: path for path in distribution("cmocean").files or ()}
    table = tables.get(f"{chosen}-rgb.txt")
    return ListedColormap(np.loadtxt(table.read_text().splitlines()), chosen) if table else "viridis"


def is_logarithmic(grid: "DataArray") -> bool:
    """Whether it is from a fit of logarithms. Arithmetic may have kept that attribute and changed the values."""
    return grid.attrs.get("transform") == "log" and not (grid <= 0).any()


def log_ticks(low: float, high: float) -> list[float]:
    """Up to eight round numbers from `low` to `high`.

    >>> log_ticks(0.4, 12)
    [0.5, 1.0, 2.0, 5.0, 10.0]
    """
    from matplotlib.ticker import MaxNLocator

    decades = np.log10(high / low)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1, max(np.ceil(decades / 7), 1))
    ticks = np.outer(powers, [1, 2, 5] if decades < 2.3 else [1, 3] if decades < 3.5 else [1]).ravel()
    if decades < 1:
        ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
    return [float(f"{tick:.10g}") for tick in ticks if low <= tick <= high]


def log_colours(low: float, high: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """Arguments for `contourf`, and for its `colorbar`."""
    from matplotlib.colors import LogNorm

    high = max(high, 1.001 * low)
    shading = {"levels": np.geomspace(low, high, 21), "norm": LogNorm(low, high), "extend": "both"}
    return shading, {"ticks": log_ticks(low, high), "format": "%g"}


def check_figure_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(
            f"Cannot write a figure to {path}. End its name with one of {', '.join(FIGURE_SUFFIXES)}."
        )


def save_figure(figure: "Figure", path: PathLike) -> None:
    check_figure_path(path)
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=160)


def save_animation(animation: "Animation", path: PathLike) -> None:
    with atomic_write(path) as temporary:
        animation.save(temporary, writer="pillow", dpi=90)
