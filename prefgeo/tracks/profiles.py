"""Casts with values at several depths, or of several variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prefgeo.errors import InputError
from prefgeo.files import PathLike, check_output, write_csv
from prefgeo.registry import savable
from prefgeo.tracks.options import Options, column_of, value_column
from prefgeo.tracks.parsing.frames import table_from_frame
from prefgeo.tracks.report import Report, counted, listed
from prefgeo.tracks.tidying.measurements import pressures_in
from prefgeo.tracks.tidying.quantity import Quantity
from prefgeo.tracks.tracks import Tracks, with_frame


@savable("tracks.Profiles")
@dataclass(frozen=True, eq=False, repr=False)
class Profiles(Tracks):
    """What `pg.read` returns for a list of depths or of variables. It has the members of `Tracks` too.

    Each cast is one row, with a column for each level. A level is one variable at one depth.

    Attributes
    ----------
    depths : Sequence[float]
        The pressures in dbar, from the top down. For the surface it is None alone.
    variables : list[str]
        Their names.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> levels = pd.DataFrame({"x": 0, "y": 0, "pressure": [0, 200], "temperature": [8.0, 4.0]})
    >>> profiles = pg.read(levels, depth=[50, 100])
    >>> profiles.level(100).values
    array([6.])
    """

    depths: Sequence[Any] = (None,)
    """The pressures in dbar, from the top down; or None alone, for the surface."""
    quantities: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each variable its `units` and `standard_name`. Its `bulges` are the mean and standard deviation
    by which the casts differ from a straight line, midway between each depth and the next. Its `log_bulges` are
    those of their logarithms."""

    @classmethod
    def _of(
        cls, tracks: Tracks, quantities: Sequence[Mapping[str, Any]], depths: Sequence[Any]
    ) -> "Profiles":
        """From tracks whose `value_column`s are at the depths and midway between them."""
        frame, described = tracks.to_frame(), {}
        for number, quantity in enumerate(quantities):
            name = quantity["variable"]
            if name in described:
                raise InputError(f"variable names {name} twice. Give each once.")
            values = [frame.pop(value_column(number, step)) for step in range(2 * len(depths) - 1)]
            logarithms = [np.log(each.where(each > 0)) for each in values]
            described[name] = {**quantity, "bulges": _bulges(values), "log_bulges": _bulges(logarithms)}
            for depth, column in zip(depths, values[::2], strict=True):
                label = column_of(name, depth)
                frame = frame.rename(columns={label: f"{label}_original"}).assign(**{label: column})
        state = tracks.__getstate__() | {"_frame": frame, **quantities[0]}
        return cls(**state, depths=list(depths), quantities=described)

    @property
    def variables(self) -> list[str]:
        return list(self.quantities)

    def level(self, depth: float | None = None, variable: str | None = None) -> Tracks:
        """One level, as ordinary tracks.

        Parameters
        ----------
        depth : float, optional
            By default the top one.
        variable : str, optional
            By default the first.

        Returns
        -------
        Tracks
            With that level's values.

        Raises
        ------
        InputError
            If there is no such level.
        """
        depth = self.depths[0] if depth is None else depth
        variable = self.variables[0] if variable is None else variable
        if depth not in self.depths or variable not in self.quantities:
            raise InputError(f"There is no such level. These profiles hold {self.levels_in_words()}.")
        state = {item.name: getattr(self, item.name) for item in fields(Tracks)}
        state |= {name: self.quantities[variable].get(name) for name in Quantity._fields}
        selection = {name: value for name, value in self.selection.items() if name != "depth"}
        if isinstance(selection.get("variable"), list):
            selection["variable"] = selection["variable"][self.variables.index(variable)]
        state |= {"_frame": self._frame.drop(columns=self._columns), "depth": depth, "selection": selection}
        level = Tracks(**state).with_values(self._frame[column_of(variable, depth)])
        return replace(level, deep_salinity=self.deep_salinity)

    def levels(self) -> list[Tracks]:
        """Every level, as ordinary tracks.

        Returns
        -------
        list[Tracks]
            By variable and then depth.
        """
        return [self.level(depth, variable) for variable in self.variables for depth in self.depths]

    def to_long(self) -> pd.DataFrame:
        """A table with one row for each cast and depth.

        Returns
        -------
        pd.DataFrame
            With a column `depth`, and one for each variable.
        """
        casts = self._frame.drop(columns=self._columns)
        rows = casts.iloc[np.repeat(np.arange(len(casts)), len(self.depths))].reset_index(drop=True)
        levels = {} if self.depths[0] is None else {"depth": np.tile(self.depths, len(casts))}
        for variable in self.variables:
            columns = [column_of(variable, depth) for depth in self.depths]
            levels[variable] = self._frame[columns].to_numpy().ravel()
        return rows.rename(columns={name: f"{name}_original" for name in levels}).assign(**levels)

    def to_csv(self, path: PathLike) -> None:
        """Write the rows of `to_long`, which `read` takes back.

        Parameters
        ----------
        path : PathLike
            The file to write.
        """
        check_output(path, self.sources)
        write_csv(self.to_long(), path)

    def with_values(self, values: ArrayLike) -> Self:
        raise self._needs_one_level()

    def require_values(self) -> None:
        raise self._needs_one_level()

    def _needs_one_level(self) -> InputError:
        return InputError(
            f"This needs one variable at one depth, and these profiles hold {self.levels_in_words()}. "
            "Choose one with tracks.level(depth, variable), or read only that one."
        )

    @property
    def _columns(self) -> list[str]:
        return [column_of(variable, depth) for variable in self.variables for depth in self.depths]

    def levels_in_words(self) -> str:
        at = "" if self.depths[0] is None else f" at {listed([f'{depth:g}' for depth in self.depths])} dbar"
        return f"{' and '.join(self.variables)}{at}"

    def _measured(self) -> str:
        return f"{counted(self._frame[self._columns].count().sum(), 'value')} of {self.levels_in_words()}"

    def _value_lines(self) -> list[str]:
        return [line for level in self.levels() for line in level._value_lines() or [level._measured()]]


def levels_of(tracks: Tracks) -> list[Tracks]:
    """Plain tracks are one level."""
    return tracks.levels() if isinstance(tracks, Profiles) else [tracks]


def with_levels(tracks: Tracks, values: Sequence[np.ndarray]) -> Tracks:
    """With other values at each of `levels_of`."""
    columns = tracks._columns if isinstance(tracks, Profiles) else ["value"]
    frame = tracks.to_frame().assign(**dict(zip(columns, values, strict=True)))
    return replace(with_frame(tracks, frame), deep_salinity=None)


def without_values(tracks: Tracks, rows: np.ndarray) -> Tracks:
    """With no value in these rows, at any level."""
    frame = tracks.to_frame()
    frame.loc[rows, tracks._columns if isinstance(tracks, Profiles) else "value"] = np.nan
    return with_frame(tracks, frame)


def depths_of(frame: pd.DataFrame) -> np.ndarray | None:
    """The pressure of each row of a table of places, or None if it has no column for that."""
    table = table_from_frame(frame, "The table of places")
    column = table.column_for("depth", Options())
    return pressures_in(table, column, Options(), Report(), {}) if column else None


def _bulges(values: Sequence[pd.Series]) -> list[list[float]]:
    ends = zip(values[:-1:2], values[1::2], values[2::2], strict=True)
    return [_centre_and_spread(middle - (upper + lower) / 2) for upper, middle, lower in ends]


def _centre_and_spread(numbers: pd.Series) -> list[float]:
    """The furthest hundredth at each end is drawn in, since it may be of corrupt casts."""
    if numbers.count() < 2:
        return [0.0, 0.0]
    drawn_in = numbers.clip(*numbers.quantile([0.01, 0.99]))
    return [float(drawn_in.mean()), float(drawn_in.std())]
