"""From each slice's map to one CF Dataset."""

import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.parallel import Outcome

_GRID = {"lon", "lat", "x", "y", "crs", "depth"}
_FLAG = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "no yes"}


def stacked(outcomes: Mapping[str, Outcome], axes: Mapping[str, xr.Variable]) -> xr.Dataset:
    """What describes a slice is a coordinate, so that selecting one slice leaves a map like any other."""
    maps = [
        xr.Dataset.from_dict(outcome.value["map"]) if outcome.value else None for outcome in outcomes.values()
    ]
    made = [each for each in maps if each is not None]
    first, dims, shape = max(made, key=len), tuple(axes), tuple(axis.size for axis in axes.values())

    shared = _GRID | {"period_start", "period_end"} | ({"time"} & set(first.dims))
    result = xr.Dataset(
        coords={name: first[name].variable for name in shared & set(first.coords) - set(axes)}
    )
    for name in set(result.coords) - {"crs"}:
        result[name].encoding["_FillValue"] = None
    result = result.assign_coords(axes)
    for name, variable in first.items():
        blank = np.full(variable.shape, True if variable.dtype == bool else np.nan)
        values = np.stack(
            [each[name].values if each is not None and name in each else blank for each in maps]
        )
        attrs = dict(variable.attrs, long_name=_for_all(variable.attrs["long_name"], axes))
        result[name] = (*dims, *variable.dims), values.reshape(*shape, *variable.shape), attrs
    for name, (column, attrs) in _by_slice(list(outcomes.values()), maps, list(map(str, first))).items():
        result.coords[name] = dims, np.reshape(column, shape), attrs
    result.attrs = _described(dict(zip(outcomes, maps, strict=True)), result["estimate"].attrs["long_name"])
    return result


def _by_slice(
    outcomes: list[Outcome], maps: list[xr.Dataset | None], taken: list[str]
) -> dict[str, tuple[Any, dict[str, Any]]]:
    problems = [o.value["problem"] if o.value else f"failed: {o.error.splitlines()[0]}" for o in outcomes]
    columns: dict[str, tuple[Any, dict[str, Any]]] = {
        "converged": ([not problem for problem in problems], {"long_name": "the fit converged", **_FLAG}),
        "problem": (problems, {"long_name": "why the fit failed or did not converge"}),
        "value_count": (
            np.array([o.value["count"] if o.value else 0 for o in outcomes], np.int32),
            {"long_name": "number of values fitted"},
        ),
    }
    dates = [_date_of(each) for each in maps]
    if any(date is not None for date in dates):
        columns["date"] = pd.DatetimeIndex(dates).to_numpy(), {"long_name": "date of the map (UTC)"}
    tables: list[dict[str, Any]] = [
        {} if each is None else json.loads(each.attrs["parameters"]) for each in maps
    ]
    for name, row in {name: row for table in tables for name, row in table.items()}.items():
        stored = re.sub(r"\W+", "_", name).strip("_")
        while stored in columns or stored in (*_GRID, "month", "time", "anomaly", *taken):
            stored += "_"
        for key, suffix, words in (("estimate", "", name), ("se", "_se", f"standard error of {name}")):
            values = np.array([table.get(name, {}).get(key) for table in tables], float)
            columns[stored + suffix] = values, {"long_name": words} | _units(row["unit"])
    return columns


def _units(unit: str) -> dict[str, str]:
    """CF's units have only whole powers, so a root is told in a comment.

    >>> _units("km² / day"), _units("km / √day")
    ({'units': 'km2 / day'}, {'comment': 'in km / sqrt(day)'})
    """
    if "√" in unit or "log units" in unit:
        return {"comment": "in " + re.sub(r"√(\w+)", r"sqrt(\1)", unit)}
    return {"units": unicodedata.normalize("NFKC", unit)} if unit else {}


def _date_of(one: xr.Dataset | None) -> Any:
    if one is None or "time" not in one.coords or one["time"].ndim or one["time"].dtype.kind != "M":
        return None
    return one["time"].values[()]


def _for_all(long_name: str, axes: Mapping[str, xr.Variable]) -> str:
    return re.sub(r" at \S+ dbar$", "", long_name) if "depth" in axes else long_name


def _described(maps: Mapping[str, xr.Dataset | None], title: str) -> dict[str, str]:
    made = {name: each.attrs for name, each in maps.items() if each is not None}
    attrs = dict(next(iter(made.values())), title=title)
    attrs["model"] = "\n".join(f"{name}: {own['model']}" for name, own in made.items())
    attrs["parameters"] = json.dumps({name: json.loads(own["parameters"]) for name, own in made.items()})
    troubled = [name for name in maps if name not in made or made[name]["converged"] != "yes"]
    attrs["converged"] = f"NO: {'; '.join(troubled)}" if troubled else "yes"
    lines = (line for own in made.values() for line in own["citation"].splitlines())
    attrs["citation"] = "\n".join(dict.fromkeys(lines))
    for key, outermost in (("time_coverage_start", min), ("time_coverage_end", max)):
        if key in attrs:
            attrs[key] = outermost(own[key] for own in made.values())
    for key in ("fit_projection", "fit_crs_wkt"):
        if len({own.get(key) for own in made.values()}) > 1:
            del attrs[key]
    return attrs
