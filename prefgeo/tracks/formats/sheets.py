"""Choosing among the sheets of a workbook, or the layers of a GIS file."""

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import listed
from prefgeo.tracks.tables.table import NotTagData


def chosen_sheets(titles: list[str], name: str, options: Options) -> list[str]:
    if options.sheet is not None and options.sheet not in titles:
        raise InputError(f"{name} has no sheet or layer {options.sheet!r}. It has: {listed(titles)}.")
    if not titles:
        raise NotTagData(f"{name} is empty.")
    return titles if options.sheet is None else [options.sheet]


def only_sheet(titles: list[str], name: str) -> str:
    if len(titles) > 1:
        raise InputError(
            f"{name} has positions in several sheets or layers: {listed(titles)}. Set sheet to one."
        )
    return titles[0]
