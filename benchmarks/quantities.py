"""Maps of the quantities of a cast, and of currents, on real seals: python benchmarks/quantities.py"""

import numpy as np
import pandas as pd
from cases import KERGUELEN, KERGUELEN_BOX, PACIFIC, PACIFIC_SEALS, SEALS, Case, unseen_animals
from common import quietly, show

import prefgeo as pg
from prefgeo.geo import ELLIPSOID

SEAS = {"Kerguelen": (SEALS, KERGUELEN_BOX, KERGUELEN), "Pacific": (PACIFIC_SEALS, None, PACIFIC)}
QUANTITIES = [
    ("Kerguelen", "mixed_layer_depth", {}),
    ("Pacific", "mixed_layer_depth", {"temperature_step": 0.2}),  # most of these tags have no salinity
    ("Kerguelen", "temperature_minimum_depth", {}),
    ("Kerguelen", "isotherm_depth", {"isotherm": 2.5}),
    ("Pacific", "isotherm_depth", {"isotherm": 8}),
    ("Kerguelen", "temperature_minimum", {}),
    ("Kerguelen", "bottom_temperature", {}),
    ("Kerguelen", "dynamic_height", {}),
]


def scores(case: Case, transform: str | None) -> dict[str, float]:
    rows = []
    for tracks, places in case.folds:
        fit = pg.fit(tracks, transform=transform)
        found = fit.predict(places, observation=True)
        scale = found["estimate"].attrs.get("transform", "none")
        own = pg.validation.score(places["truth"], found["estimate"], found["sd"], transform=scale)
        mapped = fit.predict(resolution=1)["estimate"]
        rows.append(
            {
                "count": own["scored"],
                "RMSE": own["rmse"] ** 2,
                "RMSE of the training mean": np.mean((places["truth"] - tracks.values.mean()) ** 2),
                "CRPS": own["crps"],
                "95% coverage": own["coverage"],
                "Map below zero": float((mapped < 0).sum() / mapped.count()),
            }
        )
    table = pd.DataFrame(rows)
    count = table.pop("count")
    means = count @ table / count.sum()
    return {name: np.sqrt(mean) if "RMSE" in name else mean for name, mean in means.items()}


def unseen_seals() -> None:
    for sea, variable, thresholds in QUANTITIES:
        source, bbox, folds = SEAS[sea]
        tracks = pg.read(source, variable=variable, thresholds=thresholds, bbox=bbox)
        case = unseen_animals(sea, tracks, folds)
        transforms = [None, "log"] if tracks.units == "m" else [None]
        table = {each or "default": scores(case, each) for each in transforms}
        show(f"{sea}: {tracks.long_name}, in {np.isfinite(tracks.values).mean():.0%} of the casts", table)


def false_jets() -> None:
    """A salinity offset of sd 0.14, as between these tags, moves dynamic height above 500 dbar by 0.5 m²/s²."""
    tracks = pg.read(SEALS, variable="dynamic_height", bbox=KERGUELEN_BOX)
    places = tracks.subset(np.isfinite(tracks.values)).places()
    rng = np.random.default_rng(0)
    offsets = [rng.normal(0, 0.5, len(tracks.names))[tracks.animal] for _ in range(3)]
    table = {}
    for name, options in {"Default": {}, "No errors of tags": {"track_error": False}}.items():
        usual, *shifted = (
            pg.fit(tracks.with_values(tracks.values + each), **options).currents(places)
            for each in [0, *offsets]
        )
        changes = [
            np.hypot(*((each - usual)[axis] for axis in ("eastward", "northward"))) for each in shifted
        ]
        sizes = {"Speed": usual["speed"], "Its sd": usual["speed_sd"], "Change by further offsets": changes}
        table[name] = {kind: np.sqrt(np.nanmean(np.square(size))) for kind, size in sizes.items()}
    show("Currents at the casts, relative to 500 dbar (m/s, rms)", table)


def differences() -> None:
    fit = pg.fit(KERGUELEN)
    places = fit.tracks.places().iloc[::10]
    slope = fit.gradient(places)["estimate"].values

    def moved(heading: float, km: float) -> np.ndarray:
        steps = np.full((len(places), 2), [heading, 1000 * km]).T
        lon, lat, _ = ELLIPSOID.fwd(places["lon"], places["lat"], *steps)
        return fit.predict(places.assign(lon=lon, lat=lat))["estimate"].values

    table = {}
    for km in (1, 5, 25):
        ratio = np.hypot(moved(90, km) - moved(270, km), moved(0, km) - moved(180, km)) / (2 * km) / slope
        table[f"{km} km each way"] = {f"{each}%": np.nanpercentile(ratio, each) for each in (5, 50, 95)}
    show("Central differences of the map at 10 dbar, over its gradient", table)


if __name__ == "__main__":
    quietly()
    unseen_seals()
    false_jets()
    differences()
