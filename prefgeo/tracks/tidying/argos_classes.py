"""The Argos class of each fix. Its column is known by its name, or else by what it holds."""

import re

import numpy as np
import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.table import Table, as_text, is_missing

_GPS = ["gps", "fastgps", "fastloc", "fastloc-gps"]
_CLASSES = {name: name for name in "G3210ABZ"} | {"-1": "A", "-2": "B", "-3": "Z", "-9": "Z", "GPS": "G"}
_SAMPLE = 2000


def argos_classes(table: Table, options: Options) -> tuple[pd.Series, str | None]:
    """Each row's class, with G for a GPS fix; and the column that gave them."""
    nothing = pd.Series(np.nan, table.frame.index, object)
    kind, column = table.find("type sensortype"), table.column_for("lc", options)
    # Any table may rate its rows. Under the name "quality", only a tag's export surely means Argos.
    is_in_doubt = column is None or (key(column) == "quality" and not table.find("deployid"))
    if is_in_doubt and "lc" not in (options.columns or {}) and "lc" not in table.roles:
        column = _by_content(table, options)
    by_gps = as_text(table.frame[kind] if kind else nothing).str.lower().isin(_GPS)
    if column is None:
        return nothing.mask(by_gps, "G"), None
    classes = _classes_of(table.frame[column])
    if (unknown := classes.isna() & ~is_missing(table.frame[column]) & ~by_gps).any():
        problem = "is not an Argos class (G, 3, 2, 1, 0, A, B or Z). Correct it, or set columns={'lc': None}."
        raise table.refusal(column, unknown, problem)
    return classes.mask(by_gps, "G"), column


def looks_like_classes(name: str, cells: pd.Series) -> bool:
    """Whether most cells are classes, and either the name or a mix of letters and digits says that they are meant."""
    sample = cells.iloc[:: len(cells) // _SAMPLE + 1]
    if re.search("qc|flag|^q[vf]", key(name)) or sample.nunique() > 20:
        return False
    classes = _classes_of(sample[~is_missing(sample)])
    is_named = re.search("argos|^lc|lc$|loc.*(class|qual)", key(name)) or (
        "class" in key(name) and classes.isin(["A", "B"]).any()
    )
    return bool(
        classes.notna().mean() > 0.8 and (is_named or (cells.dtype.kind == "O" and _is_mixed(classes)))
    )


def _by_content(table: Table, options: Options) -> str | None:
    """The one column that holds nothing but classes, in a mix that little else would."""
    taken = {table.column_for("track", options), *table.schemes, *options.chosen_columns, *options.variables}
    found = []
    for name, cells in table.frame.items():
        if name not in taken and looks_like_classes(name, cells):
            classes = _classes_of(pd.Series(cells[~is_missing(cells)].unique()))
            is_hinted = re.search("class|qual|lc|loc", key(name))
            is_argos = "argos" in key(name) and is_hinted
            if classes.notna().all() and (
                is_argos or (_is_mixed(classes) and (is_hinted or len(classes) > 2))
            ):
                found.append(name)
    return found[0] if len(found) == 1 else None


def _classes_of(cells: pd.Series) -> pd.Series:
    text = as_text(cells).str.upper().str.replace(r"^LC? ?(?=.$)|\.0$", "", regex=True)
    return text.map(_CLASSES).astype(object)


def _is_mixed(classes: pd.Series) -> bool:
    return bool(classes.isin(["A", "B"]).any() and classes.isin(list("3210")).any())
