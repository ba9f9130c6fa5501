"""Which column plays which role, whatever its case, spacing or punctuation."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any

# Within a role, the earlier name wins.
ROLES = {
    "track": "track trackid smruplatformcode individuallocalidentifier deployid ref animalid individualid "
    "sealid animal individual seal id tagid tag taglocalidentifier platformcode platformnumber platformid "
    "platform trajectory trajectoryid deploymentid ptt wmo cruise expocode organismid animalname individualname "
    "birdid fishid sharkid turtleid whaleid collarid transmitterid deviceid floatid gliderid buoyid drifterid "
    "argosid pttid wmoid deployment",
    "time": "datetime timestamp datetimeutc timeutc utctime time enddate ddate date dateutc gmt utc juld "
    "yyyymmddthhmmsssss yyyymmddthhmmss yyyymmddthhmm timeiso8601 dategmt datetimegmt timegmt "
    "localtime timelocal datetimelocal eventdate acquisitiontime fixtime timestamputc utcdatetime "
    "datenum",
    "lon": "lon longitude long lng locationlong locationlon decimallongitude londd londec londeg longitudee lone "
    "longitudedeg lonx lony",
    "lat": "lat latitude lati locationlat decimallatitude latdd latdec latdeg latituden latn latitudedeg "
    "latx laty",
    "x": "x easting utmx utmeasting xkm xm",
    "y": "y northing utmy utmnorthing ykm ym",
    "value": "value",
    "depth": "pres pressure presadjusted press dbar presdbar pressuredbar seawaterpressure ctdprs ctdpressure "
    "pressuredb seapressure prdm prsm samplingdepth sampledepth depthwater deph depth depthm depsm depfm",
    "profile": "nprof profile profileid profilenumber cast castid",
    "lc": "lc argoslc locclass locationclass argosclass lq locationquality quality",
    "smaj": "smaj errorsemimajoraxis argossemimajor semimajoraxis semimajor",
    "smin": "smin errorsemiminoraxis argossemiminor semiminoraxis semiminor",
    "eor": "eor errorellipseorientation argosorientation ellipseorientation",
}
TIDY_NAMES = ["track", "time", "lon", "lat", "x", "y", "value", "lc", "smaj", "smin", "eor"]
"""The columns of a tidy table that are ours, in order."""
OBSERVATION, PREFERENCE = "key of the observation", "preference among repeats"
"""Columns that last only until repeats are dropped."""

ANGLE_WORDS = {"lon": {"lon", "long", "lng", "longitude"}, "lat": {"lat", "latitude"}}

_POSITION_NAMES = [(set(ROLES[x].split()), set(ROLES[y].split())) for x, y in (("lon", "lat"), ("x", "y"))]
_NOT_OF_A_FIX = re.compile(
    r"\b(err\w*|sd|se|std|var|diff?|delta|min\w*|max\w*|lower|upper|hem\w*|qc|flag|default|init|ssm|"
    r"colony|nest|home|deploy\w*|release|tag\w*|\w*capture|pop\w*|wpt|waypoint|target)\b"
)
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*")
_AS_R_WRITES_UNITS = re.compile(r"\.\.([\w.]+)\.$")


@lru_cache(maxsize=4096)
def key(name: Hashable) -> str:
    """A name without its unit, case, accents, spaces and punctuation.

    >>> key("Location-Long"), key("Température [°C]"), key("Depth..m.")
    ('locationlong', 'temperature', 'depth')
    """
    plain = _AS_R_WRITES_UNITS.sub("", re.sub(r":(METAVAR|INDEXED_TEXT|PRIMARYVAR)\b.*", "", str(name)))
    bare = _BRACKETED.sub("", plain) or str(name)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", re.sub("[°º].*", "", bare)).casefold()))


def unit_in(name: str) -> str:
    """The unit in a header such as ``temp (degree_C)`` or ``Temp °C``, or nothing."""
    patterns = (r"\[([^][]*)\]", _BRACKETED, "([°º].*)", _AS_R_WRITES_UNITS)
    return next((found[1].strip() for pattern in patterns if (found := re.search(pattern, name))), "")


@lru_cache(maxsize=4096)
def words_in(name: Hashable) -> frozenset[str]:
    """The words of a name without its unit, in lower case.

    >>> sorted(words_in("GPSLat_1 (deg)"))
    ['1', 'gps', 'lat']
    """
    bare = _BRACKETED.sub(" ", _AS_R_WRITES_UNITS.sub("", str(name)))
    return frozenset(map(str.lower, re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", bare)))


def qualified(names: Iterable[Any], stems: set[str]) -> dict[Any, frozenset[str]]:
    """The names that have one of some words, each with its other words."""
    return {name: words_in(name) - stems for name in names if words_in(name) & stems}


def position_pair(names: Sequence[Any]) -> dict[str, Any]:
    """The only two names that differ just as "lon" does from "lat"; or nothing.

    >>> position_pair(["mean_lat", "mean_lon", "lat_error", "lon_error"])
    {'lon': 'mean_lon', 'lat': 'mean_lat'}
    """
    pairs = [
        {"lon": lon, "lat": lat}
        for lon, rest in qualified(names, ANGLE_WORDS["lon"]).items()
        for lat, same in qualified(names, ANGLE_WORDS["lat"]).items()
        if lon != lat and rest == same and not _NOT_OF_A_FIX.search(" ".join(rest))
    ]
    return pairs[0] if len(pairs) == 1 else {}


def names_a_time_or_depth(cells: Iterable[Hashable]) -> bool:
    return not {key(cell) for cell in cells}.isdisjoint(f"{ROLES['time']} day {ROLES['depth']}".split())


def names_a_position(cells: Iterable[Hashable], chosen: Iterable[Hashable] = ()) -> bool:
    """Whether a row could be the header: it names both coordinates, or every column that the user chose."""
    cells = list(cells)
    keys = {key(cell) for cell in cells}
    wanted = set(map(key, chosen))
    is_named = any(keys & xs and keys & ys for xs, ys in _POSITION_NAMES) or bool(position_pair(cells))
    return is_named or (bool(wanted) and wanted <= keys)
