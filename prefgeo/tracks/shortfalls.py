"""The casts that did not find a quantity: which missed the sea floor, and how many of each kind there are."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.tracks.cast_quantities import BOTTOM_TEMPERATURE, Thresholds, thresholds_of
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key, unit_in
from prefgeo.tracks.tidying.whole_casts import LAST_LEVEL, WHY_NO

_MOST_LEFT_OUT = 0.1  # of the casts
_FLOOR_NAMES = ("seafloordepth", "seafloordepthbelowseasurface", "bottomdepth", "botdepth")


def with_shortfalls_counted(
    frame: pd.DataFrame, number: int, options: Options, report: Report
) -> pd.DataFrame:
    """Without the columns of reasons. Casts that have no positions yet are held against the floor when they do."""
    variable = str(options.variables[number])
    for column, depth in options.value_columns(number).items():
        if WHY_NO + column not in frame:
            continue
        reasons = frame.pop(WHY_NO + column).fillna("")
        if variable == BOTTOM_TEMPERATURE and options.stand_in is None:
            frame, missed = at_the_floor(frame, column, options.thresholds, report)
            reasons = reasons.where(missed == "", missed)
        if depth in options.depths:
            count_shortfalls(reasons, variable, depth, report)
    return frame


def at_the_floor(
    frame: pd.DataFrame, column: str, given: Thresholds | None, report: Report
) -> tuple[pd.DataFrame, pd.Series]:
    """Without the bottom temperatures in `column` whose casts did not end at the floor; and the reasons."""
    limits, floor = thresholds_of(BOTTOM_TEMPERATURE, given), _floor(frame, report)
    short = (floor - frame[LAST_LEVEL]).where(frame[column].notna())
    allowed = np.maximum(limits["floor_distance"], limits["floor_share"] * floor)
    reasons = pd.Series("", frame.index, object)
    reasons[short > allowed] = "end above the sea floor"
    # The floor or the position is then wrong, and nothing says how much deeper the water is.
    reasons[short < -allowed] = "go far below the depth given for the sea floor"
    reasons[floor.isna() & frame[LAST_LEVEL].notna() & frame[column].notna()] = (
        "have no depth of the sea floor"
    )
    return frame.assign(**{column: frame[column].where(reasons == "")}).drop(columns=LAST_LEVEL), reasons


def _floor(frame: pd.DataFrame, report: Report) -> pd.Series:
    """The data's own soundings, and the packaged table where there are none."""
    from prefgeo.atlas import SeaFloor

    floor = pd.Series(np.nan, frame.index)
    for name in frame:
        if key(name) in _FLOOR_NAMES and unit_in(name).lower() in ("", "m", "meters", "metres"):
            report.use("sea floor", name)
            floor = floor.fillna(pd.to_numeric(frame[name], errors="coerce").abs())
    if "lon" in frame and floor.isna().any():
        report.assume("The sea floor is that of the packaged table, where the data give none")
        packaged = pd.Series(SeaFloor().at(frame["lon"], frame["lat"]), frame.index)
        return floor.fillna(packaged[packaged > 0])
    if floor.isna().all():
        raise InputError(
            "bottom_temperature needs the depth of the sea floor, and these data are planar. Read them with crs, "
            "or add a column sea_floor_depth in metres."
        )
    return floor


def count_shortfalls(reasons: pd.Series, variable: str, depth: float | None, report: Report) -> None:
    """Casts that miss a quantity are not a random sample, so many of them bias its map."""
    name = variable + ("" if depth is None else f" at {depth:g} dbar")
    counts: Mapping[str, int] = reasons[reasons != ""].value_counts().to_dict()
    for reason, count in counts.items():
        report.ignore(count, f"casts with no {name}, which {reason}")
    if _MOST_LEFT_OUT * len(reasons) < sum(counts.values()) < len(reasons):
        told = ", ".join(f"{count:,} {reason}" for reason, count in counts.items())
        warn(
            f"{sum(counts.values()):,} of {len(reasons):,} casts give no {name}: {told}. The map will follow the "
            "other casts, so it may be biased where these were made. To change the definition, set thresholds."
        )
