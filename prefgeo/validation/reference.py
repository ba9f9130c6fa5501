"""Scoring a map against a gridded reference, such as a satellite image or a reanalysis."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from prefgeo.atlas import only_date
from prefgeo.display import Block, Summarised, Table
from prefgeo.errors import InputError, warn
from prefgeo.field import Gridded
from prefgeo.geo import EARTH_RADIUS, Box, on_unit_sphere
from prefgeo.mapping import Fit
from prefgeo.plot import plot_comparison
from prefgeo.tracks import Tracks, read
from prefgeo.typing import Source, Time
from prefgeo.validation import common
from prefgeo.validation.scores import score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAME_SEASON = pd.Timedelta(days=31)
_ZERO_IN_KELVIN = {"k": 0.0, "kelvin": 0.0, "c": 273.15, "celsius": 273.15}
_PRACTICAL_SALINITY = {"1", "psu", "pss78", "1e3", "0001"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """What `compare` returns. Print it for a summary.

    Attributes
    ----------
    maps : xr.Dataset
        The map's `estimate` and `sd`, the `reference` where it counts, and `error`, which is estimate minus
        reference.
    scores : pd.Series
        As from `score`, over the cells.
    converged : bool
        Whether the map's fit did.

    Examples
    --------
    >>> import xarray as xr
    >>> import prefgeo as pg
    >>> truth = pg.simulate(seed=0).truth
    >>> too_warm = xr.Dataset({"estimate": truth + 0.5, "sd": xr.ones_like(truth)})
    >>> round(float(pg.validation.compare(too_warm, truth).scores["bias"]), 3)
    0.5
    """

    maps: xr.Dataset
    """The map's `estimate` and `sd`, the `reference` where it counts, and `error`: estimate minus reference."""
    tracks: Tracks | None
    converged: bool

    @property
    def scores(self) -> pd.Series:
        estimate = self.maps["estimate"]
        return score(
            self.maps["reference"],
            estimate,
            self.maps["sd"],
            transform=estimate.attrs.get("transform", "none"),
        )

    def _blocks(self) -> list[Block]:
        table = self.scores.to_frame("cells").T.astype(common.COUNTS)
        caveat = [] if self.converged else ["The fit DID NOT CONVERGE."]
        return [[self.maps.attrs["title"]], Table(table), caveat]

    def plot(self) -> Figure:
        """Draw the estimate and the reference on one colour scale, and their difference.

        Returns
        -------
        Figure
            Three panels.
        """
        return plot_comparison(self.maps, drawn(self.tracks))


def compare(
    result: Fit | xr.Dataset,
    reference: xr.DataArray,
    *,
    within: float | None = None,
    tracks: Tracks | Source | None = None,
    time: Time | None = None,
) -> Comparison:
    """Score a map against a grid, which is interpolated to the map's cells. Each cell counts equally.

    Parameters
    ----------
    result : Fit or xr.Dataset
        A `Fit`, for its default map; or a map from `predict`.
    reference : xr.DataArray
        A grid on lon and lat in any convention, or on x and y, in the map's plane or in a projection that it
        states. It may have time or month, and depths, of which the
        map's is taken.
    within : float, optional
        Score only the cells within this distance of a measurement, in km or planar units.
    tracks : Tracks or Source, optional
        Those measurements, if `result` is a map.
    time : Time, optional
        The date of the comparison. By default the map's own, or the middle of its data.

    Returns
    -------
    Comparison
        The scores, and the maps behind them.

    Raises
    ------
    InputError
        If the map has several times or depths, or the reference has no value where the map has one.

    Examples
    --------
    >>> import prefgeo as pg
    >>> tracks, truth = pg.simulate(seed=0)
    >>> surface = pg.fit(tracks, sampler=None).predict(resolution=5)
    >>> bool(pg.validation.compare(surface, truth, within=10, tracks=tracks).scores["rmse"] < 0.5)
    True
    """
    if isinstance(result, Fit):
        tracks = result.tracks if tracks is None else tracks
        result = result.predict(time=time if result.changes_with_time else None)
    if not (isinstance(result, xr.Dataset) and {"estimate", "sd"} <= set(result.data_vars)):
        raise InputError("Only a Fit, or a map with estimate and sd, can be compared with a reference.")
    if dim := next((dim for dim in ("time", "depth") if dim in result.dims), None):
        raise InputError(f"This map has several {dim}s. Compare one at a time, with .sel({dim}=...).")
    tracks = None if tracks is None else read(tracks)
    estimate = result["estimate"]
    truth = on_cells(reference, estimate, _date_of(result) if time is None else time)
    truth = truth.where(near(estimate, tracks, within))
    error = estimate.copy(data=estimate.values - truth.values)
    if error.isnull().all():
        raise InputError(
            "The reference has no value where the map has one. Check its area, its dates and within."
        )
    error.attrs = {"long_name": "estimate minus reference", "units": estimate.attrs.get("units", "")}
    maps = result[["estimate", "sd"]].assign(reference=truth, error=error)
    reach = (
        ""
        if within is None or tracks is None
        else f", within {within:g} {tracks.length_unit}".rstrip() + " of the data"
    )
    maps.attrs = result.attrs | {
        "title": f"The map against {getattr(reference, 'name', None) or 'the reference'}{reach}"
    }
    return Comparison(maps, tracks, result.attrs.get("converged", "yes") == "yes")


class _Degrees:
    """Stands for a projection, since a map's cells are in degrees already."""

    def to_lonlat(self, points: np.ndarray) -> np.ndarray:
        return points.T


class _Frame(NamedTuple):
    projection: Any
    epoch: pd.Timestamp | None


def on_cells(reference: Any, cells: xr.DataArray, time: Any = None) -> xr.DataArray:
    """The reference at the places of `cells` and in their units; NaN where its own nearest cells are missing."""
    points, geographic = _points(cells)
    depth = float(cells["depth"]) if "depth" in cells.coords else None
    box = Box.around(*points.T) if geographic else None
    grid = Gridded.of(reference, depth=depth, box=box, is_planar=not geographic)
    _warn_of_another_date(reference, time)
    date = _as_date(time) if grid.array.ndim == 3 and time is not None else None
    if date is not None and "time" in grid.array.dims:
        after = int(np.searchsorted(grid.array["time"].values, date.tz_localize(None).to_datetime64()))
        grid = replace(grid, array=grid.array.isel(time=slice(max(after - 8, 0), after + 8)))
    frame = _Frame(_Degrees() if geographic else None, None if date is None else date.normalize())
    days = None if date is None else np.full(len(points), (date - date.normalize()) / pd.Timedelta(days=1))
    part = grid.near(points, frame)
    present = replace(part, array=part.array.notnull().astype(float)).at(points, days, frame) >= 0.5
    values = np.where(present, part.at(points, days, frame), np.nan)
    offset = _offset(str(grid.array.attrs.get("units", "")), str(cells.attrs.get("units", "")))
    attrs = {key: cells.attrs[key] for key in ("long_name", "units") if key in cells.attrs}
    return xr.DataArray(values.reshape(cells.shape) + offset, cells.coords, cells.dims, attrs=attrs)


def near(cells: xr.DataArray, tracks: Tracks | None, within: float | None) -> np.ndarray:
    """Which cells lie within a distance of a measurement, along the Earth's surface if they are on it."""
    if within is None:
        return np.ones(cells.shape, bool)
    check_within(within)
    points, geographic = _points(cells)
    if tracks is None or geographic != (tracks.projection is not None):
        raise InputError("within needs the tracks that the map was made from. Give them as tracks.")
    fixes = tracks.to_frame()[["lon", "lat"] if geographic else ["x", "y"]].to_numpy()
    fixes = fixes[np.isfinite(tracks.values)] if np.isfinite(tracks.values).any() else fixes
    if geographic:
        points, fixes = on_unit_sphere(*points.T), on_unit_sphere(*fixes.T)
        within = 2 * np.sin(min(within / EARTH_RADIUS, np.pi) / 2)
    return KDTree(fixes).query(points)[0].reshape(cells.shape) <= within


def check_within(within: Any) -> None:
    if within is not None and not (isinstance(within, Real) and float(within) > 0):
        raise InputError(f"within must be a positive distance; got {within!r}.")


def drawn(tracks: Tracks | None) -> pd.DataFrame | None:
    return None if tracks is None else tracks.to_frame().assign(segment=tracks.segment)


def _points(cells: xr.DataArray) -> tuple[np.ndarray, bool]:
    names = ["lon", "lat"] if "lon" in cells.coords else ["x", "y"]
    if not set(names) <= set(cells.coords) or cells.ndim > 2:
        raise InputError(
            f"Expected one map on lon and lat, or x and y; got {cells.dims}. Select one of any other."
        )
    axes = [cells[name].variable.set_dims(dict(cells.sizes)).values.ravel() for name in names]
    return np.column_stack(axes).astype(float), "lon" in names


def _as_date(time: Any) -> pd.Timestamp:
    try:
        date = pd.NaT if isinstance(time, Real) else pd.to_datetime(time, utc=True)
    except (TypeError, ValueError):
        date = pd.NaT
    if not isinstance(date, pd.Timestamp):
        raise InputError(f"time must be one date, like '2024-02-15'; got {time!r}.")
    return date


def _warn_of_another_date(reference: xr.DataArray, time: Any) -> None:
    if time is None or (own := only_date(reference)) is None:
        return
    its = pd.Timestamp(own, tz="UTC")
    ours = _as_date(time)
    if abs(its - ours) > _SAME_SEASON:
        warn(f"The reference is of {its:%Y-%m-%d} but the map of {ours:%Y-%m-%d}. Errors include the change.")


def _date_of(prediction: xr.Dataset) -> pd.Timestamp | None:
    for name in ("time", "date"):
        if name in prediction.coords and prediction[name].ndim == 0 and prediction[name].notnull():
            return pd.Timestamp(prediction[name].values[()])
    if "time_coverage_start" not in prediction.attrs:
        return None
    return pd.to_datetime([prediction.attrs[f"time_coverage_{end}"] for end in ("start", "end")]).mean()


def _offset(given: str, wanted: str) -> float:
    """What turns kelvin into degrees Celsius, or back. Other units cannot be converted."""
    first, second = (re.sub(r"deg(rees?)?|[\W_]", "", units.lower()) for units in (given, wanted))
    if first in _ZERO_IN_KELVIN and second in _ZERO_IN_KELVIN:
        return _ZERO_IN_KELVIN[first] - _ZERO_IN_KELVIN[second]
    if first and second and first != second and not {first, second} <= _PRACTICAL_SALINITY:
        warn(f"The reference is in {given} and the map in {wanted}. They are compared as they stand.")
    return 0.0
