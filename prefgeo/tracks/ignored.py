"""Counts of the values that were not used. Each stays with its row until it is known which rows are kept."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prefgeo.tracks.report import Report

Ignored = dict[str, np.ndarray]
"""By reason, a count for each row."""

_PREFIX = "how many were ignored of the "


def as_columns(ignored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {_PREFIX + reason: counts.astype(int) for reason, counts in ignored.items() if counts.any()}


def without_counts(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns=_columns(frame))


def count_ignored(frame: pd.DataFrame, report: Report) -> None:
    """These rows' counts replace any that the report had for the same reasons."""
    for column in _columns(frame):
        reason = column.removeprefix(_PREFIX)
        report.ignored.pop(reason, None)
        report.ignore(frame[column].sum(), reason)


def _columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name.startswith(_PREFIX)]
