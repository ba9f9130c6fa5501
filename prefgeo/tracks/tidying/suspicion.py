"""Signs that a table in a layout that nobody has listed is being misread."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from prefgeo.errors import warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import listed
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.table import Table, as_text, is_missing
from prefgeo.tracks.tidying.argos_classes import looks_like_classes

_SAMPLE = 2000
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?(?:\D.*)?"
    r"|(?:[\d:]+ )?\d\d?[-/. ](?:\d\d?|[A-Za-z]{3,9})[-/. ]\d\d(?:\d\d)?(?:\D.*)?"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?:T?\d{4,6}Z?)?"
)
_TIME_NAME = r"date|time(?!zone|offset|error)|epoch|^jd|julian|^datum$|fecha|zeit"
_ID_WORD = r"(?<![a-z])id(?![a-z])|I[dD](?![a-z])"
_ID_NAME = r"identif|name$|^nom|animal|individ|^tag|collar|transmitter|serial|^ring$|^band$|^bird$"
_DEPTH_NAME = r"dep(?!loy|art|os)|pres(?!en)|dbar|prof(?:ondeur|undidad)|tiefe|^z$|^level$"
_NOT_OF_THE_SENSOR = r"bot|btm|bath|floor|bed|max|min|air|atm|baro|mixed|mld|secchi|depthsensor|qc|flag"
_TEMPERATURE_NAME = r"(?<!at)temp(?!or|l|o$)|tmp|^sst|sst$|^t\d{2,}[cf]?$|^t(water|sea|w)$"
_CELSIUS = r"(°|deg(rees?)?)[ _]?c(elsius)?|celsius"
_NOT_OF_THE_SEA = r"air|atm|dew|bulb|body|stomach|intern|board|batt|err|sd$|std|qc|flag|^n_?temp"
_FLAG_WORDS = r"qartod|qualitycontrol|quality|flags?|qc|qf"
_NOT_A_STATEMENT = ["", "0", "1"]


def warn_of_unused_columns(table: Table, used: set[str], played: set[str], options: Options) -> None:
    """`played` are the roles that have a column. One that the user or a format has ruled out is not missed."""
    unused = [column for column in table.frame if column not in used]
    missed = (
        {"time", "track", "depth", "lc", "value"} - played - set(options.columns or {}) - set(table.roles)
    )
    has_track = "time" in played
    wants_temperature = (
        options.variable is None and options.purpose != "fixes" and "temperature" not in table.roles
    )
    suspects: list[tuple[str, bool, str, str, Callable[[str, pd.Series], bool]]] = [
        ("time", True, "dates", "The rows have no times", _looks_like_dates),
        ("track", has_track, "the ids of animals", "All rows were taken as one track", _looks_like_ids),
        (
            "depth",
            "value" in played,
            "depths",
            "The values were used whatever their depth",
            _looks_like_depths,
        ),
        ("lc", has_track, "Argos classes", "The fixes have no classes", looks_like_classes),
        (
            "value",
            wants_temperature,
            "temperatures",
            "There are no values",
            partial(_looks_like_temperatures, table),
        ),
    ]
    for role, is_needed, what, effect, looks_so in suspects:
        if (
            role in missed
            and is_needed
            and (found := [name for name in unused if looks_so(name, table.frame[name])])
        ):
            warn(
                f"{table.name}: {found[0]!r} looks like {what}, but was not used. {effect}. "
                f"Set columns={{{role!r}: {found[0]!r}}}, or columns={{{role!r}: None}} if that is right."
            )
    if flags := [name for name in unused if _is_stray_flag(name, table, unused)]:
        warn(
            f"{table.name}: the quality flags in {listed(flags, 5)} were not used, since nothing says what they are "
            "for. To use them, name them after their column, like temperature_qc."
        )


def warn_of_shared_places(
    table: Table, frame: pd.DataFrame, profile: np.ndarray, value: np.ndarray, pressure: np.ndarray | None
) -> None:
    """Many values at one time and place are levels, or several animals, that nothing tells apart."""
    good = np.isfinite(value)
    if np.count_nonzero(np.bincount(profile[good])) > good.sum() / 2:
        return
    rows = pd.DataFrame({"value": value, "pressure": 0 if pressure is None else pressure})[good]
    distinct = rows.groupby(profile[good]).nunique()
    is_unexplained = (distinct["value"] > 1) & (distinct["pressure"] == 1)
    if is_unexplained.any() and is_unexplained.mean() >= 0.5:
        where = "a time and a place" if "time" in frame else "a place"
        warn(
            f"{table.name}: most rows share {where} with others but differ in value. If they are levels of "
            "profiles, name the column of their depths with columns={'depth': ...}."
        )


def _sample(cells: pd.Series) -> pd.Series:
    spread = cells.iloc[:: len(cells) // _SAMPLE + 1]
    return as_text(spread[~is_missing(spread)])


def _looks_like_dates(name: str, cells: pd.Series) -> bool:
    text = _sample(cells)
    is_named = re.search(_TIME_NAME, key(name)) and text.nunique() > 1
    return len(text) > 0 and bool(cells.dtype.kind == "M" or is_named or text.str.fullmatch(_DATE).all())


def _looks_like_ids(name: str, cells: pd.Series) -> bool:
    """Ids repeat, unlike the numbers of rows or of casts."""
    is_named = re.search(_ID_WORD, name) or re.search(_ID_NAME, key(name))
    if not is_named or re.search("prof|cast|stat|event|sensor|sat|^sdn", key(name)):
        return False
    return 1 < cells.nunique() <= len(cells) / 2


def _looks_like_depths(name: str, cells: pd.Series) -> bool:
    if not re.search(_DEPTH_NAME, key(name)) or re.search(_NOT_OF_THE_SENSOR, key(name)):
        return False
    return bool((pd.to_numeric(_sample(cells).str.replace(",", "."), errors="coerce").abs() > 10).any())


def _looks_like_temperatures(table: Table, name: str, cells: pd.Series) -> bool:
    said = f"{key(name)} {table.standard_names.get(name, '')}"
    is_named = re.search(_TEMPERATURE_NAME, key(name)) or re.fullmatch(_CELSIUS, table.unit_of(name).lower())
    is_symbol = key(name) == "t" and table.find("p pr pres pressure")
    if not (is_named or is_symbol) or re.search(_NOT_OF_THE_SEA, said):
        return False
    numbers = pd.to_numeric(_sample(cells).str.replace(",", "."), errors="coerce").dropna()
    return len(numbers) > 0 and bool(-3 < numbers.median() < 100 or 270 < numbers.median() < 315)


def _is_stray_flag(name: str, table: Table, unused: list[str]) -> bool:
    """The flags of a variable that was not asked for are not stray."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    if not any(re.fullmatch(_FLAG_WORDS.replace("quality|", ""), word.lower()) for word in words):
        return False
    if any(
        name in flags for flags in [*table.flags.values(), *(each.columns for each in table.packed.values())]
    ):
        return False
    about = re.sub(_FLAG_WORDS, " ", key(name)).split()
    others = [key(column) for column in unused if not re.search(_FLAG_WORDS, key(column))]
    if any(other and part.startswith(other) for part in about for other in others):
        return False
    flags = as_text(pd.Series(table.frame[name].unique()), blank=["na", "nan"])
    return flags[flags != ""].nunique() > 1 or not flags.isin(_NOT_A_STATEMENT).all()
