"""A stock's catches, surveys and biology, from a folder of text files in the Lowestoft format of ICES."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Fleet:
    """The catch, or a survey. `numbers` has a row a year and a column an age, and is NaN where none was counted."""

    name: str
    numbers: pd.DataFrame
    time_of_year: float | None = None
    """When a survey is made, from 0 to 1. The catch has none."""


@dataclass(frozen=True)
class Stock:
    """Each table has a row for every year of the assessment, and a column for every age of the catch."""

    name: str
    fleets: list[Fleet]
    natural_mortality: pd.DataFrame
    catch_weight: pd.DataFrame
    spawning_weight: pd.DataFrame
    """The weight of one fish, times the share that is mature."""

    @property
    def years(self) -> np.ndarray:
        return self.natural_mortality.index.to_numpy()

    @property
    def ages(self) -> np.ndarray:
        return self.natural_mortality.columns.to_numpy()


def read_stock(folder: Path) -> Stock:
    """Reads cn.dat, survey.dat, nm.dat, cw.dat, sw.dat and mo.dat."""
    catch = Fleet("catch", _counted(_table(folder / "cn.dat")))
    fleets = [catch, *_surveys(folder / "survey.dat")]
    years = range(min(f.numbers.index[0] for f in fleets), max(f.numbers.index[-1] for f in fleets) + 1)
    for survey in fleets[1:]:
        if not survey.numbers.columns.isin(catch.numbers.columns).all():
            raise ValueError(f"The survey {survey.name} has ages that the catch lacks. Remove their columns.")

    def biology(name: str) -> pd.DataFrame:
        """A year that the file lacks is like the nearest."""
        table = _table(folder / name).reindex(years, method="nearest").reindex(columns=catch.numbers.columns)
        if table.isna().any(axis=None):
            raise ValueError(f"{folder / name} lacks some ages of the catch. Add them.")
        return table

    spawning_weight = biology("sw.dat") * biology("mo.dat")
    return Stock(folder.resolve().name, fleets, biology("nm.dat"), biology("cw.dat"), spawning_weight)


def _table(path: Path) -> pd.DataFrame:
    """After a title and a code come the years, the ages, a code for the layout, and the numbers."""
    lines = _lines(path)
    try:
        years, ages = _span(lines[2]), _span(lines[3])
        rows = np.array([line[: len(ages)] for line in lines[5 : 5 + len(years)]], float)
        # A single row holds for every year, and a single column for every age.
        return pd.DataFrame(np.broadcast_to(rows, (len(years), len(ages))), years, ages)
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"{path} is not a table of years by ages in the Lowestoft format ({error})."
        ) from None


def _surveys(path: Path) -> list[Fleet]:
    """Each has a name, its years, its season and its ages. Each row then begins with the effort."""
    lines, surveys = _lines(path)[2:], []
    while lines:
        try:
            years, ages = _span(lines[1]), _span(lines[3])
            season = np.array(lines[2][2:4], float)
            rows = np.array([line[: 1 + len(ages)] for line in lines[4 : 4 + len(years)]], float)
            effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
            numbers = pd.DataFrame(rows[:, 1:] / effort, years, ages)
        except (ValueError, IndexError) as error:
            raise ValueError(
                f"Survey {len(surveys) + 1} of {path} is not in the Lowestoft format ({error})."
            ) from None
        surveys.append(Fleet(" ".join(lines[0]), _counted(numbers), season.mean()))
        lines = lines[4 + len(years) :]
    return surveys


def _lines(path: Path) -> list[list[str]]:
    title, *lines = path.read_text(errors="replace").replace(",", " ").splitlines() or [""]
    return [title.split(), *(line.split() for line in lines if line.strip())]


def _span(line: list[str]) -> range:
    return range(int(line[0]), int(line[1]) + 1)


def _counted(numbers: pd.DataFrame) -> pd.DataFrame:
    return numbers.where(numbers > 0)
