"""From everything that the user gave to tidy tables, passing over the files that have nothing to add."""

from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from prefgeo import progress
from prefgeo.errors import InputError, warn
from prefgeo.tracks import limits
from prefgeo.tracks.exports import NeedsPlacing, best_tables
from prefgeo.tracks.options import Options
from prefgeo.tracks.recognition import read_table
from prefgeo.tracks.report import Report, listed
from prefgeo.tracks.sources import Finder, Found
from prefgeo.tracks.tables.table import NoPositions, NotTagData, Table
from prefgeo.tracks.tidying.measurements import holds_a_variable
from prefgeo.tracks.tidying.tidy import Tidy, tidy


def tidy_tables(source: Any, options: Options, report: Report) -> tuple[list[Tidy], list[Path]]:
    """Also gives the files that were opened."""
    finder, gathered = Finder(), _Gathered(options, report)
    with progress.bar("Reading", unit="file") as bar:
        for found in finder.find(source):
            bar.total = max(finder.listed, len(source) if isinstance(source, list) else 1)
            bar.update(max(len(finder.paths) - 1, 0) - bar.n)
            gathered.take(found)
    return gathered.finished(), finder.paths


@dataclass
class _Gathered:
    options: Options
    report: Report
    parts: dict[object, Tidy] = field(default_factory=dict)
    exported: dict[object, Table] = field(default_factory=dict)
    """Tables of tags' exports, which wait until it is known which are best."""
    stems: dict[object, str] = field(default_factory=dict)
    passed_over: dict[str, NotTagData] = field(default_factory=dict)

    def take(self, found: Found) -> None:
        fingerprint = found.fingerprint
        if fingerprint in self.parts:
            repeated = self.parts[fingerprint].frame
            self.report.rows_read += len(repeated)
            self.report.drop(repeated, np.ones(len(repeated), bool), "exact duplicates")
        if fingerprint in self.stems:
            return
        is_taken = found.stem in self.stems.values()
        self.stems[fingerprint] = f"{found.stem}-{len(self.stems) + 1}" if is_taken else found.stem
        try:
            table = read_table(found.content, found.name, self.options)
            if not found.named and table.export is not None:
                self.exported[fingerprint] = table
                limits.check_rows(sum(len(each.frame) for each in self.exported.values()), "The input")
            elif found.named or self.options.purpose != "values" or holds_a_variable(table, self.options):
                self._tidy(fingerprint, table)
        except NotTagData as refusal:
            if found.named and not isinstance(refusal, NoPositions):
                raise
            self._pass_over(found.name, refusal)

    def finished(self) -> list[Tidy]:
        tables = list(self.exported.values())
        chosen = best_tables(tables, self.options, self.report) or ([] if self.parts else tables)
        for fingerprint, table in self.exported.items():
            if any(table is each for each in chosen):
                try:
                    self._tidy(fingerprint, table)
                except NotTagData as refusal:
                    self._pass_over(table.name, refusal)
        parts = list(self.parts.values())
        unplaced = [refusal for refusal in self.passed_over.values() if isinstance(refusal, NoPositions)]
        if not parts:
            reason = next(
                iter(self.passed_over.values()),
                "There are no files." if not self.stems else "No file holds the variable.",
            )
            raise unplaced[0] if unplaced else InputError(f"No tag data was found. {reason}")
        if unplaced and self.options.purpose == "mapping" and not any(part.quantities for part in parts):
            raise NeedsPlacing
        if self.passed_over:
            self.report.ignore(len(self.passed_over), "files with no fixes")
        if self.passed_over and self.options.purpose in ("reading", "mapping"):
            names = listed([PurePath(name).name for name in self.passed_over], 5)
            warn(f"Passed over files with no fixes: {names}. {next(iter(unplaced), '')}".strip())
        return parts

    def _tidy(self, fingerprint: object, table: Table) -> None:
        self.parts[fingerprint] = tidy(table, self.stems[fingerprint], self.options, self.report)
        limits.check_rows(self.report.rows_read, "The input")

    def _pass_over(self, name: str, refusal: NotTagData) -> None:
        if isinstance(refusal, NoPositions) and self.options.purpose == "values":
            raise refusal
        self.passed_over[name] = refusal
