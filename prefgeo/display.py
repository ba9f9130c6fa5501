"""A result's summary, as text for a terminal and as HTML for a notebook or a report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd

_LEFT = 'style="text-align: left; vertical-align: top"'
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"  # or a notebook would typeset a name that has dollar signs


def four_figures(number: float) -> str:
    if number != 0 and not 1e-4 <= abs(number) < 1e7:
        return f"{number:.3e}"
    return np.format_float_positional(number, precision=4, unique=False, fractional=False, trim="-")


class Table(NamedTuple):
    frame: pd.DataFrame
    caption: str = ""
    number: Callable[[float], str] = four_figures
    missing: str = "NaN"


Facts = Mapping[str, Sequence[str]]
"""Headings, each with its lines."""
Block = Table | Facts | list[str]


class Summarised(ABC):
    """Whatever prints as a summary, and shows as tables in a notebook."""

    @abstractmethod
    def _blocks(self) -> list[Block]: ...

    def summary(self) -> str:
        """What printing it gives.

        Returns
        -------
        str
            Lines to print.
        """
        return as_text(self._blocks())

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def as_text(blocks: Iterable[Block]) -> str:
    text = "\n\n".join(filter(None, map(_text, blocks)))
    return "\n".join(line.rstrip() for line in text.split("\n"))


def as_html(blocks: Iterable[Block]) -> str:
    return f'<div class="prefgeo {_NO_MATHEMATICS}">{"".join(map(_html, blocks))}</div>'


def aligned(facts: Facts, width: int = 11) -> str:
    """Headings down the left, and their lines beside them."""
    return "\n".join(
        f"{'' if place else heading:<{width}}{line}"
        for heading, lines in facts.items()
        for place, line in enumerate(lines)
    )


def _text(block: Block) -> str:
    if isinstance(block, Table):
        table = block.frame.to_string(float_format=block.number, na_rep=block.missing)
        return f"{block.caption}\n{table}" if block.caption else table
    if isinstance(block, Mapping):
        return aligned({f"{heading}:": lines for heading, lines in block.items()}, max(map(len, block)) + 2)
    return "\n".join(block)


def _html(block: Block) -> str:
    if isinstance(block, Table):
        caption = f"<p><strong>{escape(block.caption)}</strong></p>" if block.caption else ""
        return caption + block.frame.to_html(float_format=block.number, na_rep=block.missing, border=0)
    if isinstance(block, Mapping):
        rows = [
            f"<tr><th {_LEFT}>{escape(heading)}</th><td {_LEFT}>{_lines(lines)}</td></tr>"
            for heading, lines in block.items()
            if lines
        ]
        return f"<table>{''.join(rows)}</table>"
    return f"<p>{_lines(block)}</p>" if block else ""


def _lines(lines: Sequence[str]) -> str:
    return "<br>".join(map(escape, lines))
