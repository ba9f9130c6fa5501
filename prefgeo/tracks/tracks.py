"""Fixes and their measurements, in one plane."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prefgeo.display import Facts, Table, aligned, as_html
from prefgeo.errors import InputError
from prefgeo.files import PathLike, check_output, write_csv
from prefgeo.geo import Box, Domain, Projection, domain_of
from prefgeo.registry import savable
from prefgeo.tracks import storage
from prefgeo.tracks.cleaning import extent
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.frames import table_from_frame
from prefgeo.tracks.report import Report, counted, listed
from prefgeo.tracks.tidying.positions import table_positions
from prefgeo.tracks.tidying.times import table_times, times_from
from prefgeo.typing import Times

if TYPE_CHECKING:
    import xarray as xr

LEAST_VALUES = 10
_COVARIANCE = ["var_east", "cov_east_north", "cov_east_north", "var_north"]
_VELOCITY_ERRORS = ["var_velocity", "cov_velocity"]


@savable("tracks.Tracks")
@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """Fixes sorted by track and then time, as `pg.read` returns them. Methods return new tracks.

    Attributes
    ----------
    projection : Projection or None
        The plane or the sphere on which lengths are measured. None for planar data.
    epoch : pd.Timestamp or None
        The UTC midnight from which `days` count. None if times are plain numbers or absent.
    variable : str or None
        What the values measure.
    units : str
        Their units, as the CF conventions spell them.
    long_name : str or None
        For a quantity that was worked out from each cast, what it is in words.
    depth : float or None
        The pressure in dbar to which profiles were interpolated.
    citation : str
        The credit that the files ask for.
    sources : tuple[Path, ...]
        The files that were read.
    report : Report
        What was found, dropped and assumed.
    selection : dict
        The options of `read` that chose these measurements. They pass on to a fit's other data.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> tracks = pg.read(pd.DataFrame({"id": ["a", "a", "b"], "x": [0, 1, 5], "y": 0, "value": [3.0, 4.0, 9.0]}))
    >>> tracks.names, tracks.values
    (['a', 'b'], array([3., 4., 9.]))
    >>> len(tracks.subset(tracks.values < 5))
    2
    """

    _frame: pd.DataFrame
    _cuts: np.ndarray
    projection: Projection | None
    """None for planar data."""
    epoch: pd.Timestamp | None = None
    """The UTC midnight from which `days` count; None if times are plain numbers or absent."""
    variable: str | None = None
    units: str = ""
    standard_name: str | None = None
    long_name: str | None = field(default=None, kw_only=True)
    depth: float | None = None
    bbox: Box | None = None
    citation: str = ""
    sources: tuple[Path, ...] = ()
    report: Report = field(default_factory=Report)
    selection: dict[str, Any] = field(default_factory=dict)
    """The options of `read` that chose these measurements, and that pass on to a fit's other data."""
    deep_salinity: pd.DataFrame | None = field(default=None, kw_only=True)
    """For calibration: the `track`, `time`, `pressure` and `salinity` of each deep cast. It is not saved."""

    @cached_property
    def xy(self) -> np.ndarray:
        """Plane coordinates, shape (n, 2), in `length_unit`."""
        if self.projection is None:
            return _frozen(self._frame[["x", "y"]], float)
        return _frozen(self.projection.to_plane(self._frame["lon"], self._frame["lat"]), float)

    @property
    def domain(self) -> Domain:
        """The plane or the sphere, on which distances between the `xy` are measured."""
        return domain_of(self.projection)

    @cached_property
    def extent(self) -> float:
        """The diameter of the smallest circle round the fixes; on the sphere, of the smallest ball."""
        return self.domain.extent(self.xy)

    @cached_property
    def days(self) -> np.ndarray | None:
        """Days since `epoch`; or numeric times as they are; or None if there are no times."""
        return _frozen(self._as_days(self._frame["time"]), float) if "time" in self._frame else None

    @cached_property
    def values(self) -> np.ndarray:
        """The measurements, with NaN where a fix has none."""
        return _frozen(self._frame.get("value", np.full(len(self), np.nan)), float)

    @cached_property
    def animal(self) -> np.ndarray:
        """Each row's track, as an index into `names`."""
        return _frozen(pd.factorize(self._frame["track"])[0], int)

    @property
    def names(self) -> list[str]:
        return self._frame["track"].unique().tolist()

    @cached_property
    def segment(self) -> np.ndarray:
        """Each row's unbroken stretch of track, counted from 0. No step joins two segments."""
        return _frozen(pd.factorize(self._cuts)[0], int)

    @cached_property
    def position_covariance(self) -> np.ndarray | None:
        """Shape (n, 2, 2), in the plane, from the columns var_east, var_north and cov_east_north in km²."""
        covariance = self.position_covariance_of(self._frame)
        return None if covariance is None else _frozen(covariance, float)

    def position_covariance_of(self, frame: pd.DataFrame) -> np.ndarray | None:
        """As `position_covariance`, for any table's rows.

        Parameters
        ----------
        frame : pd.DataFrame
            Any table that `read` would take.

        Returns
        -------
        np.ndarray or None
            Shape (n, 2, 2), or None if the table lacks those columns.
        """
        if not {"var_east", "var_north"} <= set(frame):
            return None
        cells = frame.reindex(columns=_COVARIANCE[:2] + _COVARIANCE[3:]).fillna(0)
        covariance = cells[_COVARIANCE].to_numpy(float).reshape(-1, 2, 2)
        if self.projection is None:
            return covariance
        jacobian = self.projection.jacobian(*self.projection.to_lonlat(self.locate(frame)))
        return jacobian @ covariance @ jacobian.mT

    @cached_property
    def velocity_errors(self) -> np.ndarray | None:
        """Shape (n, 2), from the columns var_velocity and cov_velocity, which estimated tracks have.

        They are the error variance of the velocity from each fix to the next, and its covariance with the one
        before, summed over the two axes.
        """
        known = set(_VELOCITY_ERRORS) <= set(self._frame)
        return _frozen(self._frame[_VELOCITY_ERRORS].fillna(0), float) if known else None

    @property
    def length_unit(self) -> str:
        return "" if self.projection is None else "km"

    @property
    def time_unit(self) -> str:
        return "" if self.epoch is None else "day"

    def to_frame(self) -> pd.DataFrame:
        """A copy of the rows.

        Returns
        -------
        pd.DataFrame
            `track`, `time`, `lon` and `lat` (or `x` and `y`) and `value`, then the other columns.
        """
        return self._frame.copy()

    def places(self) -> pd.DataFrame:
        """The columns that say which fix each row is.

        Returns
        -------
        pd.DataFrame
            `track`, `time`, and `lon` and `lat` (or `x` and `y`).
        """
        return self._frame.filter(["track", "time", *(("lon", "lat") if self.projection else "xy")])

    def to_csv(self, path: PathLike) -> None:
        """Write the rows as a table that `read` takes back.

        Parameters
        ----------
        path : PathLike
            The file to write.

        Raises
        ------
        InputError
            If the file cannot be written, or is one that was read.
        """
        check_output(path, self.sources)
        write_csv(self._frame, path)

    def to_dataset(self) -> xr.Dataset:
        """Everything, in a form that NetCDF can hold.

        Returns
        -------
        xr.Dataset
            `from_dataset` restores it.
        """
        state = self.__getstate__()
        del state["deep_salinity"]
        return storage.to_dataset(**state)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """Restore tracks.

        Parameters
        ----------
        dataset : xr.Dataset
            From `to_dataset`.

        Returns
        -------
        Tracks
            The same tracks.
        """
        return cls(**storage.from_dataset(dataset))

    def to_spec(self) -> dict[str, Any]:
        return {"dataset": self.to_dataset()}

    @classmethod
    def from_spec(cls, spec: dict[str, Any]) -> Self:
        return cls.from_dataset(spec["dataset"])

    def subset(self, rows: ArrayLike) -> Self:
        """Some of the rows.

        Parameters
        ----------
        rows : ArrayLike
            A mask, or indices.

        Returns
        -------
        Tracks
            They are still in order, in the same plane, and with the same cuts.
        """
        kept = np.unique(np.arange(len(self))[np.asarray(rows) if np.size(rows) else []])
        return replace(self, _frame=self._frame.iloc[kept].reset_index(drop=True), _cuts=self._cuts[kept])

    def cut_before(self, rows: np.ndarray) -> Self:
        """Cut the tracks, so that no step crosses the cuts.

        Parameters
        ----------
        rows : np.ndarray
            A mask of the rows at which a new segment begins.

        Returns
        -------
        Tracks
            The same fixes.
        """
        return replace(self, _cuts=np.cumsum(rows | (np.diff(self.segment, prepend=-1) != 0)))

    def with_values(self, values: ArrayLike) -> Self:
        """Replace the values. The casts' deep levels then no longer serve to calibrate them.

        Parameters
        ----------
        values : ArrayLike
            One for each row, with NaN for none.

        Returns
        -------
        Tracks
            The same fixes.

        Raises
        ------
        InputError
            If their number is wrong.
        """
        values = np.array(values, float)
        if values.shape != (len(self),):
            raise InputError(f"Expected {len(self)} values, one for each row; got shape {values.shape}.")
        frame = self._frame.drop(columns="value", errors="ignore")
        frame.insert(frame.columns.get_loc("y" if self.projection is None else "lat") + 1, "value", values)
        return replace(self, _frame=frame, variable=self.variable or "value", deep_salinity=None)

    def with_positions(
        self, xy: ArrayLike, covariance: ArrayLike | None = None, velocity_errors: ArrayLike | None = None
    ) -> Self:
        """Replace the positions.

        Parameters
        ----------
        xy : ArrayLike
            Points of the plane, with shape (n, 2).
        covariance : ArrayLike, optional
            Their covariances in the plane, with shape (n, 2, 2).
        velocity_errors : ArrayLike, optional
            As the attribute of that name.

        Returns
        -------
        Tracks
            The same rows.
        """
        frame, xy = (
            self._frame.drop(columns=_COVARIANCE + _VELOCITY_ERRORS, errors="ignore"),
            np.asarray(xy, float),
        )
        from_plane = np.eye(2)
        if self.projection is None:
            frame["x"], frame["y"] = xy.T
        else:
            frame["lon"], frame["lat"] = self.projection.to_lonlat(xy)
            from_plane = np.linalg.inv(self.projection.jacobian(frame["lon"], frame["lat"]))
        if covariance is not None:
            cells = (from_plane @ np.asarray(covariance, float) @ from_plane.mT).reshape(-1, 4)
            frame = frame.assign(var_east=cells[:, 0], var_north=cells[:, 3], cov_east_north=cells[:, 1])
        if velocity_errors is not None:
            frame[_VELOCITY_ERRORS] = np.asarray(velocity_errors, float)
        return replace(self, _frame=frame)

    def reprojected(self, projection: Projection | None) -> Self:
        """Move to another plane.

        Parameters
        ----------
        projection : Projection or None
            The new plane. None is only for planar data.

        Returns
        -------
        Tracks
            The same fixes.
        """
        if (projection is None) != (self.projection is None):
            raise InputError(
                "Planar and geographic data cannot share a plane. Read the planar data with crs."
            )
        return replace(self, projection=projection)

    def locate(self, frame: pd.DataFrame) -> np.ndarray:
        """Put other places in the tracks' plane.

        Parameters
        ----------
        frame : pd.DataFrame
            It has lon and lat. Columns x and y serve for planar tracks, and for tracks read with `crs`, in that
            system's units.

        Returns
        -------
        np.ndarray
            Shape (n, 2), with NaN for a row that has no position.

        Raises
        ------
        InputError
            If the table is planar and the tracks are not, or the reverse.
        """
        plane, table = self.projection, table_from_frame(frame, "The table of places")
        planar_columns = (
            {"x": "x", "y": "y"} if plane is None and table.find("x") and table.find("y") else None
        )
        options = Options(crs=plane.crs if plane and plane.given else None, columns=planar_columns)
        found = table_positions(table, options, Report())[0]
        if plane is None and "lon" in found:
            raise InputError("These tracks are planar, so places need columns x and y, not lon and lat.")
        if plane is not None and "x" in found:
            raise InputError("These tracks are geographic, so places need columns lon and lat, not x and y.")
        return (
            plane.to_plane(found["lon"], found["lat"]) if plane else np.column_stack([found["x"], found["y"]])
        )

    def days_of(self, times: Times) -> np.ndarray:
        """Put other times on the scale of `days`.

        Parameters
        ----------
        times : Times
            Numbers are taken to be on it already.

        Returns
        -------
        np.ndarray
            One number for each.
        """
        if np.asarray(times).dtype.kind in "fiu":
            return np.atleast_1d(np.asarray(times, float))
        return self._as_days(times_from(times, "times", Options(), dated=self.epoch is not None))

    def times_of(self, frame: pd.DataFrame) -> pd.Series | None:
        """Find a table's times.

        Parameters
        ----------
        frame : pd.DataFrame
            Any table that `read` would take.

        Returns
        -------
        pd.Series or None
            In UTC or as numbers, or None if it has none.
        """
        times = table_times(table_from_frame(frame, "The table of places"), Options(), Report())[0]
        return None if times is None else times.set_axis(frame.index).rename("time")

    def require_values(self) -> None:
        """Refuse tracks from which no map can be made.

        Raises
        ------
        InputError
            If they have too few values, or only one value. It says what they do hold.
        """
        known = self.values[np.isfinite(self.values)]
        if self.variable is None:
            numeric = self._frame.drop(columns=["time", "lon", "lat", "x", "y"], errors="ignore")
            names = listed(numeric.select_dtypes("number").columns) or "none"
            raise InputError(
                f"The {len(self):,} fixes have no temperature, and no column named value. "
                f"Set variable to what should be mapped; their other columns of numbers are: {names}."
            )
        if len(known) < LEAST_VALUES:
            raise InputError(
                f"A map needs at least {LEAST_VALUES} values, but there are {len(known)} of {self.variable} "
                f"at {len(self):,} fixes. Widen bbox or the period, or change depth.\n{self.report}"
            )
        if np.ptp(known) == 0:
            raise InputError(
                f"All {len(known):,} values of {self.variable} are {known[0]:g}, and a constant cannot be "
                "mapped. Check variable and columns."
            )

    def summary(self) -> str:
        """What the tracks hold, and how they were read.

        Returns
        -------
        str
            Lines to print.
        """
        return aligned(self._facts())

    def _repr_html_(self) -> str:
        first = Table(self._frame.head(), f"The first rows, of {len(self):,}", "{:.6g}".format)
        return as_html([self._facts(), first])

    def _facts(self) -> Facts:
        sections = {"Tracks": [f"{len(self.names):,}: {listed(self.names, 6)}"]}
        sections["Fixes"] = [f"{len(self):,} in {counted(len(np.unique(self._cuts)), 'segment')}"]
        sections |= {heading: [words] for heading, words in extent(self._frame).items()} if len(self) else {}
        sections["Plane"] = [
            self.projection.description if self.projection else "x and y, in their own units"
        ]
        sections["Values"] = self._value_lines()
        if self.report.pressure_range:
            sections["Levels"] = ["{:g} to {:g} dbar".format(*self.report.pressure_range)]
        return {**sections, "Citation": self.citation.splitlines(), **self.report._facts()}

    def __len__(self) -> int:
        return len(self._frame)

    def __repr__(self) -> str:
        values = self._measured() if self.variable else "no values"
        plane = self.projection.description if self.projection else "planar"
        fixes = f"{counted(len(self), 'fix')} of {counted(len(self.names), 'track')}"
        return f"<{type(self).__name__}: {fixes}, {values}, {plane}>"

    def __getstate__(self) -> dict[str, Any]:
        """The fields, without the cached arrays."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def _measured(self) -> str:
        count = counted(np.isfinite(self.values).sum(), "value")
        named = count if self.variable == "value" else f"{count} of {self.variable}"
        return named if self.depth is None else f"{named} at {self.depth:g} dbar"

    def _value_lines(self) -> list[str]:
        known = self.values[np.isfinite(self.values)]
        if not len(known):
            return []
        spread = f"{known.min():.5g} to {known.max():.5g}, mean {known.mean():.5g}"
        return [f"{self._measured()}: {spread}" + ("" if self.units in ("", "1") else f" {self.units}")]

    def _as_days(self, times: pd.Series) -> np.ndarray:
        return (times if self.epoch is None else (times - self.epoch) / pd.Timedelta(days=1)).to_numpy(float)


def with_frame(tracks: Tracks, frame: pd.DataFrame) -> Tracks:
    """The same fixes, in the same order, with other columns beside them."""
    return replace(tracks, _frame=frame)


def _frozen(values: ArrayLike, dtype: type) -> np.ndarray:
    array: np.ndarray = np.array(values, dtype, order="C")
    array.flags.writeable = False
    return array
