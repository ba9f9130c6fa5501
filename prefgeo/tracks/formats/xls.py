"""Workbooks of Excel 97 to 2003."""

import io
import struct
from collections.abc import Iterator
from typing import Any

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import File
from prefgeo.tracks.parsing.sheets import table_from_sheets
from prefgeo.tracks.tables.table import NotTagData, Table

TAKES = File
SUFFIXES = ".xls"


def recognises(file: File) -> bool:
    return file.content.startswith(b"\xd0\xcf\x11\xe0")


def read(file: File, options: Options) -> Table:
    import xlrd

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def cells_of(title: str) -> Iterator[Any]:
        yield from (list(map(value_of, row)) for row in book.sheet_by_name(title).get_rows())
        book.unload_sheet(title)

    try:
        book = xlrd.open_workbook(
            file_contents=file.content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
        return table_from_sheets(book.sheet_names(), cells_of, file.name, options)
    except (
        xlrd.XLRDError,
        xlrd.compdoc.CompDocError,
        struct.error,
        LookupError,
        AssertionError,
        OverflowError,
    ) as error:
        raise NotTagData(
            f"{file.name} is a damaged or encrypted workbook, or none ({error}). Save it as xlsx or CSV."
        ) from None
