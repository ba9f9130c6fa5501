"""The options of `read`, checked once."""

import codecs
import math
from collections.abc import Callable, Mapping
from numbers import Real
from types import SimpleNamespace
from typing import Any, Literal, TypeVar

import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks.cast_quantities import DEFINITIONS, thresholds_of

MISSING_WORDS = (
    *("", "-", "--", ".", "?", "na", "n/a", "nd", "nan", "nat", "<na>", "null", "none", "\\n"),
    *("inf", "-inf", "infinity", "-infinity"),
    *("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?"),
)


Reader = TypeVar("Reader", bound=Callable[..., Any])


class NoSuchVariable(InputError):
    """The data do not hold the variable that was asked for."""


class NoValues(InputError):
    """The data hold the variable, but no good value of it where it was asked for."""


class NoTimes(InputError):
    """A period was asked of data that have no times."""


class Options(SimpleNamespace):
    """The keywords of `read`, as attributes. Its signature lists them, and its docstring says what they mean."""

    purpose: Literal["reading", "mapping", "fixes", "values"] = "reading"
    """It decides which tables of a tag's export are read. All but the first are for placing measurements."""
    stand_in: Mapping[str, float] | None = None
    """A position to lend every row, when the real ones will come from a fitted track."""
    is_companion: bool = False
    """Whether the options are those of other tracks, whose geographic `crs` says nothing of these longitudes."""

    @classmethod
    def declared_by(cls, reader: Reader) -> Reader:
        """A decorator, which takes the options' names and defaults from a function's keywords."""
        for name, default in (reader.__kwdefaults__ or {}).items():
            setattr(cls, name, default)
        return reader

    def __init__(self, **given: Any) -> None:
        super().__init__(**given)
        for name in {"variable", "depth"} & set(given):
            if pd.api.types.is_list_like(given[name]):
                setattr(self, name, [x.item() if hasattr(x, "item") else x for x in given[name]])
        names, depths = _as_list(self.variable), _as_list(self.depth)
        self._require(
            "variable",
            bool(names) and all(isinstance(name, str) for name in names),
            "the name of one variable, or a list of them",
        )
        self._require(
            "depth",
            bool(depths) and all(_at_least(depth, 0) and depth < math.inf for depth in depths),
            "one pressure in dbar, zero or more, or a list of them",
        )
        self._require("columns", isinstance(self.columns, Mapping), "like {'lon': 'my column'}")
        self._require(
            "columns",
            isinstance(self.columns, Mapping)
            and all(len(self.chosen_for(role)) < 2 for role in self.columns if role != "time"),
            "one column for each role, or a list of them for the time",
        )
        self._require("max_speed", _at_least(self.max_speed, 1e-9), "a positive speed in m/s")
        self._require("min_fixes", _at_least(self.min_fixes, 1), "a count, one or more")
        self._require("max_gap", _at_least(self.max_gap, 1), "a multiple of the median step, one or more")
        self._require("date_order", self.date_order in ("dmy", "mdy", "ymd"), "'dmy', 'mdy' or 'ymd'")
        self._require("decimal", self.decimal in (".", ","), "'.' or ','")
        self._require("value_range", _is_range(self.value_range), "(low, high)")
        self._require("encoding", _is_encoding(self.encoding), "an encoding such as 'utf-8' or 'cp1252'")
        self._require(
            "timezone", _is_timezone(self.timezone), "a zone such as 'Australia/Hobart' or '+10:00'"
        )
        for name in ("qc", "missing"):
            self._require(name, pd.api.types.is_list_like(getattr(self, name)), "a list")
        self._check_thresholds()
        if len(names) > 1 and (self.value_range is not None or "value" in (self.columns or {})):
            raise InputError(
                "value_range and columns={'value': ...} are for one variable, so they cannot go with several. "
                "Name each variable by its column, and leave bad values to the fit, which doubts them."
            )

    def _check_thresholds(self) -> None:
        self._require("thresholds", isinstance(self.thresholds, Mapping), "like {'isotherm': 2}")
        for name, number in (self.thresholds or {}).items():
            least = {"isotherm": -5.0}.get(name, 1e-9 if str(name).endswith("_step") else 0.0)
            if not (_at_least(number, least) and number < math.inf):
                raise InputError(f"The threshold {name} must be a number above {least:.0f}; got {number!r}.")

    def require_thresholds_used(self) -> None:
        known = [name for each in self.variables for name in thresholds_of(each, self.thresholds)]
        if unused := [name for name in self.thresholds or {} if name not in known]:
            remedy = (
                f"With this variable, it takes {', '.join(dict.fromkeys(known))}."
                if known
                else f"Leave it out, or set variable to one of: {', '.join(DEFINITIONS)}."
            )
            raise InputError(f"thresholds names {unused[0]!r}, which would not be used. {remedy}")

    def chosen_for(self, role: str) -> list[str]:
        """The columns that the user named for a role. Only the time may have several."""
        chosen = (self.columns or {}).get(role)
        return (
            [] if chosen is None else list(map(str, chosen if isinstance(chosen, list | tuple) else [chosen]))
        )

    @property
    def chosen_columns(self) -> list[str]:
        return [name for role in self.columns or {} for name in self.chosen_for(role)]

    @property
    def is_for_profiles(self) -> bool:
        return isinstance(self.variable, list) or isinstance(self.depth, list)

    @property
    def needs_casts(self) -> bool:
        """Whether values at the surface would not do."""
        return self.depth is not None or any(name in DEFINITIONS for name in self.variables)

    @property
    def variables(self) -> list[str | None]:
        return _as_list(self.variable)

    @property
    def depths(self) -> list[Any]:
        return [None] if self.depth is None else sorted(set(map(float, _as_list(self.depth))))

    def value_columns(self, variable: int) -> dict[str, float | None]:
        """Where a variable's values go, with the depth of each. Those midway show what interpolation misses."""
        if not self.is_for_profiles:
            return {"value": self.depths[0]}
        depths = self.depths[:1]
        for depth in self.depths[1:]:
            depths += [(depths[-1] + depth) / 2, depth]
        return {value_column(variable, step): depth for step, depth in enumerate(depths)}

    def for_variable(self, name: str | None) -> "Options":
        return Options(**vars(self) | {"variable": name})

    @property
    def missing_words(self) -> list[str]:
        return [*MISSING_WORDS, *(str(word).lower() for word in self.missing or ())]

    def _require(self, name: str, satisfied: bool, expected: str) -> None:
        if not satisfied and (given := getattr(self, name)) is not None:
            raise InputError(f"{name} must be {expected}; got {given!r}.")


def value_column(variable: int, step: int) -> str:
    return f"value of variable {variable} at step {step}"


def column_of(variable: str, depth: float | None) -> str:
    return variable if depth is None else f"{variable}_{depth:.12g}dbar"


def _as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def _at_least(number: Any, least: float) -> bool:
    return isinstance(number, Real) and float(number) >= least


def _is_range(pair: Any) -> bool:
    try:
        low, high = pair
        return bool(float(low) <= high)
    except (TypeError, ValueError):
        return False


def _is_encoding(name: Any) -> bool:
    try:
        return codecs.lookup(name) is not None and isinstance("".encode(name), bytes)
    except (TypeError, LookupError):
        return False


def _is_timezone(name: Any) -> bool:
    try:
        return pd.Timestamp(0, tz=name) is not None
    except (TypeError, ValueError, LookupError, OSError):
        return False
