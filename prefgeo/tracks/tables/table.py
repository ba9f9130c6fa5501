"""A table as it was found, before any of it is interpreted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks.ignored import Ignored
from prefgeo.tracks.options import MISSING_WORDS, Options
from prefgeo.tracks.report import Report, listed
from prefgeo.tracks.tables.columns import ROLES, key, unit_in
from prefgeo.tracks.tables.flags import Scheme
from prefgeo.tracks.tables.guesses import guessed_roles

_PADDING = " \t\r\n\0\u00a0\u200b\u202f\u3000"


class NotTagData(InputError):
    """A file that holds no positions: an error if named, but passed over in a folder or a zip."""


class NoPositions(NotTagData):
    """A table of measurements whose positions must come from a fitted track."""


class Packed(NamedTuple):
    """A variable of which each row holds a whole profile."""

    name: str
    pressures: str
    columns: list[str]
    """All those that hold levels."""
    unpack: Callable[[Report, Ignored], tuple[np.ndarray, np.ndarray, np.ndarray]]
    """Gives the row, value and pressure of every level, and adds what it ignored."""


class Export(NamedTuple):
    """A table's rank among those that describe one tag, from 0 for the best; None if it is of no use."""

    for_fixes: int | None = None
    for_values: int | None = None
    has_own_fixes: bool = False
    """Whether its positions were measured, and not copied from another table."""
    transmitter: str | None = None
    """The column of Argos numbers, by which other tables may name the tag."""


@dataclass
class Table:
    """Raw columns with unique names. The frame's index is each row's number, as its owner would count.

    A format that knows more than the columns' names tell says so in the other fields.
    """

    frame: pd.DataFrame
    name: str
    format: str
    row_word: str = "row"
    units: dict[str, str] = field(default_factory=dict)
    standard_names: dict[str, str] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    """What the file says of a column in words, such as its temperature scale."""
    citation: str = ""
    helpers: list[str] = field(default_factory=list)
    """Columns that a reader added for its own use."""
    skipped: dict[str, int] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Given only if the table is used."""
    preamble: list[str] = field(default_factory=list)
    """The lines above the header."""
    footnotes: list[str] = field(default_factory=list)
    """The comments among and below the rows."""
    facts: dict[str, str] = field(default_factory=dict)
    """What the preamble or the attributes say of the whole file, by label."""
    is_one_record: bool = False
    """Whether the rows are one instrument's scans in order: a single cast, unless they prove to be a series."""
    is_in_wgs84: bool = False
    """Whether the file named its reference system, so that the option `crs` says nothing of its positions."""
    roles: dict[str, str | None] = field(default_factory=dict)
    """The column of a role, of a known variable, or of the "clock" beside a date. None means that there is none."""
    calendar: str = "standard"
    flags: dict[str, list[str]] = field(default_factory=dict)
    """The columns of quality flags for a column, besides those that are named after it."""
    schemes: dict[str, Scheme] = field(default_factory=dict)
    packed: dict[str, Packed] = field(default_factory=dict)
    unwanted: dict[str, np.ndarray] = field(default_factory=dict)
    """Rows to drop, by reason."""
    observation: list[str] = field(default_factory=list)
    """The columns, or the roles time, lon and lat, in which a track's repeats of one observation agree."""
    preference: np.ndarray | None = None
    """Among such repeats, the lowest is kept."""
    export: Export | None = None

    def __post_init__(self) -> None:
        names: list[str] = []
        for name in (" ".join(str(column).split()) for column in self.frame.columns):
            copies = sum(taken == name or taken.startswith(f"{name} (copy ") for taken in names)
            names.append(f"{name} (copy {copies})" if copies else name)
        self.frame = self.frame.set_axis(names, axis="columns")

    def named(self, aliases: str) -> list[str]:
        """The columns that go by any of some space-separated keys, best first."""
        keys = {column: key(column) for column in self.frame.columns}
        return [column for alias in aliases.split() for column in keys if keys[column] == alias]

    def find(self, aliases: str) -> str | None:
        return next(iter(self.named(aliases)), None)

    def column_for(self, role: str, options: Options, aliases: str | None = None) -> str | None:
        """The user's choice for a role, or else the format's, or else the best match that holds anything."""
        if role in (options.columns or {}):
            return next(iter(self.chosen_for(role, options)), None)
        taken = set(map(key, options.chosen_columns))
        if role != "value":
            taken |= {key(name) for name in options.variables if name}
        if role in self.roles and key(self.roles[role]) not in taken:
            return self.roles[role]
        matches = [name for name in self.named(aliases or ROLES[role]) if key(name) not in taken]
        if len(matches) > 1:
            matches = [name for name in matches if not is_missing(self.frame[name]).all()] or matches
        for twin in matches[1:]:
            if key(twin) == key(matches[0]) and not self.frame[twin].equals(self.frame[matches[0]]):
                raise InputError(
                    f"{self.name} has two different columns for {role}, {matches[0]!r} and {twin!r}. "
                    f"Choose one with columns={{{role!r}: {matches[0]!r}}}."
                )
        return next(iter(matches), None if aliases else self.guess(role, options))

    def guess(self, role: str, options: Options) -> str | None:
        """The column for a role or a known variable, where none has a listed name."""
        taken = set(map(key, [*options.chosen_columns, *filter(None, options.variables)]))
        column = guessed_roles(tuple(self.frame.columns)).get(role)
        return None if key(column) in taken else column

    def chosen_for(self, role: str, options: Options) -> list[str]:
        return [self._chosen(name) for name in options.chosen_for(role)]

    def add(self, name: str, cells: object, role: str | None = None) -> None:
        """A column that the format works out, and that is not passed on."""
        self.frame[name] = cells
        self.helpers.append(name)
        if role:
            self.roles[role] = name

    def leave_out(self, rows: np.ndarray, reason: str) -> None:
        self.skipped[reason] = int(rows.sum())
        self.frame = self.frame[~rows].copy()

    def described_as(self, name: str) -> "Table":
        self.format = f"{name} ({self.format})"
        return self

    def unit_of(self, column: str) -> str:
        return self.units.get(column) or unit_in(column.split(" (copy ")[0])

    def refusal(self, column: str, bad: np.ndarray | pd.Series, problem: str) -> InputError:
        """An error that points at the first of the cells marked."""
        rows = np.flatnonzero(bad)
        cell = str(self.frame[column].iloc[rows[0]])[:60]
        if column in self.facts:
            return InputError(f"{self.name}: {cell!r}, which its header gives as {column!r}, {problem}")
        others = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        place = f"{self.name}, {self.row_word} {self.frame.index[rows[0]]}{others}"
        return InputError(f"{place}: {cell!r} in column {column!r} {problem}")

    def _chosen(self, name: str) -> str:
        column = name if name in self.frame else self.find(key(name))
        if column is None:
            raise InputError(f"{self.name} has no column {name!r}. It has: {listed(self.frame.columns, 40)}.")
        return column


def as_text(column: pd.Series, *, blank: Sequence[str] = ()) -> pd.Series:
    """Trimmed text, with "" for what is missing or is one of the lower-case words in `blank`."""
    if column.dtype.kind == "f":
        known = column.dropna()
        if ((known.abs() < 2**53) & (known % 1 == 0)).all():  # an id or a flag, made float by a gap
            column = column.astype("Int64")
    text = column.astype(str).where(column.notna(), "").str.strip(_PADDING)
    return text.where(~text.str.lower().isin(blank), "") if blank else text


def is_missing(column: pd.Series) -> pd.Series:
    return as_text(column, blank=MISSING_WORDS) == "" if column.dtype.kind == "O" else column.isna()


def no_positions(name: str, header: list[str]) -> NotTagData:
    return NotTagData(
        f"{name} has no columns for longitude and latitude, or x and y. It has: {listed(header, 40)}. "
        "Name them with columns={'lon': ..., 'lat': ...}."
    )


def not_understood(name: str, why: str) -> NotTagData:
    return NotTagData(
        f"{name} is not in a format that prefgeo reads: {why}. If it holds fixes or casts, export them as CSV, "
        "with a row of names above the columns."
    )


def unplaced(problem: str) -> NoPositions:
    return NoPositions(
        f"{problem} If the measurements are an animal's, put them on its track with "
        "pg.movement.fit(fixes).place(measurements), or prefgeo map MEASUREMENTS --locations FIXES."
    )
