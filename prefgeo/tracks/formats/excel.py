"""Excel workbooks."""

import io
import warnings
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any
from zipfile import BadZipFile

from prefgeo.errors import InputError
from prefgeo.tracks.formats.rows import Row, table_from_rows
from prefgeo.tracks.formats.sheets import chosen_sheets, only_sheet
from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import NotTagData, Table


def read_workbook(content: bytes, name: str, options: Options) -> Table:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        tables, refusals = {}, []
        for title in chosen_sheets([sheet.title for sheet in book.worksheets], name, options):
            try:
                tables[title] = table_from_rows(
                    _sheet_rows(book[title], options.decimal or "."), name, "row", options
                )
            except NotTagData as refusal:
                refusals.append(refusal)
    except (BadZipFile, KeyError, SyntaxError, OSError) as error:
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again, or as CSV.") from None
    if not tables:
        raise refusals[0]
    table = tables[only_sheet(list(tables), name)]
    table.format = "Excel workbook"
    return table


def _sheet_rows(sheet: Any, decimal: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record a wrong size, and openpyxl would stop there.
    width = 0
    for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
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
