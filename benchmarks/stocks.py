"""The stock assessments in examples/: North Sea cod against SAM, paper I's families, and simulated pairs of stocks.

The cod and SAM's fit are read from PREFGEO_SHARED.
"""

import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, show

sys.path.append(str(Path(__file__).parents[1] / "examples" / "stock_assessment"))
single, several = import_module("single_stock"), import_module("several_stocks")

AS_IN_SAM = ["_q[", "fishing_sd", "survival_sd", "_sd[", "fishing_rho", "catch_scale"]


def cod():
    population, rows = single.Population(single.read_stock(SHARED / "data/stocks/north_sea_cod")), {}
    for family in single.FAMILIES:
        began = time.perf_counter()
        found = single.fit_stock(population, family, range(1993, 2006))[1].estimates
        aic = 2 * (found.nll + found.free_count)
        rows[family] = {
            "nll": found.nll,
            "AIC": aic,
            "Converged": found.converged,
            "Seconds": time.perf_counter() - began,
        }
        if family == "lognormal":
            sam = pd.read_csv(SHARED / "reference/cod_parameters.csv")
            names = list(dict.fromkeys(name for part in AS_IN_SAM for name in found.names if part in name))
            ours = [(np.arctanh if name == "fishing_rho" else np.log)(found.values[name]) for name in names]
            gap = np.max(np.abs(ours - sam["estimate"]) / sam["se"])
            print(
                f"nll {found.nll:.4f} (SAM: 145.5167). The largest gap is {gap:.4f} standard errors.",
                flush=True,
            )
    show("North Sea cod", rows, 2)


def pairs(sets=10):
    rows = {}
    for truth in (0.7, 0.0, -0.4):
        tables, converged = [], 0
        for rng in np.random.default_rng(0).spawn(sets):
            found = several.fit_stocks(several.two_stocks(truth, 50, rng), 1, "lognormal")[0].estimates
            tables.append(found.table().filter(like="partial_correlation", axis=0))
            converged += found.converged
        table = pd.concat(tables)
        covered = np.mean((table["lower"] < truth) & (truth < table["upper"]))
        rows[truth] = {
            "Mean": table["estimate"].mean(),
            "Coverage": covered,
            "Converged": f"{converged} of {sets}",
        }
    show("Correlations between two simulated stocks, of four ages and 50 years", rows, 2)


if __name__ == "__main__":
    pairs()
    cod()
