"""Numbers as people write them: decimal commas, grouped thousands, degrees and minutes, fill values."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import Table, as_text

FILL_VALUES = (-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, 99999, 999999, -1e10)
_HUGE = 1e19  # NetCDF's and many models' fill values lie above this

PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_WRITTEN_WITH = {
    ".": r"[+-]?(?:\d*|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?(?:[eE][+-]?\d+)?",
    ",": r"[+-]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:[eE][+-]?\d+)?",
}
_GROUP_SPACE = "(\\d)[ '\u2019](\\d{3})"
_SEXAGESIMAL = re.compile(
    r"(?P<before>[NSEW+-]?)\s*(?P<degrees>\d+(?:\.\d+)?)[°º:;D\s]*"
    r"(?:(?<=[°º:;D\s])(?P<minutes>[0-5]?\d(?:\.\d+)?)['′\u2019:;\s]*"
    r"(?:(?<=['′\u2019:;\s])(?P<seconds>[0-5]?\d(?:\.\d+)?)[\"″”'\s]*)?)?(?P<after>[NSEW]?)"
)


def parse_numbers(table: Table, column: str, options: Options, *, hemispheres: str = "") -> np.ndarray:
    """A column as floats, with NaN for what is missing or a fill value. Anything else is refused.

    `hemispheres` is "EW" or "NS" for an angle, which may then carry one of those letters, and minutes.
    """
    cells = table.frame[column]
    if cells.dtype.kind in "fiub":
        return without_fills(cells.to_numpy(float, na_value=np.nan), options)
    text = _blanked(cells, options)
    if hemispheres:
        if options.decimal and (other := text.str.contains("," if options.decimal == "." else r"\.")).any():
            problem = f"contradicts decimal={options.decimal!r}. Leave that option out."
            raise table.refusal(column, other, problem)
        text = _rewritten(text.str.replace(",", "."), lambda cell: decimal_degrees(cell, hemispheres))
    elif options.decimal == "," or _not_plain(text).any() or _in_doubt(text):
        text = _with_decimal_point(text, table, column, options)
    if (bad := _not_plain(text)).any():
        raise table.refusal(column, bad, "is not a number. Correct it, or list it in missing.")
    return without_fills(to_floats(text), options)


def to_floats(text: pd.Series) -> np.ndarray:
    """Plain numbers or blanks, rounded correctly, which `pandas.to_numeric` does not promise."""
    return text.where(text != "", "nan").to_numpy(object).astype(float)


def without_fills(numbers: np.ndarray, options: Options) -> np.ndarray:
    own = [float(code) for code in options.missing or () if re.fullmatch(PLAIN, str(code))]
    return blank_codes(np.where(np.abs(numbers) < _HUGE, numbers, np.nan), (*FILL_VALUES, *own))


def blank_codes(numbers: np.ndarray, codes: tuple[float, ...]) -> np.ndarray:
    """NaN for each code, even if it has been through single precision."""
    return np.where(np.isin(numbers, [*codes, *np.array(codes, np.float32)]), np.nan, numbers)


def inferred(table: Table, columns: Sequence[str], options: Options) -> list[pd.Series]:
    """Columns with no role: numbers if every cell is one, and otherwise as they came."""
    has_commas = bool(columns) and _table_decimal(table, options) == ","
    return [_inferred(table.frame[column], has_commas, options) for column in columns]


def _inferred(cells: pd.Series, has_commas: bool, options: Options) -> pd.Series:
    if cells.dtype.kind != "O":
        return cells
    text = as_text(cells, blank=options.missing_words)
    written = text.str.replace(",", ".") if has_commas else text
    is_code = text.str.match(r"0\d|\d{16}").any()  # 007 and long serial numbers would not survive
    if is_code or _not_plain(written).any():
        if text.isin(["True", "False"]).all():
            return text == "True"
        return (whole := as_text(cells)).where(~whole.isin(["", "NA"]))
    numbers = pd.Series(without_fills(to_floats(written), options), cells.index)
    return (
        numbers.astype(int) if written.str.fullmatch(r"[+-]?\d+").all() and numbers.notna().all() else numbers
    )


def _not_plain(text: pd.Series) -> pd.Series:
    return ~text.str.fullmatch(PLAIN) & (text != "")


def _rewritten(text: pd.Series, rewrite: Callable[[str], str]) -> pd.Series:
    """The text with a slow function applied to only those cells that are not yet plain numbers."""
    odd = _not_plain(text)
    return text.mask(odd, text[odd].map(rewrite)) if odd.any() else text


def _blanked(cells: pd.Series, options: Options) -> pd.Series:
    """Text with missing cells blank, and with ordinary digits, spaces and minus signs."""
    text = as_text(cells, blank=options.missing_words).str.replace("[−–]", "-", regex=True)
    if text.str.contains(r"[^ -~°º″]").any():
        return _rewritten(text, lambda cell: cell if "°" in cell else unicodedata.normalize("NFKC", cell))
    return text


def _in_doubt(text: pd.Series) -> bool:
    """Whether every mark in the column could as well group thousands as start decimals."""
    marked = text[text.str.contains("[.,]")]
    return len(marked) > 0 and bool(marked.str.fullmatch(_EITHER_WAY).all())


def _with_decimal_point(text: pd.Series, table: Table, column: str, options: Options) -> pd.Series:
    """The column's own cells settle its decimal mark if they can, and otherwise the coordinates do."""
    while text.str.contains(_GROUP_SPACE.replace("(", "(?:")).any():
        text = text.str.replace(_GROUP_SPACE, r"\1\2", regex=True)
    fits = {mark: text.str.fullmatch(pattern) for mark, pattern in _WRITTEN_WITH.items()}
    shown = [mark for mark, other in (".,", ",.") if (fits[mark] & ~fits[other]).any()]
    decimal = options.decimal or (shown[0] if len(shown) == 1 else _table_decimal(table, options))
    grouping = "," if decimal == "." else "."
    grouped = text.str.contains(grouping, regex=False)
    if options.decimal is None and (doubtful := grouped & fits["."] & fits[","]).any() and not shown:
        raise table.refusal(column, doubtful, "may have decimals or thousands. Set decimal to '.' or ','.")
    if (stray := fits[grouping] & ~fits[decimal]).any():
        problem = f"does not use the decimal mark {decimal!r}. Correct it, or set decimal."
        raise table.refusal(column, stray, problem)
    return text.where(~fits[decimal], text.str.replace(grouping, "").str.replace(decimal, "."))


def _table_decimal(table: Table, options: Options) -> str:
    """The mark that the coordinates use: a mark in an angle can only be a decimal one."""
    if options.decimal:
        return options.decimal
    for role in ("lon", "lat", "x", "y"):
        if column := table.column_for(role, options):
            text = as_text(table.frame[column].iloc[:1000])
            if role in ("x", "y"):
                text = text[~text.str.fullmatch(_EITHER_WAY)]
            if text.str.contains(r"^[^,]*,\d+[^.,]*$|\.\d{3}\.").any():
                return ","
    return "."


def decimal_degrees(cell: str, hemispheres: str) -> str:
    """Degrees, minutes, seconds and a hemisphere as one number; anything else as it was.

    >>> decimal_degrees("49°30'S", "NS"), decimal_degrees("70.25 E", "EW")
    ('-49.5', '70.25')
    """
    found = _SEXAGESIMAL.fullmatch(cell.upper())
    if not found or (sign := found["before"] + found["after"]) not in ("", "+", "-", *hemispheres):
        return cell
    degrees = (
        float(found["degrees"]) + float(found["minutes"] or 0) / 60 + float(found["seconds"] or 0) / 3600
    )
    return repr(-degrees if sign in ("-", "S", "W") else degrees)


def from_degrees_and_minutes(angles: np.ndarray) -> np.ndarray:
    """
    >>> from_degrees_and_minutes(np.array([4015.0, -3030.0]))
    array([ 40.25, -30.5 ])
    """
    return np.trunc(angles / 100) + np.fmod(angles, 100) / 60
