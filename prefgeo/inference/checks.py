"""Reasons to doubt a fit, each with its remedy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from prefgeo.display import as_html


class Check(NamedTuple):
    """One question asked of a fit, what was found, and what to do if it failed."""

    name: str
    passed: bool
    finding: str
    remedy: str = ""

    def __str__(self) -> str:
        line = f"{'ok  ' if self.passed else 'FAIL'}  {self.name}: {self.finding}"
        return line if self.passed else f"{line}\n      Remedy: {self.remedy}"


@dataclass(frozen=True, repr=False)
class Checks:
    """Print it. It is true if every check passed, and yields each `Check` in turn."""

    checks: Sequence[Check]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.checks).set_index("name")

    def __bool__(self) -> bool:
        return self.passed

    def __iter__(self) -> Iterator[Check]:
        return iter(self.checks)

    def __repr__(self) -> str:
        return "\n".join(map(str, self.checks))

    def _repr_html_(self) -> str:
        facts = {
            check.name: [f"✓ {check.finding}"]
            if check.passed
            else [f"✗ FAILED: {check.finding}", check.remedy]
            for check in self.checks
        }
        return as_html([facts])
