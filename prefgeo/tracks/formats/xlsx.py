"""Excel workbooks."""

import io
import warnings
from collections.abc import Iterator
from typing import Any
from zipfile import BadZipFile

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import File
from prefgeo.tracks.parsing.sheets import table_from_sheets
from prefgeo.tracks.tables.table import Table

TAKES = File
SUFFIXES = ".xlsx"


def recognises(file: File) -> bool:
    """Any other zip has been unpacked by now."""
    return file.content.startswith(b"PK\x03\x04")


def read(file: File, options: Options) -> Table:
    import openpyxl

    def cells_of(title: str) -> Iterator[Any]:
        book[title].reset_dimensions()  # Some programs record a wrong size, and openpyxl would stop there.
        return book[title].iter_rows(values_only=True)

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
        return table_from_sheets([sheet.title for sheet in book.worksheets], cells_of, file.name, options)
    except (BadZipFile, KeyError, SyntaxError, OSError) as error:
        raise InputError(f"{file.name} is a damaged workbook ({error}). Save it again, or as CSV.") from None
