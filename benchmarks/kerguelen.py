"""How far a finer mesh, the sphere and the walk move the seals' map: python benchmarks/kerguelen.py"""

import numpy as np
from cases import KERGUELEN, PACIFIC
from common import quietly, show

import prefgeo as pg

if __name__ == "__main__":
    quietly()
    rows = pg.read(KERGUELEN).to_frame().rename(columns={"value": "temperature"})
    fit = pg.fit(rows)
    usual, edge = fit.predict(), fit.mesh.edge_at(fit.tracks.xy)
    changes = {
        f"max_edge halved, to {edge / 2:.0f} km": (rows, {"max_edge": edge / 2}),
        "On the sphere": (pg.read(rows, crs="sphere"), {}),
        "sampler=None": (rows, {"sampler": None}),
        "alpha fixed at 0": (rows, {"fixed": {"alpha": 0}}),
    }
    table = {}
    for name, (data, options) in changes.items():
        other = pg.fit(data, **options)
        assert other.converged, name
        moved = other.predict(usual, time=usual["time"].values[()])["estimate"] - usual["estimate"]
        sizes = {"Change (°C, rms)": moved, "Change over sd (rms)": moved / usual["sd"]}
        table[name] = {kind: float(np.sqrt((size**2).mean())) for kind, size in sizes.items()}
    show("How far the default map moves", table)
    for name, own in {"Kerguelen": fit, "Pacific": pg.fit(PACIFIC)}.items():
        effect = own.preference_effect()
        sizes = {kind: float(np.sqrt((effect[kind] ** 2).mean())) for kind in effect}
        show(
            f"The preference: {name}",
            own.parameters.loc[["alpha"]].assign(p=own.test_preference().p_value, **sizes),
        )
        print(own.summary().partition("AIC")[2])
