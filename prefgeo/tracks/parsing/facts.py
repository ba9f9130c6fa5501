"""The labelled facts in the lines above a table, however they are punctuated."""

import re
from collections.abc import Sequence
from itertools import pairwise

from prefgeo.tracks.tables.columns import names_a_position
from prefgeo.tracks.tables.numbers import PLAIN

TYPED = "**"
"""Sea-Bird's mark of a line that the operator typed. It stays in the label."""

_LONGEST_LINE = 400
_FACT = re.compile(
    r"""[\s#%*/;,!"]*(?P<label>[^\W\d](?:[^:=,;|\t"()\[\]]|\([^()]*\)|\[[^\[\]]*\])*?)"""
    r"""(?:[ "]*[:=,;|\t][\s:=,;|"]*| +(?=[-+]?\d))(?P<text>.*)"""
)
_NEXT_FACT = re.compile(
    r"""(\d['" ]*[NSEWZ]?)[\s,;"]+(?=(?i:lat|lon|date|time)[A-Za-z.]*[\s:=,;"]+[-+\dNSEW])"""
)


def facts_in(lines: Sequence[str]) -> dict[str, str]:
    """Each label's first text that is not empty.

    >>> facts_in(["% Start latitude,40.5,,", "Date of Launch :  03/14/2021", "lat=1.5 lon=2.5"])
    {'Start latitude': '40.5', 'Date of Launch': '03/14/2021', 'lat': '1.5', 'lon': '2.5'}
    >>> facts_in(["%ITP 9: year lon lat", "2021 -140 78"])["lon"]
    '-140'
    """
    lines = [line[:_LONGEST_LINE].strip() for line in lines]
    facts: dict[str, str] = {}
    for line, below in pairwise([*lines, ""]):
        for label, text in _above_numbers(line, below) or _side_by_side(line):
            if text:
                facts.setdefault(label, text)
    return facts


def _side_by_side(line: str) -> list[tuple[str, str]]:
    mark = f"{TYPED} " if line.startswith(TYPED) else ""
    matches = filter(None, map(_FACT.match, _NEXT_FACT.sub("\\1\n", line).split("\n")))
    return [(mark + " ".join(found["label"].split()), found["text"].strip(" \t\"',;|")) for found in matches]


def _above_numbers(line: str, below: str) -> list[tuple[str, str]]:
    numbers = re.findall(r'[^\s,;"]+', below.lstrip("#% "))
    labels = re.findall(r'[^\s,;"]+', line.rpartition(":")[2].lstrip("#% "))
    if len(numbers) >= len(labels) and all(re.fullmatch(PLAIN, each) for each in numbers):
        return list(zip(labels, numbers, strict=False)) if names_a_position(labels) else []
    return []
