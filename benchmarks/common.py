"""What the benchmarks share."""

import argparse
import os
import warnings
from pathlib import Path

import pandas as pd

import prefgeo as pg

SHARED = Path(os.environ.get("PREFGEO_SHARED", Path(__file__).parents[2] / "shared"))
PAPER = {"field": pg.Matern(), "trend": "constant", "track_error": False, "noise_sd": 0.1**0.5}


def show(title: str, rows: dict | pd.DataFrame, digits: int = 3) -> None:
    """Print a Markdown table."""
    table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame.from_dict(rows, orient="index")
    print(f"\n## {title}\n\n| | {' | '.join(map(str, table.columns))} |\n|{'---|' * (table.shape[1] + 1)}")
    for name, row in table.astype(object).iterrows():
        cells = ["" if pd.isna(x) else f"{x:.{digits}f}" if isinstance(x, float) else str(x) for x in row]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def folder_argument(description: str) -> Path:
    """The folder named on the command line, made if it is missing."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def quietly() -> None:
    warnings.simplefilter("ignore", pg.PrefgeoWarning)
