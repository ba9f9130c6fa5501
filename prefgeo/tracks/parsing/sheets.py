"""Choosing among the sheets of a workbook, or the layers of a GIS file."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.rows import Row, header_tests, table_from_rows
from prefgeo.tracks.report import listed
from prefgeo.tracks.tables.columns import names_a_position
from prefgeo.tracks.tables.table import NotTagData, Table


def table_from_sheets(
    titles: list[str], cells_of: Callable[[str], Iterator[Any]], name: str, options: Options
) -> Table:
    """The one sheet that holds data. `cells_of` gives a sheet's rows of text, numbers, dates and None."""
    tables, refusals = {}, []
    for title in chosen_sheets(titles, name, options):
        try:
            rows = _as_text(cells_of(title), options.decimal or ".")
            tables[title] = table_from_rows(rows, name, "row", header_tests(options))
        except NotTagData as refusal:
            refusals.append(refusal)
    if not tables:
        raise refusals[0]
    located = [title for title in tables if names_a_position(tables[title].frame, options.chosen_columns)]
    table = tables[only_sheet(located or list(tables), name)]
    table.format = "Excel workbook"
    return table


def chosen_sheets(titles: list[str], name: str, options: Options) -> list[str]:
    if options.sheet is not None and options.sheet not in titles:
        raise InputError(f"{name} has no sheet, layer or object {options.sheet!r}. It has: {listed(titles)}.")
    if not titles:
        raise NotTagData(f"{name} is empty.")
    return titles if options.sheet is None else [options.sheet]


def only_sheet(titles: list[str], name: str) -> str:
    if len(titles) > 1:
        raise InputError(
            f"{name} has positions in several sheets, layers or objects: {listed(titles)}. Set sheet to one."
        )
    return titles[0]


def _as_text(rows: Iterator[Any], decimal: str) -> Iterator[Row]:
    width = 0
    for number, cells in enumerate(rows, 1):
        width = max(width, len(cells))
        yield number, [_cell_text(cell, decimal) for cell in cells] + [""] * (width - len(cells))


def _cell_text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return str(cell).replace(".", decimal)
    if isinstance(cell, timedelta) and cell.days == 0:
        cell = (datetime.min + cell).time()
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return "" if cell is None else cell.isoformat() if isinstance(cell, date | time) else str(cell)
