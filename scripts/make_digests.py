"""Work out what reading each real file should give, without prefgeo, and store it for the tests.

    python scripts/make_digests.py ../shared

The rules are those of docs/formats.md, written again with netCDF4 and pandas alone. Change one here only when a
change of reading is meant.
"""

import json
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

DIGESTS = Path(__file__).parents[1] / "tests/tracks/digests.json"
GOOD_FLAGS = [b"1", b"2", b"5", b"8"]
UNITS = {"temperature": "degree_Celsius", "salinity": "1"}
LEVELS = [("temperature", None), ("temperature", 10), ("temperature", 100), ("salinity", 10)]

# For each table: its columns for the track, the time, the two coordinates and the Argos class.
TABLES = {
    "data/tracks/58032-Locations.csv": ("DeployID", "Date", "Longitude", "Latitude", "Quality"),
    "data/tracks/adult_ringed_seal.csv": ("id", "date", "lon", "lat", "lc"),
    "data/tracks/subadult_ringed_seal.csv": ("id", "date", "lon", "lat", "lc"),
    "data/tracks/ellie.csv": ("id", "date", "lon", "lat", "lc"),
    "data/tracks/sese.csv": ("id", "date", "lon", "lat", "lc"),
    "data/tracks/northernFurSeal.csv": (None, "GMT", "long", "lat", "loc_class"),
    "data/tracks/big.241.csv": (None, ["year", "month", "day"], "long", "lati", None),
    "data/tracks/elk_data.csv": ("ID", None, "Easting", "Northing", None),
    "data/tracks/greySealData.csv": ("ID", "time", "x", "y", None),
    "data/tracks/greySealCentres.csv": (None, None, "x", "y", None),
    "data/sites/galicia.csv": (None, None, "x", "y", None),
    "reference/kerguelen_10dbar.csv": ("track", "time", "lon", "lat", None),
    "reference/skill/pacific_10dbar.csv": ("track", "time", "lon", "lat", None),
    "reference/skill/argo_100dbar.csv": (None, "time", "lon", "lat", None),
    "reference/skill/kerguelen_argo_500dbar.csv": (None, None, "lon", "lat", None),
}
OPTIONS = {
    "data/sites/galicia.csv": {"variable": "lead"},
    "reference/kerguelen_10dbar.csv": {"variable": "temperature"},
    "reference/skill/pacific_10dbar.csv": {"variable": "temperature"},
    "reference/skill/argo_100dbar.csv": {"variable": "temperature", "depth": 100},
    "reference/skill/kerguelen_argo_500dbar.csv": {"variable": "salinity"},
}


def value_at(pressure: np.ndarray, values: np.ndarray, depth: float | None) -> float:
    levels = pd.DataFrame({"pressure": pressure, "value": values}).dropna().drop_duplicates()
    profile = levels.groupby("pressure")["value"].mean()
    if profile.empty:
        return np.nan
    if depth is None:
        return profile.iloc[0] if profile.index[0] <= 10 else np.nan
    return np.interp(depth, profile.index, profile, left=np.nan, right=np.nan)


def good_levels(file: netCDF4.Dataset, name: str, profile: int) -> np.ndarray:
    """The adjusted values, unless the profile has none or is real-time."""
    is_checked = file["DATA_MODE"][profile] != b"R"
    has_adjusted = (file[f"{name}_ADJUSTED"][profile] < 99999).any()
    used = f"{name}_ADJUSTED" if is_checked and has_adjusted else name
    values = file[used][profile].astype(float)
    is_good = np.isin(file[f"{used}_QC"][profile], GOOD_FLAGS) & (values < 99999)
    if is_checked:
        is_good &= ~np.isin(file[f"{name}_ADJUSTED_QC"][profile], [b"3", b"4"])
    return np.where(is_good, values, np.nan)


def netcdf_profiles(path: Path, variable: str, depth: float | None) -> pd.DataFrame:
    name = {"temperature": "TEMP", "salinity": "PSAL"}[variable]
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        profiles = range(len(file.dimensions["N_PROF"]))
        return pd.DataFrame(
            {
                "track": path.name,
                "time": pd.Timestamp("1950-01-01", tz="UTC") + pd.to_timedelta(file["JULD"][:], "D"),
                "x": file["LONGITUDE"][:],
                "y": file["LATITUDE"][:],
                "value": [
                    value_at(good_levels(file, "PRES", n), good_levels(file, name, n), depth)
                    for n in profiles
                ],
            }
        )


def listed_profiles(path: Path, variable: str, depth: float | None) -> pd.DataFrame:
    table = pd.read_csv(path, sep="," if path.suffix == ".csv" else "\t", dtype=str).rename(columns=str.lower)
    table = table.drop_duplicates()
    name = {"temperature": "temp", "salinity": "sal"}[variable]
    values = []
    for pressures, measured in table[[f"{name}_dbar", f"{name}_vals"]].fillna("nan").to_numpy():
        pressures = np.array(pressures.split(","), float)
        measured = np.array(measured.split(","), float)
        values.append(value_at(pressures, measured, depth) if len(pressures) == len(measured) else np.nan)
    frame = pd.DataFrame(
        {
            "track": table["ref"],
            "time": pd.to_datetime(table["end_date"], utc=True),
            "x": table["lon"].astype(float),
            "y": table["lat"].astype(float),
            "value": values,
        }
    )
    return frame.dropna(subset=["x", "y"])


def plain_table(path: Path, columns: tuple, variable: str | None) -> pd.DataFrame:
    track, time, x, y, argos_class = columns
    table = pd.read_csv(path)
    if time:
        table = table.drop_duplicates()
    if argos_class:
        table = table[table[argos_class] != "Z"]
    frame = pd.DataFrame({"track": table[track] if track else path.name, "x": table[x], "y": table[y]})
    if time:
        frame["time"] = pd.to_datetime(
            table[time], utc=True, format=None if isinstance(time, list) else "mixed"
        )
    if variable:
        frame["value"] = table[variable]
    return frame.dropna(subset=["x", "y"])


def digest(frame: pd.DataFrame, options: dict) -> dict:
    found = {"tracks": frame["track"].nunique(), "fixes": len(frame)}
    edges = {
        "west": frame["x"].min(),
        "south": frame["y"].min(),
        "east": frame["x"].max(),
        "north": frame["y"].max(),
    }
    found |= {name: round(float(edge), 6) for name, edge in edges.items()}
    if "time" in frame:
        times = frame["time"].dt.round("s")
        found |= {"first": f"{times.min():%Y-%m-%d %H:%M:%S}", "last": f"{times.max():%Y-%m-%d %H:%M:%S}"}
    if "value" in frame:
        found |= {"values": int(frame["value"].count()), "mean": round(frame["value"].mean(), 6)}
        found["units"] = UNITS.get(options["variable"], "")
    return found


def main(shared: Path) -> None:
    digests = []
    for path in sorted((shared / "data/profiles").rglob("*.*")):
        for variable, depth in LEVELS:
            frame = (netcdf_profiles if path.suffix == ".nc" else listed_profiles)(path, variable, depth)
            if frame["value"].notna().any():
                options = {"variable": variable, "depth": depth}
                digests.append(
                    {"file": path.relative_to(shared).as_posix(), "options": options} | digest(frame, options)
                )
    for name, columns in TABLES.items():
        options = OPTIONS.get(name, {})
        frame = plain_table(shared / name, columns, options.get("variable"))
        digests.append({"file": name, "options": options} | digest(frame, options))
    DIGESTS.write_text("[\n" + ",\n".join(map(json.dumps, digests)) + "\n]\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
