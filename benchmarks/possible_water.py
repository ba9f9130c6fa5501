"""Draws of the Kerguelen seals' water, with and without its limits: python benchmarks/possible_water.py"""

import time
from unittest.mock import patch

import gsw
import numpy as np
from cases import KERGUELEN_BOX, SEALS
from common import quietly, show

import prefgeo as pg
from prefgeo.mapping.predict.water_column import WaterColumn

WHERE = {"time": "2024-02-15", "bbox": (60, -68, 110, -46), "resolution": 1.0}


def row(fit: pg.Fit) -> dict[str, float]:
    began = time.process_time()
    drawn = fit.draws(100, seed=0, **WHERE)
    seconds = time.process_time() - began
    mapped = fit.predict(**WHERE)
    absolute = gsw.SA_from_SP(drawn["salinity"], drawn["depth"], drawn["lon"], drawn["lat"])
    density = gsw.sigma0(absolute, gsw.CT_from_t(absolute, drawn["temperature"], drawn["depth"]))
    least_step = density.diff("depth").min("depth")
    cold = drawn["temperature"] - gsw.t_freezing(absolute, drawn["depth"], 0)
    found = {
        "Coldest draw, °C": float(drawn["temperature"].min()),
        "Draws below freezing, %": 100 * float((cold < 0).sum() / cold.count()),
        "Columns with an inversion over 0.03, %": 100
        * float((least_step < -0.03).sum() / least_step.count()),
    }
    for name in ("temperature", "salinity"):
        sd = mapped[f"{name}_sd"]
        error = (drawn[name].mean("draw") - mapped[name]) / sd
        found[f"{name}: mean of draws less estimate, in sds (rms)"] = float(np.sqrt((error**2).mean()))
        found[f"{name}: sd of draws over sd"] = float((drawn[name].std("draw") / sd).mean())
    return found | {"CPU seconds": seconds}


if __name__ == "__main__":
    quietly()
    casts = pg.read(
        SEALS, variable=["temperature", "salinity"], depth=[10, 50, 100, 200, 300], bbox=KERGUELEN_BOX
    )
    fit = pg.fit(casts)
    rows = {"With limits": row(fit)}
    with patch.object(WaterColumn, "is_sea_water", return_value=False):
        rows["Without"] = row(fit)
    show("Draws", rows)
