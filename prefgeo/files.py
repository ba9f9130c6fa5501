"""Writing files without losing anything: not an input, not an earlier result, not a user's text."""

import errno
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from prefgeo.errors import InputError, PrefgeoWarning, warn

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

# Apostrophes already there are matched too, so that taking one off always undoes putting one on.
_FORMULA = r"('*[=+\-@\t\r])"
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE = 1 << 20  # bytes


class NoSpaceError(InputError, OSError):
    """The disk is full, or the user's share of it is."""


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a path that cannot be written, or that is one of `inputs` under any name."""
    target = _resolved(path)
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
    if target.exists():
        if not target.is_file():
            raise InputError(f"Cannot write {path}: it is not an ordinary file. Choose another name.")
        if any(source.exists() and target.samefile(source) for source in map(_resolved, inputs)):
            raise InputError(f"Cannot write {path}: it would overwrite an input. Choose another name.")
        if not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {path}: no permission to write in {target.parent}. Choose another.")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` only if the block finishes."""
    check_output(path)
    target = _resolved(path)
    temporary = target.with_name(f".partial-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        yield temporary
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        _replace(temporary, target)
    except Exception as error:
        if isinstance(error, InputError) or (code := _lack_of_space(error, temporary)) is None:
            raise
        refusal = NoSpaceError(
            f"Cannot write {path}: there is no space for it ({os.strerror(code)}). Free some, or use another disk."
        )
        refusal.errno = code
        raise refusal from None
    finally:
        with suppress(OSError):  # HDF5 keeps a file open when it fails, and with it the space
            os.truncate(temporary, 0)
        temporary.unlink(missing_ok=True)


def _lack_of_space(error: Exception, unfinished: Path) -> int | None:
    """The system's code for it. NetCDF says only "HDF error" or "Permission denied", so we try to write on."""
    if isinstance(error, OSError) and error.errno in _NO_SPACE:
        return error.errno
    try:
        with unfinished.open("ab") as file:
            file.write(secrets.token_bytes(_PROBE))
    except OSError as second:
        return second.errno if second.errno in _NO_SPACE else None
    return None


def _replace(finished: Path, target: Path) -> None:
    """Windows does not replace a file that another program has open."""
    try:
        finished.replace(target)
    except PermissionError:
        names = (target.with_name(f"{target.stem}-{number}{target.suffix}") for number in count(2))
        other = next(name for name in names if not name.exists())
        finished.replace(other)
        warn(
            f"Cannot replace {target}, which may be open in another program. The new file is {other}.",
            PrefgeoWarning,
        )


def write_csv(frame: "pd.DataFrame", path: PathLike) -> None:
    """Write a table atomically and without its index. Text that looks like a formula gains an apostrophe."""
    cells = frame.set_axis(range(frame.shape[1]), axis="columns")
    for position in cells:
        cells[position] = _as_cells(cells[position])
    header = [_escape_formula(str(name)) for name in frame.columns]
    with atomic_write(path) as temporary:
        cells.to_csv(temporary, index=False, header=header, lineterminator="\n")


def unescape_formulas(text: "pd.Series") -> "pd.Series":
    """Take off the apostrophes that `write_csv` put on."""
    return text.str.replace("^'" + _FORMULA, r"\1", regex=True) if text.str.startswith("'").any() else text


def safe_name(text: object) -> str:
    """A file name that stays in its folder on every system.

    >>> safe_name("ct180-156"), safe_name("../a"), safe_name("=1+1")
    ('ct180-156', '_a', '_1_1')
    """
    name = re.sub(r"[^\w.-]", "_", str(text)).encode()[:120].decode(errors="ignore").strip(".")
    return f"_{name}" if not name or name.startswith("-") or _WINDOWS_DEVICE.match(name) else name


def _resolved(path: PathLike) -> Path:
    return Path(path).expanduser().resolve()


def _escape_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and re.match(_FORMULA, cell) else cell


def _as_cells(column: "pd.Series") -> "pd.Series":
    if column.dtype.kind == "M" and column.dt.tz is not None:
        return (
            column.dt.tz_convert(None).astype(str).str.replace(" ", "T").pipe(_in_utc).where(column.notna())
        )
    return column.map(_escape_formula) if column.dtype.kind == "O" else column


def _in_utc(times: "pd.Series") -> "pd.Series":
    return times.where(times.str.contains("T", na=False), times + "T00:00:00") + "Z"
