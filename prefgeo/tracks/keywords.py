"""The keywords of `read`, for the functions that pass them on. A test holds them to its signature."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from prefgeo.typing import CRS, Time


class ReadOptions(TypedDict, total=False):
    """Any of the keywords of `pg.read`."""

    variable: str | Sequence[str] | None
    depth: float | Sequence[float] | None
    thresholds: Mapping[str, float] | None
    bbox: Sequence[float] | None
    start: Time | None
    end: Time | None
    columns: Mapping[str, str | Sequence[str] | None] | None
    crs: CRS | None
    qc: Sequence[int | str] | None
    value_range: Sequence[float] | None
    max_speed: float | None
    min_fixes: int | None
    max_gap: float | None
    date_order: str | None
    timezone: str | None
    time_units: str | None
    decimal: str | None
    missing: Sequence[str | float] | None
    encoding: str | None
    sheet: str | None
