"""The seals' map under other choices, at a warm eddy, and of skewed values: python benchmarks/kerguelen.py"""

import numpy as np
from cases import KERGUELEN, PACIFIC, SEALS
from common import quietly, show

import prefgeo as pg


def warm_eddy() -> None:
    tracks = pg.read(SEALS, depth=10, bbox=(60, -58, 85, -45))
    warm = tracks.to_frame().query("78 < lon < 80.1 and -52 < lat < -50.8 and value > 4.9")
    mapped = pg.fit(tracks).predict(warm[["time", "lon", "lat"]])["estimate"]
    show(
        "An eddy that two seals measured",
        {"Mean": {"Casts": warm["value"].mean(), "Map": float(mapped.mean())}},
    )


def skewed() -> None:
    tracks = pg.read(KERGUELEN)
    tracks = tracks.with_values(
        0.3 * np.exp(1.5 * (tracks.values - tracks.values.mean()) / tracks.values.std())
    )
    peaks = tracks.to_frame().nlargest(len(tracks) // 20, "value")
    table = {}
    for transform in ("none", "log"):
        fit = pg.fit(tracks, transform=transform)
        table[transform] = {
            "Height of the top 5%": float(fit.predict(peaks)["estimate"].mean() / peaks["value"].mean()),
            "Negative draws": float((fit.draws(50, resolution=0.5, seed=0) < 0).mean()),
        }
    show("0.3 exp(1.5 z), with z the standardised temperature", table)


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
    warm_eddy()
    skewed()
