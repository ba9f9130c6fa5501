"""The unknowns of a model: parameters, which are optimised, and latent vectors, which are integrated out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from prefgeo.errors import InputError
from prefgeo.registry import savable

_TRANSFORMS: dict[str, Any] = {
    "identity": (np.asarray, np.asarray, np.ones_like, (-np.inf, np.inf)),
    "log": (np.log, np.exp, np.exp, (0.0, np.inf)),
    "logit": (logit, expit, lambda x: expit(x) * expit(-x), (0.0, 1.0)),
}


@savable("inference.Parameter")
@dataclass(frozen=True)
class Parameter:
    """One number to estimate. It is stated on its natural scale, and terms see it on its working scale.

    Parameters
    ----------
    name : str
        Its row in the table of estimates.
    start : float
        Where the search begins.
    transform : Literal["identity", "log", "logit"], default "identity"
        From the natural scale to the working one.
    unit : str, optional
        For the table.
    typical : float, default 1.0
        A sizeable change on the working scale. It bounds each step of the search.
    bounds : tuple[float, float], optional
        Its limits, on the natural scale.
    prior : tuple[float, float], optional
        The mean and standard deviation of a normal prior on the working scale.
    fixed : bool, default False
        Whether to hold it at `start`.

    Examples
    --------
    >>> float(Parameter("noise_sd", 0.3, "log").to_natural(0.0))
    1.0
    """

    name: str
    start: float
    transform: Literal["identity", "log", "logit"] = "identity"
    unit: str = ""
    typical: float = 1.0
    bounds: tuple[float, float] | None = None
    prior: tuple[float, float] | None = None
    fixed: bool = False

    def to_working(self, natural: ArrayLike) -> np.ndarray:
        """Transform values.

        Parameters
        ----------
        natural : ArrayLike
            Values on the natural scale.

        Returns
        -------
        np.ndarray
            On the working scale.
        """
        with np.errstate(divide="ignore"):
            return _TRANSFORMS[self.transform][0](natural)

    def to_natural(self, working: ArrayLike) -> np.ndarray:
        """Transform values back.

        Parameters
        ----------
        working : ArrayLike
            Values on the working scale.

        Returns
        -------
        np.ndarray
            On the natural scale.
        """
        with np.errstate(over="ignore"):
            return _TRANSFORMS[self.transform][1](working)

    def natural_slope(self, working: ArrayLike) -> np.ndarray:
        """The derivative of `to_natural`.

        Parameters
        ----------
        working : ArrayLike
            Values on the working scale.

        Returns
        -------
        np.ndarray
            At each value.
        """
        return _TRANSFORMS[self.transform][2](working)

    @property
    def domain(self) -> tuple[float, float]:
        return _TRANSFORMS[self.transform][3]

    @property
    def working_bounds(self) -> np.ndarray:
        return self.to_working(np.array(self.domain if self.fixed or not self.bounds else self.bounds, float))

    def fixed_at(self, value: float) -> "Parameter":
        """Hold the parameter.

        Parameters
        ----------
        value : float
            On the natural scale.

        Returns
        -------
        Parameter
            A copy.

        Raises
        ------
        InputError
            If the transform does not allow that value.
        """
        low, high = self.domain
        if not isinstance(value, Real) or not low < value < high:
            raise InputError(f"{self.name} must be a number between {low:g} and {high:g}, not {value!r}.")
        return replace(self, start=float(value), fixed=True)


def adjust(
    parameters: Sequence[Parameter],
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> list[Parameter]:
    """Hold some parameters, and move the starts of others.

    Parameters
    ----------
    parameters : Sequence[Parameter]
        All of them.
    fixed : Mapping[str, float], optional
        Parameters to hold at given values, by name.
    start : Mapping[str, float], optional
        New starts, by name. Unknown names are passed over.

    Returns
    -------
    list[Parameter]
        Copies, in the same order.

    Raises
    ------
    InputError
        If `fixed` names a parameter that is not there.

    Examples
    --------
    >>> [p.fixed for p in adjust([Parameter("a", 0.0), Parameter("b", 0.0)], fixed={"b": 2})]
    [False, True]
    """
    fixed, start = fixed or {}, start or {}
    names = [parameter.name for parameter in parameters]
    if unknown := [name for name in fixed if name not in names]:
        raise InputError(f"The model has no parameter {unknown[0]!r} to fix. It has: {', '.join(names)}.")
    started = [replace(p, start=start[p.name]) if p.name in start and not p.fixed else p for p in parameters]
    return [p.fixed_at(fixed[p.name]) if p.name in fixed else p for p in started]


@savable("inference.Latent")
@dataclass(frozen=True)
class Latent:
    """A vector of random effects, which a fit integrates out. Index it to get a `Linear`.

    Parameters
    ----------
    name : str
        It must differ from those of the model's other unknowns.
    size : int
        Its length.
    start : np.ndarray or float, optional
        Where the search for its mode begins.

    Examples
    --------
    >>> walk = Latent("walk", 4)
    >>> len(walk[1:] - walk[:-1])
    3
    """

    name: str
    size: int
    start: np.ndarray | float = field(default=0.0, compare=False)

    def through(self, matrix: sp.sparray) -> "Linear":
        """Multiply it by a matrix.

        Parameters
        ----------
        matrix : sp.sparray
            Shape (rows, size).

        Returns
        -------
        Linear
            One row for each of the matrix's.
        """
        return Linear({self: sp.csr_array(matrix)}, np.zeros(matrix.shape[0]))

    def __getitem__(self, index: Any) -> "Linear":
        return self.through(sp.eye_array(self.size, format="csr"))[index]


@savable("inference.Linear")
@dataclass(frozen=True, eq=False)
class Linear:
    """One number a row: a fixed sparse combination of latent values and working parameters, plus a constant.

    Add and subtract them, multiply one by numbers, and index its rows.

    Parameters
    ----------
    parts : Mapping[Latent | Parameter, sp.csr_array]
        For each unknown, its matrix.
    constant : np.ndarray
        One for each row.

    Examples
    --------
    >>> import numpy as np
    >>> from prefgeo.inference import Latent, Layout, Linear, Parameter
    >>> walk, drift = Latent("walk", 3), Parameter("drift", 0.0)
    >>> residual = walk[1:] - walk[:-1] - Linear.repeat(drift, 2) * np.array([1.0, 2.0])
    >>> Layout([walk], [drift]).evaluate(residual, np.array([0.0, 1.0, 5.0]), np.array([1.0]))
    array([0., 2.])
    """

    parts: Mapping[Latent | Parameter, sp.csr_array]
    constant: np.ndarray

    __array_ufunc__ = None  # so that `array * linear` comes to __rmul__

    @classmethod
    def known(cls, values: np.ndarray) -> "Linear":
        """Rows with no unknowns.

        Parameters
        ----------
        values : np.ndarray
            One for each row.

        Returns
        -------
        Linear
            Those constants.
        """
        return cls({}, np.asarray(values, float))

    @classmethod
    def combine(cls, parameters: Sequence[Parameter], design: np.ndarray) -> "Linear":
        """A regression on some parameters.

        Parameters
        ----------
        parameters : Sequence[Parameter]
            The parameters.
        design : np.ndarray
            Shape (rows, parameters).

        Returns
        -------
        Linear
            ``design @ parameters``.
        """
        parts = {p: sp.csr_array(design[:, [j]].astype(float)) for j, p in enumerate(parameters)}
        return cls(dict(parts.items()), np.zeros(len(design)))

    @classmethod
    def repeat(cls, parameter: Parameter, rows: int) -> "Linear":
        """The same parameter in every row.

        Parameters
        ----------
        parameter : Parameter
            The parameter.
        rows : int
            How many.

        Returns
        -------
        Linear
            Its working value.
        """
        return cls.combine([parameter], np.ones((rows, 1)))

    @classmethod
    def choose(cls, parameters: Sequence[Parameter], index: np.ndarray) -> "Linear":
        """One of several parameters in each row.

        Parameters
        ----------
        parameters : Sequence[Parameter]
            One may stand in the list more than once.
        index : np.ndarray
            For each row, a place in that list.

        Returns
        -------
        Linear
            Their working values.
        """
        chosen = (cls.combine([p], (index == j)[:, None]) for j, p in enumerate(parameters))
        return sum(chosen, cls.known(np.zeros(len(index))))

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, rows: Any) -> "Linear":
        rows = np.atleast_1d(np.arange(len(self))[rows])
        return Linear({unknown: part[rows] for unknown, part in self.parts.items()}, self.constant[rows])

    def mixed(self, matrix: sp.sparray | np.ndarray) -> "Linear":
        """New rows that are combinations of these.

        Parameters
        ----------
        matrix : sp.sparray or np.ndarray
            Shape (new rows, rows).

        Returns
        -------
        Linear
            ``matrix @ self``.
        """
        parts = {unknown: sp.csr_array(matrix @ part) for unknown, part in self.parts.items()}
        return Linear(parts, matrix @ self.constant)

    def __add__(self, other: "Linear | np.ndarray | float") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.parts, self.constant + other)
        parts = dict(self.parts)
        for unknown, part in other.parts.items():
            parts[unknown] = parts[unknown] + part if unknown in parts else part
        return Linear(parts, self.constant + other.constant)

    def __mul__(self, weights: np.ndarray | float) -> "Linear":
        weights = weights * np.ones(len(self))
        parts = {unknown: _times(weights, part) for unknown, part in self.parts.items()}
        return Linear(parts, self.constant * weights)

    def __sub__(self, other: "Linear | np.ndarray | float") -> "Linear":
        return self + other * -1.0

    __radd__, __rmul__ = __add__, __mul__


def _times(weights: np.ndarray, part: sp.csr_array) -> sp.csr_array:
    """The indices are copied, since SciPy may sort either matrix's in place."""
    data = part.data * weights.repeat(np.diff(part.indptr))
    return sp.csr_array((data, part.indices.copy(), part.indptr.copy()), part.shape)
