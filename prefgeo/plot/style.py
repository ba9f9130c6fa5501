"""What every figure shares: labels, colour maps and saving."""

import re
from functools import cache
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
    >>> symbol("1 / degree_Celsius²")
    '1 / °C²'
    """
    units = re.sub(r"^1($| (?!/))", "", units)
    return re.sub(r"[^\s²³()]+", lambda word: _SYMBOLS.get(word[0], word[0]), units)


def label(name: object, units: str = "") -> str:
    return plain(f"{name} ({symbol(units)})" if symbol(units) else name)


def colour_map(name: str) -> Any:
    from matplotlib.colors import ListedColormap

    return ListedColormap(colour_table(name), name)


@cache
def colour_table(name: str) -> np.ndarray:
    """Rows of red, green and blue: a cmocean map by its own name, or the usual one for the quantity in `name`."""
    chosen = next((usual for quantity, usual in _COLOUR_MAPS.items() if quantity in name.lower()), name)
    # cmocean's tables are read directly: importing it builds every map, by a call that matplotlib is withdrawing.
    tables = {path.name: path for path in distribution("cmocean").files or ()}
    if table := tables.get(f"{chosen}-rgb.txt"):
        return np.loadtxt(table.read_text().splitlines())
    from matplotlib import colormaps

    return colormaps["viridis"](np.arange(256))[:, :3]


def is_logarithmic(grid: "DataArray") -> bool:
    """Whether it is from a fit of logarithms. Arithmetic may have kept that attribute and changed the values."""
    return grid.attrs.get("transform") == "log" and not (grid <= 0).any()


def round_step(span: float, most: int, steps: tuple[int, ...] = (1, 2, 5, 10)) -> float:
    """The least round number that cuts a span into no more than `most` parts."""
    decade = 10 ** np.floor(np.log10(span / most))
    return float(decade * next(step for step in steps if decade * step * most >= span * (1 - 1e-9)))


def round_ticks(low: float, high: float, most: int, steps: tuple[int, ...] = (1, 2, 5, 10)) -> list[float]:
    """
    >>> round_ticks(-0.3, 1.1, 4)
    [0.0, 0.5, 1.0]
    """
    step = round_step(high - low, most, steps)
    counts = np.arange(np.ceil(low / step - 1e-9), high / step + 1e-9)
    return [float(f"{count * step:.10g}") + 0.0 for count in counts]


def log_ticks(low: float, high: float) -> list[float]:
    """Up to eight round numbers from `low` to `high`.

    >>> log_ticks(0.4, 12)
    [0.5, 1.0, 2.0, 5.0, 10.0]
    """
    decades = np.log10(high / low)
    if decades < 1:
        return round_ticks(low, high, 7)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1, max(np.ceil(decades / 7), 1))
    ticks = np.outer(powers, [1, 2, 5] if decades < 2.3 else [1, 3] if decades < 3.5 else [1]).ravel()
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
