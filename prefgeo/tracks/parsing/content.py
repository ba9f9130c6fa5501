"""A file's bytes, and its text."""

import codecs
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import not_understood

HEAD_LINES = 2000  # Ocean Data View can put hundreds of comments first
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass
class File:
    name: str
    content: bytes
    path: Path | None = None
    """None if it came from an archive or a stream."""
    companions: Mapping[str, bytes] = field(default_factory=dict)
    """The files of the same name in its zip that serve only to describe it, by suffix."""


@dataclass
class Text:
    name: str
    content: bytes
    encoding: str
    is_guessed: bool

    @classmethod
    def of(cls, file: File, options: Options) -> "Text":
        encoding = options.encoding or _encoding_of(file.content, file.name)
        limits.check_rows(max(file.content.count(b"\n"), file.content.count(b"\r")) - 1, file.name)
        return cls(file.name, file.content, encoding, options.encoding is None)

    def lines(self) -> Iterator[str]:
        # A stray byte in UTF-8 must not garble every other accent.
        errors = "replace" if self.is_guessed and self.encoding == "utf-8" else "strict"
        try:
            for line in io.TextIOWrapper(io.BytesIO(self.content), self.encoding, errors):
                yield line.lstrip("\ufeff")
        except UnicodeError as error:
            raise InputError(f"{self.name} is not {self.encoding} text ({error}). Set encoding.") from None

    @cached_property
    def head(self) -> str:
        """Enough to know the format by."""
        return "".join(line[:1000] for line in islice(self.lines(), HEAD_LINES))

    def refusal(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line} {problem}")


def _encoding_of(content: bytes, name: str) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    if head.count(0) > 0.01 * len(head):
        for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > 0.4 * len(head) and head.count(0) < 0.6 * len(head):
                return encoding
        raise not_understood(name, "it is binary, and of no kind that is known")
    if content.isascii():
        return "utf-8"
    text = content.decode(errors="replace")
    invalid, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if invalid <= beyond_ascii / 4:
        return "utf-8"
    return "latin-1" if "\ufffd" in content.decode("cp1252", "replace") else "cp1252"
