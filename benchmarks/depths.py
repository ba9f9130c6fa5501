"""Several depths of the Kerguelen seals, fitted together and apart: python benchmarks/depths.py [cut] [unseen]"""

import sys

import gsw
import numpy as np
import pandas as pd
from cases import KERGUELEN, KERGUELEN_BOX, SEALS
from common import quietly, show

import prefgeo as pg

BOTH = ["temperature", "salinity"]


def casts(depths: list[float]) -> pd.DataFrame:
    rows = pg.read(SEALS, depth=depths, variable=BOTH, bbox=KERGUELEN_BOX).to_long()
    rows["fold"] = rows["track"].map(pd.read_csv(KERGUELEN).groupby("track")["fold"].first())
    return rows.dropna(subset="fold")[["track", "time", "lon", "lat", "depth", *BOTH, "fold"]]


def errors(truth: np.ndarray, predicted) -> pd.DataFrame:
    error = np.ravel(truth) - predicted["estimate"].values.ravel()
    return pd.DataFrame({"error": error, "sd": predicted["sd"].values.ravel()}).dropna()


def scores(found: pd.DataFrame, suffix: str = "") -> dict[str, float]:
    covered = found["error"].abs() < 1.96 * found["sd"]
    return {f"RMSE{suffix}": np.sqrt((found["error"] ** 2).mean()), f"Coverage{suffix}": covered.mean()}


def cut_casts() -> None:
    rows, table = casts([100, 200, 300]), {}
    for fold in range(4):
        is_cut = (rows["fold"] == fold) & (rows["depth"] > 200)
        unseen, row = rows[is_cut], {}
        for name, depth in {", together": [100, 200, 300], ", alone": 300}.items():
            fit = pg.fit(pg.read(rows[~is_cut], depth=depth))
            row |= scores(errors(unseen["temperature"], fit.predict(unseen, observation=True)), name)
        table[f"Fold {fold}"] = row | {"Gain": 1 - row["RMSE, together"] / row["RMSE, alone"]}
    show("Temperature at 300 dbar, for casts cut off at 200", table)


def unseen_animals() -> None:
    """The fit never sees the levels between its own. They give the true mean over the layer."""
    levels, rows = [10, 100, 200, 300], casts(list(range(10, 301, 10)))
    found: dict[str, list[pd.DataFrame]] = {}
    alone: dict[str, list[pd.DataFrame]] = {}
    for fold in range(4):
        seen, unseen = rows[rows["fold"] != fold], rows[rows["fold"] == fold]
        fit = pg.fit(pg.read(seen, depth=levels, variable=BOTH), sampler=None)
        for variable in BOTH:
            predicted = fit.predict(unseen, variable=variable, observation=True)
            for depth in sorted([*levels, 50, 150, 250]):
                name, here = f"{variable}, {depth} dbar", (unseen["depth"] == depth).to_numpy()
                found.setdefault(name, []).append(errors(unseen[variable][here], predicted.isel(point=here)))
                if depth in levels:
                    single = pg.fit(pg.read(seen, depth=depth, variable=variable), sampler=None)
                    by_itself = single.predict(unseen[here], observation=True)
                    alone.setdefault(name, []).append(errors(unseen[variable][here], by_itself))
        places, at_200 = unseen[unseen["depth"] == 10], unseen[unseen["depth"] == 200]
        mean = np.trapezoid(unseen["temperature"].to_numpy().reshape(len(places), -1)) / 29
        layer = fit.layer_mean(at=places, variable="temperature", observation=True)
        found.setdefault("temperature, mean from 10 to 300 dbar", []).append(errors(mean, layer))
        absolute = gsw.SA_from_SP(at_200["salinity"], 200, at_200["lon"], at_200["lat"])
        density = gsw.pot_rho_t_exact(absolute, at_200["temperature"], 200, 0)
        predicted = fit.potential_density(at_200, observation=True)
        found.setdefault("potential density, 200 dbar", []).append(errors(density, predicted))
    table = {name: scores(pd.concat(each)) for name, each in found.items()}
    for name, each in alone.items():
        table[name] |= scores(pd.concat(each), ", alone")
    show("Unseen animals, from a fit of both variables at 10, 100, 200 and 300 dbar", table)


if __name__ == "__main__":
    quietly()
    for part in sys.argv[1:] or ["cut", "unseen"]:
        {"cut": cut_casts, "unseen": unseen_animals}[part]()
