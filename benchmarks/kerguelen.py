"""How far bad data, a finer mesh, the sphere and the walk move the seals' map: python benchmarks/kerguelen.py"""

import numpy as np
import pandas as pd
from cases import KERGUELEN, PACIFIC
from common import quietly, show

import prefgeo as pg


def with_wild_fix(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Its latitude has lost its sign."""
    return rows.assign(lat=rows["lat"].mask(rows.index == rng.integers(len(rows)), -rows["lat"]))


def with_bad_values(rows: pd.DataFrame, rng: np.random.Generator, signs: list[int]) -> pd.DataFrame:
    moved = rng.permutation(len(rows)) < 0.02 * len(rows)
    return rows.assign(temperature=rows["temperature"] + 8 * moved * rng.choice(signs, len(rows)))


if __name__ == "__main__":
    quietly()
    rows = pg.read(KERGUELEN).to_frame().rename(columns={"value": "temperature"})
    fit = pg.fit(rows)
    usual, edge = fit.predict(), fit.mesh.edge_at(fit.tracks.xy)
    changes = {
        "One wild fix": (lambda rng: with_wild_fix(rows, rng), {}),
        "2% of values raised by 8 °C": (lambda rng: with_bad_values(rows, rng, [1]), {}),
        "2% of values moved up or down by 8 °C": (lambda rng: with_bad_values(rows, rng, [-1, 1]), {}),
        f"max_edge halved, to {edge / 2:.0f} km": (None, {"max_edge": edge / 2}),
        "On the sphere": (lambda rng: pg.read(rows, crs="sphere"), {}),
        "sampler=None": (None, {"sampler": None}),
        "alpha fixed at 0": (None, {"fixed": {"alpha": 0}}),
    }
    table = {}
    for name, (spoilt, options) in changes.items():
        found, draws = [], 1 if "sphere" in name else 3
        for data in [spoilt(np.random.default_rng(seed)) for seed in range(draws)] if spoilt else [rows]:
            other = pg.fit(data, **options)
            assert other.converged, name
            moved = other.predict(usual, time=usual["time"].values[()])["estimate"] - usual["estimate"]
            found.append([float(np.sqrt((change**2).mean())) for change in (moved, moved / usual["sd"])])
        table[name] = dict(
            zip(["Change (°C, rms)", "Change over sd (rms)"], np.max(found, axis=0), strict=True)
        )
    show("How far the default map moves. For bad data, the worst of three draws", table)
    for name, own in {"Kerguelen": fit, "Pacific": pg.fit(PACIFIC)}.items():
        effect = own.preference_effect()
        sizes = {kind: float(np.sqrt((effect[kind] ** 2).mean())) for kind in effect}
        show(
            f"The preference: {name}",
            own.parameters.loc[["alpha"]].assign(p=own.test_preference().p_value, **sizes),
        )
        print(own.summary().partition("AIC")[2])
