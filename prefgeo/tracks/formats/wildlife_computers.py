"""The tables of a Wildlife Computers export, as its Spreadsheet File Descriptions define them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from prefgeo.tracks import limits
from prefgeo.tracks.ignored import Ignored
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import names_a_position
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Export, Packed, Table, as_text

TAKES = Table
_LAST = 9


def recognises(table: Table) -> bool:
    is_fastloc = table.find("initlat") and table.find("locnumber")
    is_archive = all(map(table.find, ("time", "depth", "lightlevel"))) and not names_a_position(table.frame)
    return bool(is_fastloc or is_archive or (table.find("deployid") and not table.find("locdate passdate")))


def read(table: Table, options: Options) -> Table:
    track, transmitter = table.find("deployid name"), table.find("ptt")
    if track and transmitter:
        names = as_text(table.frame[track])
        table.frame[track] = names.where(names != "", as_text(table.frame[transmitter]))
    kind = next((kind for sign, kind in _KINDS.items() if all(map(table.find, sign.split()))), None)
    if kind is not None:
        table.roles["track"] = track
        table.export = kind(table, options)._replace(transmitter=transmitter)
    return table.described_as("Wildlife Computers table")


def _set_roles(table: Table, **names: str) -> None:
    """An empty name means that the table has no such column."""
    table.roles |= {role: table.find(name) for role, name in names.items()}


def _at_surface(rank: int, options: Options) -> int | None:
    return None if options.needs_casts else rank


def _gpe3(table: Table, options: Options) -> Export:
    """A pop-up tag's own fixes are only of its drift after release, so this track comes first."""
    _set_roles(
        table, lon="mostlikelylongitude", lat="mostlikelylatitude", temperature="observedsst", depth=""
    )
    table.observation = ["time"]
    return Export(0, _at_surface(6, options), has_own_fixes=True)


def _locations(table: Table, options: Options) -> Export:
    return Export(1, has_own_fixes=True)


def _fastloc(table: Table, options: Options) -> Export:
    _set_roles(table, time="day", clock="time")
    table.add("type", "FastGPS")
    return Export(2, has_own_fixes=True)


def _argos(table: Table, options: Options) -> Export:
    table.observation = ["time", "lon", "lat"]
    return Export(2, has_own_fixes=True)


def _sst_or_series(table: Table, options: Options) -> Export:
    if table.find("day"):
        return Export(_LAST, 2)
    return Export(_LAST, _at_surface(0, options))


def _archive(table: Table, options: Options) -> Export:
    """A tag may also measure the temperature inside itself or its animal."""
    _set_roles(
        table, temperature="externaltemperature stalktemperature temperature", depth="correcteddepth depth"
    )
    return Export(for_values=1)


def _mixed_layer(table: Table, options: Options) -> Export:
    _set_roles(table, temperature="sstave", depth="")
    return Export(_LAST, _at_surface(3, options))


def _light(table: Table, options: Options) -> Export:
    _set_roles(table, time="ssttime", temperature="ssttemp", depth="sstdepth")
    return Export(for_values=_at_surface(5, options))


def _profiles(table: Table, options: Options) -> Export:
    """Each row has the least and greatest temperature at up to 16 depths. The value is midway between them."""
    bins = [
        [table.find(f"{name}{number}") for name in ("depth", "mintemp", "maxtemp")] for number in range(1, 65)
    ]
    whole = [list(map(str, columns)) for columns in bins if all(columns)]
    columns = [
        *(column for each in whole for column in each),
        *(name for name in table.frame if name.startswith(("%Ox", "Discont"))),
    ]
    table.packed[whole[0][1]] = Packed(
        "temperature", whole[0][0], columns, partial(_levels, table, whole, options)
    )
    if broken := table.find("badtherm"):
        table.unwanted["from a broken thermistor"] = (
            as_text(table.frame[broken]).str.lower().isin(["1", "true"]).to_numpy()
        )
    return Export(_LAST, 4)


def _levels(
    table: Table, bins: list[list[str]], options: Options, report: Report, ignored: Ignored
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    limits.check_rows(len(table.frame) * len(bins), table.name)
    depth, least, greatest = (
        np.concatenate([parse_numbers(table, column, options) for column in columns])
        for columns in zip(*bins, strict=True)
    )
    report.assume("The temperature at a depth is midway between the least and the greatest")
    return np.tile(np.arange(len(table.frame)), len(bins)), (least + greatest) / 2, depth


def _status(table: Table, options: Options) -> Export:
    """Its temperature is the tag's while it transmits, in the air."""
    _set_roles(table, time="received", temperature="", depth="")
    return Export(_LAST)


def _other(table: Table, options: Options) -> Export:
    _set_roles(table, depth="")
    return Export(_LAST)


# Each table is known by some of its columns. The first that fits counts.
_KINDS: dict[str, Callable[[Table, Options], Export]] = {
    "mostlikelylatitude": _gpe3,
    "ptt type quality": _locations,
    "initlat locnumber": _fastloc,
    "recordtype satellite": _argos,
    "depth1 mintemp1 maxtemp1": _profiles,
    "sstave": _mixed_layer,
    "ssttemp ssttime": _light,
    "received": _status,
    "source instr depth temperature": _sst_or_series,
    "time depth lightlevel": _archive,
    "ptt instr": _other,
}
