"""`read`, the way in."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.geo import SPHERE, Box, parse_crs
from prefgeo.tracks import cleaning
from prefgeo.tracks.gathering import tidy_tables
from prefgeo.tracks.ignored import count_ignored, without_counts
from prefgeo.tracks.options import Options
from prefgeo.tracks.profiles import Profiles
from prefgeo.tracks.quantities import applied_depths, check_values, quantity_in
from prefgeo.tracks.report import Report, listed
from prefgeo.tracks.screening import in_own_plane
from prefgeo.tracks.shortfalls import with_shortfalls_counted
from prefgeo.tracks.storage import with_plain_types
from prefgeo.tracks.tables.columns import ROLES, TIDY_NAMES
from prefgeo.tracks.tidying.profiles import DEEP
from prefgeo.tracks.tidying.tidy import Tidy
from prefgeo.tracks.tracks import Tracks
from prefgeo.typing import CRS, Source, Time


@Options.declared_by
def read(
    source: Tracks | Source,
    *,
    variable: str | Sequence[str] | None = None,
    depth: float | Sequence[float] | None = None,
    thresholds: Mapping[str, float] | None = None,
    bbox: Sequence[float] | None = None,
    start: Time | None = None,
    end: Time | None = None,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    crs: CRS | None = None,
    qc: Sequence[int | str] | None = None,
    value_range: Sequence[float] | None = None,
    max_speed: float | None = None,
    min_fixes: int | None = None,
    max_gap: float | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    time_units: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Tracks:
    """Read tag data. ``print(tracks.summary())`` shows what was found, dropped and assumed.

    Parameters
    ----------
    source : Tracks or Source
        A path, folder, glob, zip, DataFrame, GeoDataFrame or xarray Dataset, or a list of them.
    variable : str or Sequence[str], optional
        What to map: by default a column named ``value``, or else temperature. A list gives `Profiles`. These are
        worked out from each cast, unless a file has a column of that name: ``mixed_layer_depth``,
        ``bottom_temperature``, ``temperature_minimum``, ``temperature_minimum_depth``, ``isotherm_depth`` and
        ``dynamic_height``.
    depth : float or Sequence[float], optional
        The pressure in dbar to which profiles are interpolated. By default, the shallowest good level at 10 dbar or
        above. A list gives `Profiles`, whose levels `fit` fits together.
    thresholds : Mapping[str, float], optional
        Numbers that define such a quantity, like ``{"isotherm": 2}`` or ``{"reference_pressure": 300}``. The
        manual's page on file formats lists them.
    bbox : Sequence[float], optional
        West, south, east, north, read eastward. For planar data, xmin, ymin, xmax, ymax.
    start : Time, optional
        Keep the fixes from this time on.
    end : Time, optional
        Keep the fixes up to this time. A date with no time of day includes that whole day.
    columns : Mapping[str, str | Sequence[str] | None], optional
        The column for each role that is not found by itself, like ``{"lon": "X_WGS84"}``; None for no column. The
        roles are track, time, lon, lat, x, y, value, depth, profile, lc, smaj, smin and eor. The time may be in
        several, like ``{"time": ["Day", "Clock"]}``.
    crs : CRS, optional
        The projection to work in, and that of columns x and y. By default one is chosen, or ``"sphere"`` for data
        that a plane would distort. A geographic one is that of the table's angles, which are transformed to WGS 84.
    qc : Sequence[int | str], optional
        The quality flags to keep. By default, those that mean good, repaired or unchecked in the file's scheme.
    value_range : Sequence[float], optional
        (low, high): measurements outside it are ignored.
    max_speed : float, optional
        Drop fixes until no step is faster than this, in m/s.
    min_fixes : int, optional
        Drop tracks with fewer fixes.
    max_gap : float, optional
        Cut a track at a gap longer than this many times its median step; by default 20.
    date_order : str, optional
        "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
    timezone : str, optional
        The zone of times that name none; by default UTC.
    time_units : str, optional
        What numeric times count: "unix", "excel", "matlab", or like "days since 1950-01-01".
    decimal : str, optional
        "." or ",", for numbers such as 1,234.
    missing : Sequence[str | float], optional
        More words or numbers that stand for a missing cell.
    encoding : str, optional
        The encoding of text that is not Unicode or Windows-1252.
    sheet : str, optional
        The sheet of a workbook, the layer of a GeoPackage, or the object in an R or MATLAB file.

    Returns
    -------
    Tracks
        Sorted by track and then time. A list of depths or of variables gives `Profiles`.

    Raises
    ------
    InputError
        If a file cannot be read, or could mean two things. The message names the option that settles it.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> fixes = {"Date": ["2024-01-02", "2024-01-03"], "Long": [70.5, 71], "Lat": [-49, -50], "SST": [4.2, 3.9]}
    >>> pg.read(pd.DataFrame(fixes))
    <Tracks: 2 fixes of 1 track, 2 values of temperature, UTM zone 42S>
    """
    given = {name: value for name, value in locals().items() if name != "source"}
    return read_with(source, given)


def read_with(source: Any, given: Mapping[str, Any], **internal: Any) -> Tracks:
    """`read` with its keywords in a mapping, and with the `Options` that users do not set."""
    given = {name: value for name, value in given.items() if value is not None}
    inspect.signature(read).bind(source, **given)
    if isinstance(source, Tracks):
        if given:
            raise InputError(
                f"These tracks are already read, so {listed(list(given))} cannot apply. Use subset."
            )
        return source
    columns = given.get("columns")
    if unknown := [role for role in columns if role not in ROLES] if isinstance(columns, Mapping) else []:
        raise InputError(
            f"columns takes a role and then your column, like {{'lon': 'X_WGS84'}}. "
            f"{unknown[0]!r} is not one of the roles: {listed(list(ROLES))}."
        )
    options, report = Options(**given, **internal), Report()
    if not options.is_companion:
        options.require_thresholds_used()
    parts, paths = tidy_tables(source, options, report)
    depths = applied_depths(parts, options, report)
    quantities = [quantity_in(parts, number, options) for number in range(len(options.variables))]
    has_values = [number for number, quantity in enumerate(quantities) if quantity.variable]
    frame = _joined(parts, [name for number in has_values for name in options.value_columns(number)], report)
    frame, segment = cleaning.selected(
        cleaning.in_order(cleaning.once_each(frame, report), report), options, report
    )
    count_ignored(frame, report)
    if options.stand_in is None:  # otherwise the rows are selected again, once they have positions
        frame = without_counts(frame)
    for number in has_values:
        frame = with_shortfalls_counted(frame, number, options, report)
        check_values(frame, number, quantities[number], options, report)
    _warn_of_losses(frame, report)

    geographic, dated = "lon" in frame, "time" in frame and frame["time"].dtype.kind == "M"
    tracks = Tracks(
        frame.drop(columns=list(DEEP), errors="ignore"),
        segment,
        projection=None,
        epoch=frame["time"].min().normalize() if dated else None,
        **quantities[0]._asdict(),
        depth=None if options.is_for_profiles else depths[0],
        bbox=Box.of(options.bbox) if options.bbox is not None and geographic else None,
        citation="\n".join(sorted({part.citation for part in parts} - {""})),
        sources=tuple(dict.fromkeys(paths)),
        report=report,
        selection=selection_of(options, dated),
        deep_salinity=_deep_salinity(frame),
    )
    tracks = in_own_plane(tracks, options.crs)
    if options.is_for_profiles and has_values:
        return Profiles._of(tracks, [quantity._asdict() for quantity in quantities], depths)
    return tracks


def selection_of(options: Options, dated: bool) -> dict[str, Any]:
    """The options that say which measurements are wanted, in a form that needs no others and that JSON can hold."""
    plain: dict[str, Callable[[Any], Any]] = {
        "variable": lambda names: names,
        "depth": lambda depth: options.depths if isinstance(depth, list) else float(depth),
        "thresholds": lambda limits: {name: float(number) for name, number in limits.items()},
        "bbox": lambda box: list(map(float, box)),
        "crs": lambda crs: SPHERE if str(crs) == SPHERE else parse_crs(crs).to_wkt(),
        "qc": lambda flags: list(map(str, flags)),
        "value_range": lambda limits: list(map(float, limits)),
    }
    given = vars(options)
    selection = {name: convert(given[name]) for name, convert in plain.items() if name in given}
    for name, time in cleaning.period(options, dated).items():
        selection[name] = time.isoformat() if dated else float(time)
    return selection


def _joined(parts: list[Tidy], value_columns: list[str], report: Report) -> pd.DataFrame:
    def kind(part: Tidy) -> str:
        times = part.frame.get("time")
        clock = "no times" if times is None else "dates" if times.dtype.kind == "M" else "numeric times"
        return f"{'lon, lat' if 'lon' in part.frame else 'x, y'} and {clock}"

    filled = [part for part in parts if len(part.frame)]
    if not filled:
        raise InputError(f"{parts[0].name} has no usable rows.\n{report}")
    for part in filled:
        if kind(part) != kind(filled[0]):
            raise InputError(
                f"{filled[0].name} has {kind(filled[0])}, but {part.name} has {kind(part)}. "
                "Read them apart, or set crs or time_units so that they agree."
            )
    frame = pd.concat([part.frame for part in filled], ignore_index=True)
    frame = frame.reindex(columns=list(dict.fromkeys([*frame, *value_columns])))
    first = [name for name in TIDY_NAMES if name in frame]
    return with_plain_types(frame[first + [name for name in frame if name not in first]])


def _deep_salinity(frame: pd.DataFrame) -> pd.DataFrame | None:
    if not {"time", *DEEP} <= set(frame):
        return None
    return frame[["track", "time", *DEEP]].rename(columns=DEEP).dropna().drop_duplicates(["track", "time"])


def _warn_of_losses(frame: pd.DataFrame, report: Report) -> None:
    """A few unusable rows are normal, and the report has them. Many suggest a misreading."""
    for reason, count in report.dropped.items():
        if reason.startswith("with ") and count > report.rows_read / 10:
            warn(f"Dropped {count:,} of {report.rows_read:,} rows {reason}.")
    if "lon" in frame and "time" in frame and frame["time"].dtype.kind != "M":
        report.assume("Times are plain numbers, in their own unit")
        if frame["time"].min() > 10_000:
            warn(
                "The times are plain numbers. If they stand for dates, set time_units, like 'unix' or 'excel'."
            )
