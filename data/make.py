"""Make the simulated example files: ``python data/make.py [FOLDER]``. Only the coastline and the atlas are real."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import atlas_grid
from prefgeo.geo import on_land
from prefgeo.sampling.simulation import random_field

LABEL = "Simulated data, made by prefgeo. Not for research on the real ocean."
COLONY = (70.9, -49.6)
PRESSURES = np.array([4, 10, 30, 50, 100, 150, 200, 300])
DATES = pd.date_range("2024-01-01", periods=24, freq="5D")
LON, LAT = np.arange(560, 900, 3) / 10, np.arange(-600, -410, 2) / 10
CELL_KM = 22.0
EDDY_DAYS = 40
ARGOS_FIXES_A_DAY = 4
ISO = "%Y-%m-%dT%H:%M:%SZ"


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    sea = changing_sea(rng)
    casts = seal_casts(sea, rng)
    temperature, salinity = with_faults(*profiles(casts, rng), rng)
    (folder / "meop").mkdir(parents=True, exist_ok=True)

    smru_table(casts, temperature, salinity).to_csv(folder / "simulated_seals.csv", index=False)
    for name, rows in casts.groupby("track").indices.items():
        dataset = profile_file(casts.iloc[rows], temperature[rows], salinity[rows], smru_platform_code=name)
        dataset.to_netcdf(folder / "meop" / f"{name}_prof.nc", format="NETCDF3_CLASSIC")
    argos_table(casts, rng).to_csv(folder / "simulated_argos.csv", index=False, float_format="%.4f")

    floats = float_casts(sea, rng)
    dataset = profile_file(floats, *profiles(floats, rng))
    dataset.to_netcdf(folder / "simulated_floats_prof.nc", format="NETCDF3_CLASSIC")
    packed = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -999, "zlib": True}
    satellite_grid(sea).to_netcdf(folder / "simulated_sst.nc", encoding={"sst": packed})


def changing_sea(rng: np.random.Generator) -> xr.DataArray:
    """The atlas, plus an anomaly that lasts, eddies that come and go, and a marine heatwave in February."""
    cells = xr.Dataset(coords={"time": DATES, "lat": LAT, "lon": LON})
    shape, memory = (len(LAT), len(LON)), np.exp(-5 / EDDY_DAYS)
    lasting, eddies = random_field(shape, CELL_KM, 150, rng), [random_field(shape, CELL_KM, 45, rng)]
    for _ in DATES[1:]:
        eddies.append(memory * eddies[-1] + np.sqrt(1 - memory**2) * random_field(shape, CELL_KM, 45, rng))
    days = (cells["time"] - np.datetime64("2024-02-15")) / np.timedelta64(1, "D")
    heatwave = np.exp(-((days / 15) ** 2) - ((cells["lon"] - 74) / 7) ** 2 - ((cells["lat"] + 51) / 4) ** 2)
    sea = usual("temperature", 10, cells) + 1.2 * heatwave
    sea = sea.transpose("time", "lat", "lon") + 0.4 * lasting + 0.45 * np.array(eddies)
    sea = sea.where(~on_land(*np.meshgrid(LON, LAT))).round(2).rename("temperature")
    return sea.drop_attrs().assign_attrs(units="degree_Celsius", standard_name="sea_water_temperature")


def usual(variable: str, pressure: float, places: xr.Dataset) -> xr.DataArray:
    atlas = atlas_grid(variable, "degree_Celsius" if variable == "temperature" else "1", pressure)
    at = {axis: places[axis] for axis in ("lon", "lat")}
    if "month" in atlas.dims:
        atlas = xr.concat([atlas.sel(month=[12]).assign_coords(month=[0]), atlas], "month")
        at["month"] = 0.5 + places["time"].dt.dayofyear / 30.5
    return atlas.interp(at).reset_coords(drop=True)


def seal_casts(sea: xr.DataArray, rng: np.random.Generator) -> pd.DataFrame:
    """Eight seals that favour cold water, and turn often enough to stay in this sea for three months."""
    schedule = {"animals": 8, "fixes": 260, "interval": 0.33, "thin": 1, "burn_in": 0, "release": COLONY}
    walk = {"alpha": 200, "step_sd": 12, "behaviour_start": -1.5, "behaviour_sd": 0.05}
    sampler = pg.PreferentialCRW(shift=2)
    seals, _ = pg.simulate(seed=rng, surface=sea, sampler=sampler, noise_sd=0.1, **schedule, **walk)
    return named(seals, "simulated-seal-")


def named(tracks: pg.Tracks, prefix: str) -> pd.DataFrame:
    frame = tracks.to_frame().round({"lon": 4, "lat": 4})
    return frame.assign(track=prefix + frame["track"])


def profiles(casts: pd.DataFrame, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Temperature and salinity by cast and level: the atlas's, the surface anomaly fading with depth, and their own."""
    places = casts[["lon", "lat"]].assign(time=casts["time"].dt.tz_localize(None)).to_xarray()
    temperature, salinity = (
        np.column_stack([usual(variable, pressure, places) for pressure in PRESSURES])
        for variable in ("temperature", "salinity")
    )
    anomaly = (casts[["value"]].to_numpy() - temperature[:, :1]) * np.exp(
        -np.maximum(PRESSURES - 50, 0) / 200
    )
    deep, salty = (lasting_anomaly(seed, places)[:, None] for seed in (1, 2))
    temperature += 0.3 * deep * np.clip((PRESSURES - 50) / 150, 0, 1)
    salinity += 0.03 * salty
    temperature += anomaly + rng.normal(0, 0.05, anomaly.shape) * (PRESSURES > 10)
    salinity += rng.normal(-0.04 * anomaly, 0.01)
    return temperature.round(3), salinity.round(3)


def lasting_anomaly(seed: int, places: xr.Dataset) -> np.ndarray:
    field = random_field((len(LAT), len(LON)), CELL_KM, 80, np.random.default_rng(seed))
    grid = xr.DataArray(field, {"lat": LAT, "lon": LON})
    return grid.interp(lon=places["lon"], lat=places["lat"], kwargs={"fill_value": None}).values


def with_faults(
    temperature: np.ndarray, salinity: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """One sensor reads 6 °C high for six casts, four other casts are 5 °C out, and a fifth of the dives are short."""
    temperature[650:656] += 6
    temperature[[180, 900, 1400, 1850]] += 5 * np.array([[1], [-1], [1], [1]])
    is_unseen = (rng.random((len(temperature), 1)) < 0.2) & (PRESSURES > 100)
    return np.where(is_unseen, np.nan, temperature), np.where(is_unseen, np.nan, salinity)


def smru_table(casts: pd.DataFrame, temperature: np.ndarray, salinity: np.ndarray) -> pd.DataFrame:
    reached = np.isfinite(temperature)

    def listed(levels: np.ndarray) -> list[str]:
        return [
            ",".join(f"{value:g}" for value in cast[own]) for cast, own in zip(levels, reached, strict=True)
        ]

    pressures = listed(np.broadcast_to(PRESSURES, reached.shape))
    return pd.DataFrame(
        {
            "ref": casts["track"],
            "end_date": casts["time"].dt.strftime(ISO),
            "max_dbar": (reached * PRESSURES).max(axis=1),
            "temp_dbar": pressures,
            "temp_vals": listed(temperature),
            "sal_dbar": pressures,
            "sal_vals": listed(salinity),
            "lat": casts["lat"],
            "lon": casts["lon"],
            "cid": "simulated",
        }
    )


def profile_file(
    casts: pd.DataFrame, temperature: np.ndarray, salinity: np.ndarray, **attributes: str
) -> xr.Dataset:
    """The layout that Argo and MEOP share, in delayed mode with no fault flagged."""
    days = (casts["time"] - pd.Timestamp("1950-01-01", tz="UTC")) / pd.Timedelta(days=1)
    variables = {
        "PLATFORM_NUMBER": ("N_PROF", casts["track"].to_numpy("S")),
        "JULD": ("N_PROF", days.to_numpy(), {"units": "days since 1950-01-01 00:00:00 UTC"}),
        "LATITUDE": ("N_PROF", casts["lat"].to_numpy(), {"units": "degree_north"}),
        "LONGITUDE": ("N_PROF", casts["lon"].to_numpy(), {"units": "degree_east"}),
    }
    for name, letter in (("DATA_MODE", b"D"), ("JULD_QC", b"1"), ("POSITION_QC", b"1")):
        variables[name] = ("N_PROF", np.full(len(casts), letter))
    levels, shape = ("N_PROF", "N_LEVELS"), temperature.shape
    for name, values, units in (
        ("PRES", np.broadcast_to(PRESSURES, shape), "decibar"),
        ("TEMP", temperature, "degree_Celsius"),
        ("PSAL", salinity, "1e-3"),
    ):
        for version in (name, f"{name}_ADJUSTED"):
            variables[version] = (levels, values.astype("f4"), {"units": units}, {"_FillValue": 99999.0})
            variables[f"{version}_QC"] = (levels, np.where(np.isnan(values), b"9", b"1"))
    return xr.Dataset(variables, attrs={"source": LABEL, "citation": LABEL, **attributes})


def argos_table(casts: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Noisy fixes at times of their own, from a path that runs straight between the casts."""
    paths = []
    for name, seal in casts.groupby("track"):
        start = seal["time"].iloc[0]
        days = (seal["time"] - start) / pd.Timedelta(days=1)
        last = days.iloc[-1]
        heard = np.r_[0, np.sort(rng.uniform(0, last, int(ARGOS_FIXES_A_DAY * last))), last]
        times = (start + pd.to_timedelta(heard, unit="D")).round("s")
        places = {axis: np.interp(heard, days, seal[axis]) for axis in ("lon", "lat")}
        paths.append(pd.DataFrame({"track": name, "time": times, **places}))
    fixes = pg.movement.add_argos_errors(pg.read(pd.concat(paths, ignore_index=True)), seed=rng).to_frame()
    fixes = fixes.assign(id=fixes["track"], date=fixes["time"].dt.strftime(ISO))
    return fixes[["id", "date", "lc", "lon", "lat"]]


def float_casts(sea: xr.DataArray, rng: np.random.Generator) -> pd.DataFrame:
    """Floats that start anywhere, drift with no regard to the water, and report about every ten days."""
    drifting = {"alpha": 0, "step_sd": 12, "behaviour_start": 2, "interval": 1, "thin": 10, "burn_in": 0}
    floats, _ = pg.simulate(seed=rng, surface=sea, animals=20, fixes=9, noise_sd=0.01, **drifting)
    return named(floats, "simulated-float-")


def satellite_grid(sea: xr.DataArray) -> xr.Dataset:
    """The true surface."""
    sst = sea.assign_attrs(long_name="simulated sea surface temperature")
    sst["lon"].attrs["units"], sst["lat"].attrs["units"] = "degrees_east", "degrees_north"
    return xr.Dataset({"sst": sst}, attrs={"title": "A stand-in for a satellite image", "source": LABEL})


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
