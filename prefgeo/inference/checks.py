"""Reasons to doubt a fit, each with its remedy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from prefgeo.display import as_html


class Check(NamedTuple):
    """One question asked of a fit.

    Attributes
    ----------
    name : str
        What was checked.
    passed : bool
        Whether all is well.
    finding : str
        What was found.
    remedy : str, optional
        What to do if it failed.

    Examples
    --------
    >>> print(Check("bands", True, "the tracks visit 5"))
    ok    bands: the tracks visit 5
    """

    name: str
    passed: bool
    finding: str
    remedy: str = ""

    def __str__(self) -> str:
        line = f"{'ok  ' if self.passed else 'FAIL'}  {self.name}: {self.finding}"
        return line if self.passed else f"{line}\n      Remedy: {self.remedy}"


@dataclass(frozen=True, repr=False)
class Checks:
    """What `Fit.check` returns. Print it. It is true if every check passed, and yields each `Check` in turn.

    Parameters
    ----------
    checks : Sequence[Check]
        In order.

    Examples
    --------
    >>> bool(Checks([Check("bands", False, "the tracks visit 1", "Use narrower bands.")]))
    False
    """

    checks: Sequence[Check]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def to_frame(self) -> pd.DataFrame:
        """The checks as a table.

        Returns
        -------
        pd.DataFrame
            `passed`, `finding` and `remedy`, by name.
        """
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
