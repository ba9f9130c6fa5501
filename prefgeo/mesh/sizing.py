"""How fine a mesh should be, from the data's extent and spacing."""

from numbers import Real

import numpy as np
from scipy.spatial import KDTree

from prefgeo.errors import InputError
from prefgeo.geo import PLANE, Domain

MAX_VERTICES = 1_000_000


def default_edge(xy: np.ndarray, domain: Domain = PLANE) -> float:
    """The data's spacing, kept between a 120th and a 50th of their extent."""
    across = domain.extent(xy)
    return float(np.clip(spacing(xy, domain), across / 120, across / 50))


def spacing(xy: np.ndarray, domain: Domain) -> float:
    """The length within which a usual fix has four others."""
    places = domain.embed(np.unique(xy, axis=0))
    return float(np.median(KDTree(places).query(places, k=[min(5, len(places))])[0]))


def positive(name: str, value: float, *, or_zero: bool = False) -> float:
    if not isinstance(value, Real) or not (0 < value < np.inf or (or_zero and value == 0)):
        raise InputError(f"{name} must be a positive length, not {value!r}.")
    return float(value)


def too_many_vertices(count: float, max_edge: float) -> InputError:
    enough = max_edge * np.sqrt(4 * count / MAX_VERTICES)
    return InputError(
        f"A max_edge of {max_edge:.3g} needs about {count:,.0f} vertices, and the limit is {MAX_VERTICES:,}. "
        f"Use a max_edge of {enough:.2g} or more. Lengths are km for geographic data."
    )
