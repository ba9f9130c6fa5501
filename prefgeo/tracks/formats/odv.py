"""Ocean Data View's spreadsheets, in which SeaDataNet, EMODnet, ICES and others give their data."""

import re

from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.columns import key, unit_in
from prefgeo.tracks.tables.flags import ODV, Scheme, scheme_named
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.parameter_codes import roles_of_codes, scales_of_codes
from prefgeo.tracks.tables.table import Table, as_text, is_missing

TAKES = Table
_FLAGS = re.compile(r"(?:QV|QF)(?::([^: ]*)(?::(.*?))?)?(?: \(copy \d+\))?")
_MAPPING = re.compile(r"<subject>SDN:LOCAL:(.*?)</subject>\s*<object>SDN:P01:\w*:(\w+)")
_CHRONOLOGICAL_JULIAN_DATE = "days since 1858-11-17", 2_400_001


def recognises(table: Table) -> bool:
    if any(map(_FLAGS.fullmatch, table.frame)):
        return True
    cruise, station = table.find("cruise"), table.find("station")
    return bool(cruise and station and (table.find("type") or is_missing(table.frame[station]).any()))


def read(table: Table, options: Options) -> Table:
    _fill_station_headers(table, options)
    _find_flags(table)
    mapped = {key(name): code for line in table.preamble for name, code in _MAPPING.findall(line)}
    in_name = {
        column: found[1] for column in table.frame if (found := re.search(r"\(([A-Z0-9]{8})_", column))
    }
    codes = {column: mapped.get(key(column)) or in_name.get(column, "") for column in table.frame}
    usable = [
        column
        for column in codes
        if column not in table.schemes and not key(unit_in(column)).startswith("pa")
    ]
    table.roles = roles_of_codes(
        {column: codes[column] for column in usable if not is_missing(table.frame[column]).all()}
    )
    table.descriptions |= scales_of_codes(codes)
    if cruise := table.find("cruise"):
        table.roles["track"] = cruise
    _find_times(table, options)
    return table.described_as("Ocean Data View")


def _fill_station_headers(table: Table, options: Options) -> None:
    """A station's name, time and place may stand on its first level only."""
    about = [
        *table.named("cruise station"),
        *filter(None, (table.column_for(role, options) for role in ("lon", "lat"))),
    ]
    continued = table.frame[about].apply(is_missing).all(axis="columns")
    if continued.any():
        last = max(map(table.frame.columns.get_loc, about))
        blank = [is_missing(table.frame[column][continued]).all() for column in table.frame]
        columns = table.frame.columns[
            : next((place for place in range(last, len(blank)) if not blank[place]), last + 1)
        ]
        stations = table.frame.loc[~continued, columns]
        table.frame[columns] = stations.reindex(table.frame.index, method="ffill").fillna("")


def _find_flags(table: Table) -> None:
    """Flags follow their variable, perhaps after its errors, unless they name it. "SAMPLE" stands for all."""
    variables: list[str] = []
    for column in table.frame:
        found = _FLAGS.fullmatch(column)
        if found is None:
            variables += [] if key(column) in ("standarddev", "infos") else [column]
            continue
        scheme, owner = found.groups("")
        # Its table for QARTOD is the first one, in which 1 is bad. Files are written with either.
        known = None if scheme.upper() == "QARTOD" else scheme_named(scheme) if scheme else ODV
        table.schemes[column] = known or Scheme(scheme, "", "")
        for variable in (
            variables if owner == "SAMPLE" else table.named(key(owner))[:1] if owner else variables[-1:]
        ):
            table.flags.setdefault(variable, []).append(column)


def _find_times(table: Table, options: Options) -> None:
    """In a time series each row has its own time, and the station's is only the first."""
    own = table.find("timeiso8601")
    if own and not is_missing(table.frame[own]).any():
        table.roles["time"] = own
    elif days := table.find("chronologicaljuliandate"):
        table.frame[days] = as_text(table.frame[days]).str.replace(",", ".")
        units, first = _CHRONOLOGICAL_JULIAN_DATE
        table.add("modified Julian date", parse_numbers(table, days, options) - first, "time")
        table.units["modified Julian date"] = units
    elif date := next(
        (column for column in table.frame if key(column).startswith(("yyyymmdd", "mondayyr"))), None
    ):
        table.roles |= {"time": date, "clock": table.find("hhmm hhmmss")}
