"""Derivatives by the arithmetic of truncated Taylor series, for small functions that are written with NumPy.

Unlike JAX, this has nothing to import or to compile.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from math import factorial, prod
from typing import Any, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

Function = TypeVar("Function", bound=Callable[..., Any])

# The coefficient of each power k in a function's series about x.
_COEFFICIENTS: dict[np.ufunc, Callable[[Any, int], Any]] = {
    np.exp: lambda x, k: np.exp(x) / factorial(k),
    np.expm1: lambda x, k: np.exp(x) / factorial(k) if k else np.expm1(x),
    np.log: lambda x, k: -((-1 / x) ** k) / k if k else np.log(x),
    np.cosh: lambda x, k: (np.sinh if k % 2 else np.cosh)(x) / factorial(k),
    np.sinh: lambda x, k: (np.cosh if k % 2 else np.sinh)(x) / factorial(k),
}


def elementary(function: Function) -> Function:
    """Mark a function that takes all the rows at once, and uses only arithmetic, exp, expm1, log, cosh and sinh."""
    function.is_elementary = True  # type: ignore[attr-defined]
    return function


def is_elementary(function: Callable[..., Any]) -> bool:
    return getattr(function, "is_elementary", False)


@dataclass(frozen=True, eq=False, repr=False)
class Series(NDArrayOperatorsMixin):
    """A polynomial of at most `order` in the changes of some inputs. Each term's key is its inputs' sorted numbers."""

    terms: Mapping[tuple[int, ...], Any]
    order: int

    @classmethod
    def of_inputs(cls, values: Sequence[Any] | np.ndarray, order: int) -> list["Series"]:
        return [cls({(): value, (number,): 1.0}, order) for number, value in enumerate(values)]

    def derivatives(self, order: int) -> dict[tuple[int, ...], Any]:
        """Those that are not zero, under each order of their inputs."""
        return {
            inputs: term * prod(map(factorial, Counter(key).values()))
            for key, term in self.terms.items()
            if len(key) == order
            for inputs in set(permutations(key))
        }

    def __array_ufunc__(self, function: Any, method: str, *given: Any, **options: Any) -> Any:
        first, last = given[0], given[-1]
        match function:
            case np.add:
                left, right = map(_terms, given)
                return Series(
                    right | left | {key: left[key] + right[key] for key in left if key in right}, self.order
                )
            case np.multiply:
                return self._product(*map(_terms, given))
            case np.negative:
                return self * -1.0
            case np.subtract:
                return first + last * -1.0
            case np.divide:
                return first * last**-1.0
            case np.power if not isinstance(last, Series):
                return self * self if last == 2 else self._through(lambda x, k: _of_power(x, last, k))
        return self._through(_COEFFICIENTS[function]) if function in _COEFFICIENTS else NotImplemented

    def _product(self, left: Mapping[tuple[int, ...], Any], right: Mapping[tuple[int, ...], Any]) -> "Series":
        terms: dict[tuple[int, ...], Any] = {}
        for one, first in left.items():
            for other, second in right.items():
                if len(key := tuple(sorted(one + other))) <= self.order:
                    terms[key] = terms[key] + first * second if key in terms else first * second
        return Series(terms, self.order)

    def _through(self, coefficient: Callable[[Any, int], Any]) -> "Series":
        """By Horner's rule."""
        change = {key: term for key, term in self.terms.items() if key}
        total: Mapping[tuple[int, ...], Any] = {}
        for k in range(self.order, -1, -1):
            total = {(): coefficient(self.terms[()], k), **self._product(total, change).terms}
        return Series(total, self.order)


def _terms(number: Any) -> dict[tuple[int, ...], Any]:
    return dict(number.terms) if isinstance(number, Series) else {(): number}


def _of_power(x: Any, power: float, k: int) -> Any:
    return prod(power - each for each in range(k)) / factorial(k) * x ** (power - k)


def with_jacobian(function: Callable[..., Sequence[Any]], at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of a function from some numbers to a list of them."""
    found = list(map(_terms, function(*Series.of_inputs(at, 1))))
    slopes = [[each.get((number,), 0.0) for number in range(len(at))] for each in found]
    return np.array([each[()] for each in found]), np.array(slopes)


@dataclass(frozen=True, eq=False)
class SeriesRows:
    """As `JaxRows`, for an `elementary` function."""

    function: Callable[..., Any]
    names: Sequence[str]
    data: Mapping[str, np.ndarray]

    def taylor(self, z: np.ndarray) -> Sequence[np.ndarray]:
        series = self._series(z, 2)
        return [_dense(series, order, z) for order in range(3)]

    def trace(self, z: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        found = np.zeros(z.shape)
        for (i, j, k), derivative in self._series(z, 3).derivatives(3).items():
            if max(i, j) < len(inverse):
                found[k] += inverse[i, j] * derivative
        return found / 2

    def linearised(self, z: np.ndarray) -> Sequence[np.ndarray]:
        series = self._series(z, 1)
        return [_dense(series, order, z)[None] for order in range(2)]

    def _series(self, z: np.ndarray, order: int) -> Series:
        with np.errstate(all="ignore"):  # a search may try absurd values, and checks what comes back
            return self.function(
                **dict(zip(self.names, Series.of_inputs(z, order), strict=True)), **self.data
            )


def _dense(series: Series, order: int, z: np.ndarray) -> np.ndarray:
    found = np.zeros((*[len(z)] * order, z.shape[1]))
    for inputs, derivative in series.derivatives(order).items():
        found[inputs] = derivative
    return found
