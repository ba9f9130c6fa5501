"""Which column plays which role, whatever its case, spacing or punctuation."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from functools import lru_cache

# Within a role, the earlier name wins.
ROLES = {
    "track": "track trackid smruplatformcode individuallocalidentifier deployid ref animalid individualid "
    "sealid animal individual seal id tagid tag taglocalidentifier platformcode platformnumber platformid "
    "platform trajectory trajectoryid deploymentid ptt wmo cruise",
    "time": "datetime timestamp datetimeutc timeutc utctime time enddate ddate date dateutc gmt utc juld "
    "yyyymmddthhmmsssss yyyymmddthhmmss yyyymmddthhmm timeiso8601 dategmt datetimegmt timegmt "
    "localtime timelocal datetimelocal",
    "lon": "lon longitude long lng locationlong locationlon decimallongitude londd londeg longitudee lone",
    "lat": "lat latitude lati locationlat decimallatitude latdd latdeg latituden latn",
    "x": "x easting utmx utmeasting xkm xm",
    "y": "y northing utmy utmnorthing ykm ym",
    "value": "value",
    "depth": "pres pressure presadjusted press dbar presdbar pressuredbar seawaterpressure depth depthm",
    "profile": "nprof profile profileid profilenumber cast castid",
    "lc": "lc argoslc locclass locationclass argosclass lq locationquality quality",
    "smaj": "smaj errorsemimajoraxis argossemimajor semimajoraxis semimajor",
    "smin": "smin errorsemiminoraxis argossemiminor semiminoraxis semiminor",
    "eor": "eor errorellipseorientation argosorientation ellipseorientation",
}
TIDY_NAMES = ["track", "time", "lon", "lat", "x", "y", "value", "lc", "smaj", "smin", "eor"]
"""The columns of a tidy table that are ours, in order."""

_POSITION_NAMES = [(set(ROLES[x].split()), set(ROLES[y].split())) for x, y in (("lon", "lat"), ("x", "y"))]
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*")


@lru_cache(maxsize=4096)
def key(name: Hashable) -> str:
    """A name without its unit, case, accents, spaces and punctuation.

    >>> key("Location-Long"), key("Température [°C]")
    ('locationlong', 'temperature')
    """
    bare = _BRACKETED.sub("", re.sub(r":(METAVAR|INDEXED_TEXT|PRIMARYVAR)\b.*", "", str(name))) or str(name)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", re.sub("[°º].*", "", bare)).casefold()))


def unit_in(name: str) -> str:
    """The unit in a header such as ``temp (degree_C)`` or ``Temp °C``, or nothing."""
    found = _BRACKETED.search(name) or re.search("([°º].*)", name)
    return found[1].strip() if found else ""


def names_a_position(cells: Iterable[Hashable], chosen: Iterable[Hashable] = ()) -> bool:
    """Whether a row could be the header: it names both coordinates, or every column that the user chose."""
    keys = {key(cell) for cell in cells}
    wanted = {key(name) for name in chosen if name is not None}
    return any(keys & xs and keys & ys for xs, ys in _POSITION_NAMES) or (bool(wanted) and wanted <= keys)
