"""The flags that say when to map."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from prefgeo.errors import InputError

_USUAL_MAPS, _MOST_MAPS = 30, 10_000


@dataclass(frozen=True)
class When:
    text: str | None
    every: float | None
    mean: bool

    def __post_init__(self) -> None:
        if self.mean and self.every is not None:
            raise InputError("--every gives several maps, and --mean one. Choose one.")
        if (self.mean or self.every is not None) and not self._is_range:
            raise InputError("--every and --mean need a range, like --time 2024-01-01..2024-02-01.")
        if self.every is not None and not 0 < self.every < float("inf"):
            raise InputError(f"--every must be a positive number of days, not {self.every:g}.")

    @property
    def is_series(self) -> bool:
        return self._is_range and not self.mean

    def time(self, *, dated: bool) -> Any:
        """The option `time` of `predict`, for data whose times are dates or else plain numbers."""
        import numpy as np
        import pandas as pd

        if self.text is None or (dated and not self._is_range):
            return self.text
        try:
            ends = [pd.to_datetime(end, utc=True) if dated else float(end) for end in self.text.split("..")]
        except ValueError:
            ends = []
        if len(ends) == 1:
            return ends[0]
        if len(ends) != 2 or not ends[0] < ends[1]:
            example = "2024-01-01..2024-02-01" if dated else "10, or 10..20"
            raise InputError(f"Cannot read --time {self.text}. Give it like {example}, with the start first.")
        if self.mean:
            return slice(*ends)
        day = pd.Timedelta(days=1) if dated else 1.0
        span = (ends[1] - ends[0]) / day
        step = self.every or (np.ceil(span / _USUAL_MAPS) if dated else span / _USUAL_MAPS)
        if not span / step < _MOST_MAPS:
            raise InputError(f"That would be more than {_MOST_MAPS:,} maps. Raise --every.")
        return [ends[0] + count * step * day for count in range(int(span / step + 1e-9) + 1)]

    @property
    def _is_range(self) -> bool:
        return ".." in (self.text or "")


def time_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--time``, ``--every`` and ``--mean``. They arrive as `when`."""

    @click.option(
        "--time", metavar="DATE", help="The map's date, or START..END for a run of maps. [default: mid-data]"
    )
    @click.option(
        "--every", type=float, metavar="DAYS", help="The step of that run. [default: about 30 maps at most]"
    )
    @click.option("--mean", is_flag=True, help="Map the mean from START to END instead.")
    @functools.wraps(function)
    def gathered(time: str | None, every: float | None, mean: bool, **options: Any) -> Any:
        return function(when=When(time, every, mean), **options)

    return gathered
