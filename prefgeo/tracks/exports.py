"""Choosing among the tables of a tag's export, which give the same fixes and measurements many times over."""

from collections.abc import Callable
from itertools import groupby
from pathlib import PurePath

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report, listed
from prefgeo.tracks.tables.table import Export, Table, as_text, is_missing
from prefgeo.tracks.tidying.measurements import columns_of_variables


class NeedsPlacing(InputError):
    """The source holds measurements, and apart from them the fixes from which to place them."""


def best_tables(tables: list[Table], options: Options, report: Report) -> list[Table]:
    """For each tag its best table of measurements or, where that cannot serve, of fixes."""
    _name_tags_alike(tables)
    holding = [table for table in tables if _has_values(table, options)]
    measuring = [table for table in holding if _export(table).for_values is not None]
    measuring = sorted(measuring or (holding if options.variable else []), key=_rank_for_values)
    locating = [
        table for table in tables if _export(table).for_fixes is not None and _located(table, options).any()
    ]
    sources_of_fixes = [table for table in locating if _export(table).has_own_fixes]
    if (
        options.purpose == "mapping"
        and measuring
        and any(table is not measuring[0] for table in sources_of_fixes)
    ):
        raise NeedsPlacing
    if options.purpose in ("reading", "mapping") and locating:
        located = [table for table in measuring if _located(table, options).mean() > 0.5]
        if measuring and measuring[0] is not next(iter(located), None):
            warn(
                f"The measurements in {PurePath(measuring[0].name).name} have no positions, and were left out. "
                "pg.movement.read_placed and prefgeo map put them on the tag's own track."
            )
        measuring = located
    if measuring and options.purpose != "fixes":
        chosen = _first_for_each_tag(measuring, _rank_for_values)
    else:
        chosen = _first_for_each_tag(locating, lambda table: _export(table).for_fixes or 0)
    if chosen and len(chosen) < len(tables):
        report.ignore(len(tables) - len(chosen), "tables that say less of the same tags")
        report.assume(f"The best tables are {listed([PurePath(table.name).name for table in chosen], 5)}")
    return chosen


def _export(table: Table) -> Export:
    return table.export or Export()


def _rank_for_values(table: Table) -> int:
    return _export(table).for_values or 0


def _has_values(table: Table, options: Options) -> bool:
    try:
        columns = columns_of_variables(table, options)
    except InputError:  # the user named a column of another table
        return False
    return any(not is_missing(table.frame[column]).all() for column in columns)


def _located(table: Table, options: Options) -> np.ndarray:
    try:
        column = table.column_for("lat", options) or table.column_for("y", options)
    except InputError:
        column = None
    return np.zeros(len(table.frame), bool) if column is None else ~is_missing(table.frame[column]).to_numpy()


def _tags(table: Table) -> pd.Series:
    column = table.column_for("track", Options())
    return as_text(table.frame[column]) if column else pd.Series(table.name, table.frame.index)


def _name_tags_alike(tables: list[Table]) -> None:
    """Some tables know a tag only by its transmitter's number, and its archive does not name it at all."""
    names: dict[str, set[str]] = {}
    for table in tables:
        if transmitter := _export(table).transmitter:
            for number, name in set(zip(as_text(table.frame[transmitter]), _tags(table), strict=True)):
                names.setdefault(number, set()).update({name} - {number})
    renaming = {number: own.pop() for number, own in names.items() if len(own) == 1}
    in_folder: dict[PurePath, set[str]] = {}
    for table in tables:
        if column := table.column_for("track", Options()):
            table.frame[column] = _tags(table).replace(renaming)
            in_folder.setdefault(PurePath(table.name).parent, set()).update(table.frame[column].unique())
    for table in tables:
        beside = in_folder.get(PurePath(table.name).parent, set())
        if table.column_for("track", Options()) is None and len(beside) == 1:
            table.add("tag of the folder", next(iter(beside)), "track")


def _first_for_each_tag(tables: list[Table], rank: Callable[[Table], int]) -> list[Table]:
    chosen, described = [], set[str]()
    for _, equals in groupby(sorted(tables, key=rank), rank):
        before = set(described)
        for table in equals:
            tags = _tags(table)
            if not (repeated := tags.isin(before).to_numpy()).all():
                table.unwanted["of tags that a better table describes"] = repeated
                chosen.append(table)
                described.update(tags.unique())
    return chosen
