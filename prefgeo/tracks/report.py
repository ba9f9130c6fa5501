"""What reading did to the input."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from prefgeo.display import Facts, aligned, as_html


@dataclass
class Report:
    """What reading did to the input. Print it.

    A row is one fix or one profile, however many levels it has. `rows_read`, less the counts in `dropped`, is the
    number of rows that `read` returned.

    Attributes
    ----------
    formats : dict[str, int]
        The number of files of each format.
    columns : dict[str, list[str]]
        The columns that played each role.
    rows_read : int
        The rows in the input.
    dropped : dict[str, int]
        The rows left out, by reason.
    ignored : dict[str, int]
        The values, levels and lines not used, by reason. Those of dropped rows are not counted. A row that loses its
        value keeps its position.
    assumptions : list[str]
        What the input left open, and how it was taken.
    pressure_range : list[float]
        The shallowest and deepest good levels, if there were profiles.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> report = pg.read(pd.DataFrame({"x": [0, 1, 9], "y": 0}), bbox=(-1, -1, 2, 1)).report
    >>> report.rows_read, sum(report.dropped.values())
    (3, 1)
    """

    formats: dict[str, int] = field(default_factory=dict)
    """The number of files of each format."""
    columns: dict[str, list[str]] = field(default_factory=dict)
    """The columns that played each role."""
    rows_read: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    """Rows left out, by reason."""
    ignored: dict[str, int] = field(default_factory=dict)
    """Values, levels and lines not used, by reason. A row that loses its value keeps its position."""
    assumptions: list[str] = field(default_factory=list)
    pressure_range: list[float] = field(default_factory=list)
    """The shallowest and deepest good levels, if there were profiles."""

    def drop(self, frame: pd.DataFrame, rows: np.ndarray | pd.Series, reason: str) -> pd.DataFrame:
        """Leave some rows out, and count them.

        Parameters
        ----------
        frame : pd.DataFrame
            The table.
        rows : np.ndarray or pd.Series
            A mask of those to drop.
        reason : str
            Words to follow their count.

        Returns
        -------
        pd.DataFrame
            The other rows.
        """
        rows = np.asarray(rows, bool)
        _add(self.dropped, reason, int(rows.sum()))
        return frame[~rows] if rows.any() else frame

    def ignore(self, count: int, reason: str) -> None:
        _add(self.ignored, reason, int(count))

    def assume(self, note: str) -> None:
        if note not in self.assumptions:
            self.assumptions.append(note)

    def use(self, role: str, column: str) -> None:
        if column not in self.columns.setdefault(role, []):
            self.columns[role].append(column)

    def __str__(self) -> str:
        return aligned(self._facts())

    def _repr_html_(self) -> str:
        return as_html([self._facts()])

    def _facts(self) -> Facts:
        return {
            "Format": [
                name if files == 1 else f"{name} ({files} files)" for name, files in self.formats.items()
            ],
            "Columns": [f"{role}: {', '.join(names)}" for role, names in self.columns.items()],
            "Rows read": [f"{self.rows_read:,}"],
            "Dropped": [f"{count:,} {reason}" for reason, count in self.dropped.items()] or ["none"],
            "Ignored": [f"{count:,} {reason}" for reason, count in self.ignored.items()],
            "Assumed": self.assumptions,
        }


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural unless it is one."""
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("x") else "s")


def listed(names: object, most: int = 20) -> str:
    """Names for a message, cut short if there are many."""
    items = [str(name)[:40] for name in np.ravel(np.array(names, object))]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def _add(counts: dict[str, int], reason: str, count: int) -> None:
    if count:
        counts[reason] = counts.get(reason, 0) + count


def comparatives(variable: str | None) -> tuple[str, str]:
    """Words for lower and for higher values.

    >>> comparatives("temperature")
    ('colder water', 'warmer water')
    """
    words = {"temperature": ("colder water", "warmer water"), "salinity": ("fresher water", "saltier water")}
    return words.get(str(variable), ("lower values", "higher values"))
