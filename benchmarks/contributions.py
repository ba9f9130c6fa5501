"""The predicted fall in variance, beside that of a new fit: python benchmarks/contributions.py"""

import numpy as np
from cases import KERGUELEN
from common import SHARED, quietly, show

import prefgeo as pg


def rows(name: str, tracks: pg.Tracks, **options) -> dict[str, dict[str, float]]:
    """Each of the first four animals is left out of a fit, and is then planned for the fit that lacks it."""
    fit = pg.fit(tracks, sampler=None, **options)
    held = fit.parameters["estimate"][[each.name for each in fit.model.variance_parameters]].to_dict()
    usual = fit.predict(resolution=0.5)
    time = usual["time"].values[()]
    with_all = pg.fit(tracks, sampler=None, fixed=held, **options).predict(usual, time=time)["sd"] ** 2
    table, found = tracks.to_frame(), {}
    for animal in tracks.names[:4]:
        is_own = (table["track"] == animal).to_numpy()
        without = pg.fit(
            tracks.subset(~is_own), sampler=None, fixed=held, mesh=fit.model.surface.mesh, **options
        )
        fall = without.predict(usual, time=time)["sd"] ** 2 - with_all
        plan = table[is_own][["track", "time", "lon", "lat"]]
        predicted = {
            "left out": fit.contributions(animal, at=usual, time=time),
            "planned": without.contributions(planned=plan, at=usual, time=time),
        }
        row = found[f"{name}, {animal}"] = {"Mean fall in a new fit": float(fall.mean())}
        for kind, each in predicted.items():
            own = each.maps["fall"].squeeze()
            known = np.isfinite(own + fall).values
            row[f"{kind}: ratio"] = float(own.mean() / fall.mean())
            row[f"{kind}: correlation"] = np.corrcoef(own.values[known], fall.values[known])[0, 1]
    return found


if __name__ == "__main__":
    quietly()
    barents = pg.read(SHARED / "reference/skill/barents_casts.csv", variable="temperature", depth=50)
    seals = pg.read(KERGUELEN)
    found = rows("Barents", barents) | rows("Kerguelen", seals) | rows("Stationary", seals, stationary=True)
    show("Falls in variance", found, digits=4)
