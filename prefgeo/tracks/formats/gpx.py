"""GPX: the points of tracks, or else of routes, or else waypoints."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.tables.table import Table

TAKES = Text
SUFFIXES = ".gpx"
_POINTS = ("trkpt", "rtept", "wpt")
# GPX 1.1 has no temperature. These are the names in Garmin's extensions, where a depth is the echo sounder's.
_FIELDS = {"time": "time", "wtemp": "temperature", "Temperature": "temperature"}
_FIELDS |= dict.fromkeys(["depth", "Depth"], "sea_floor_depth")
_COLUMNS = ["track", "lon", "lat", "time", "temperature", "sea_floor_depth"]


def recognises(text: Text) -> bool:
    return text.head.lstrip().startswith("<") and "<gpx" in text.head


def read(text: Text, options: Options) -> Table:
    points: dict[str, list[tuple[str, ...]]] = {kind: [] for kind in _POINTS}
    parents: list[Element] = []
    number, name = 0, ""
    for event, element in _events(text):
        tag = _bare(element)
        if event == "start":
            parents.append(element)
            if tag in ("trk", "rte"):
                number += 1
                name = ""
            continue
        parents.pop()
        if tag == "name" and parents and _bare(parents[-1]) in ("trk", "rte"):
            name = (element.text or "").strip()
        elif tag in points and parents:
            cells = {_FIELDS.get(_bare(child)): (child.text or "").strip() for child in element.iter()}
            cells |= {
                "track": "" if tag == "wpt" else name,
                "lon": element.get("lon", ""),
                "lat": element.get("lat", ""),
            }
            points[tag].append((*(cells.get(column, "") for column in _COLUMNS), str(number)))
            limits.check_rows(len(points[tag]), text.name)
            parents[-1].remove(element)

    rows = next(filter(None, points.values()), [])
    frame = pd.DataFrame(rows, range(1, len(rows) + 1), [*_COLUMNS, "number"], dtype=str)
    numbers = frame.pop("number")
    if numbers.nunique() > 1 and rows is not points["wpt"]:
        frame["track"] = frame["track"].where(frame["track"] != "", "track " + numbers)
    filled = [column for column in frame if column in ("lon", "lat") or (frame[column] != "").any()]
    return Table(frame[filled], text.name, "GPX", "point", units={"temperature": "degC"})


def _events(text: Text) -> Iterator[tuple[str, Element]]:
    if "<!ENTITY" in text.head:
        raise InputError(f"{text.name} defines XML entities, which GPX does not use. Export it again.")
    parser: XMLPullParser = XMLPullParser(["start", "end"])
    try:
        for line in text.lines():
            for start in range(0, len(line), 1 << 16):  # a whole file may be one line
                parser.feed(line[start : start + (1 << 16)])
                yield from parser.read_events()  # type: ignore[misc]
        parser.close()
    except ParseError as error:
        raise InputError(f"{text.name} is damaged or incomplete GPX ({error}). Export it again.") from None


def _bare(element: Element) -> str:
    return element.tag.rpartition("}")[2]
