"""The time of Argos fits to four real elephant seals, alone and together. It is a part of speed.py."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from common import show
from processes import task

ORIGIN = "data/sese_extra.csv in https://github.com/ianjonsen/foieGras.paper"
RUNS = 3  # the first compiles


def argos(work: Path, sources: dict[str, Path]) -> None:
    together = Path(os.environ.get("PREFGEO_ARGOS_SEALS", work / "sese_extra.csv"))
    if not together.is_file():
        print(f"\nThere is no {together}. Copy {ORIGIN} there, or name your copy in PREFGEO_ARGOS_SEALS.")
        return

    def measure(path: Path, versions: list[str]) -> dict:
        row = {}
        for version in versions:
            how = {"cache": work / f"cache of {version}", "cores": 2, "source": sources[version]}
            facts = task("argos", path, RUNS, **how).facts
            row["Fixes"] = facts["fixes"]
            row[f"{version} (s)"] = np.median(facts["seconds"][1:])
            row[f"{version}, converged"] = facts["converged"]
        return row

    rows = {}
    for seal, fixes in pd.read_csv(together, dtype=str).groupby("id"):
        fixes.to_csv(path := work / f"{seal}.csv", index=False)
        rows[seal] = measure(path, list(sources))
    rows["One after another"] = {
        name: (all if name.endswith("converged") else sum)(column)
        for name, column in pd.DataFrame(rows.values()).items()
    }
    rows["Together"] = measure(together, ["Now"])
    table = pd.DataFrame.from_dict(rows, orient="index")
    table["Times faster"] = table["Release (s)"] / table["Now (s)"]
    show("Argos fits of four elephant seals on two cores, once compiled", table, 2)
    ratio = rows["Together"]["Now (s)"] / rows["One after another"]["Now (s)"]
    print(f"\nTogether they now take {ratio:.2f} times as long as one after another.")
