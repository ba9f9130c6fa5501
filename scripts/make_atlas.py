"""Derive prefgeo/atlas/atlas.nc from three NOAA climatologies. docs/atlas.md says where to get them.

python scripts/make_atlas.py earth_sst_climatology_1deg.nc levitus_climatology.cdf ocean_atlas_subset.nc
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.interpolate import PchipInterpolator
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from prefgeo.atlas.packaged import TABLE, harmonics
from prefgeo.geo import on_land

LAT = np.arange(-89.5, 90)
LON = np.arange(0.5, 360)
SAMPLES_PER_DEGREE = 5

SURFACE_LAYER = 10  # m
STRATIFICATION_SCALE = 3  # °C
DEPTH_SCALE = 500  # m
CYCLE_FADES = (300, 600)  # m
MONTHLY_MEAN_FADES = (1000, 1500)  # m

SURFACE_CREDIT = (
    "NOAA OI SST V2, monthly means of 1991-2020 (R. W. Reynolds and others), "
    "provided by the NOAA PSL, Boulder, Colorado, USA, from https://psl.noaa.gov"
)
ANNUAL_CREDIT = "NOAA's annual climatology of the world ocean (S. Levitus), from NOAA PMEL's Ferret data sets"
MONTHLY_CREDIT = "NOAA's monthly World Ocean Atlas (S. Levitus and others), from the same"


class Filler:
    """Fills gaps by Laplace's equation: first the sea's, with no flow across a coast, and then the land's."""

    def __init__(self) -> None:
        step = 1 / SAMPLES_PER_DEGREE
        lon, lat = np.meshgrid(np.arange(step / 2, 360, step), np.arange(step / 2 - 90, 90, step))
        land = on_land(lon.ravel(), lat.ravel()).reshape(lon.shape)
        self.wholly_land = land.reshape(180, SAMPLES_PER_DEGREE, 360, SAMPLES_PER_DEGREE).all(axis=(1, 3))

        centres = (slice(SAMPLES_PER_DEGREE // 2, None, SAMPLES_PER_DEGREE),) * 2
        shifts = range(SAMPLES_PER_DEGREE + 1)
        land_to_north = np.any([np.roll(land, -shift, axis=0)[centres] for shift in shifts], axis=0)
        land_to_east = np.any([np.roll(land, -shift, axis=1)[centres] for shift in shifts], axis=0)
        self.sea_links = links(~land_to_north, ~land_to_east)
        self.all_links = links(np.ones((180, 360), bool), np.ones((180, 360), bool))

    def __call__(self, maps: np.ndarray) -> np.ndarray:
        """Maps (..., lat, lon) that have the same gaps, filled. A cell that has a value keeps it."""
        columns = maps.reshape(-1, 180 * 360).T.copy()
        for graph in (self.sea_links, self.all_links):
            known = np.isfinite(columns[:, 0])
            basin = connected_components(graph)[1]
            gaps = ~known & np.isin(basin, basin[known])
            laplacian = (sparse.diags_array(graph.sum(axis=1)) - graph).tocsr()
            solver = splu(laplacian[gaps][:, gaps].tocsc())
            columns[gaps] = solver.solve(graph[gaps][:, known] @ columns[known])
        return columns.T.reshape(maps.shape)


def links(to_north: np.ndarray, to_east: np.ndarray) -> sparse.csr_array:
    """The graph that joins each marked cell to its neighbour, weighted as on a sphere."""
    cell = np.arange(180 * 360).reshape(180, 360)
    width = np.broadcast_to(np.cos(np.radians(LAT))[:, None], cell.shape)
    to_north = to_north & (LAT[-1] > LAT)[:, None]
    start = np.r_[cell[to_north], cell[to_east]]
    end = np.r_[cell[to_north] + 360, np.roll(cell, -1, axis=1)[to_east]]
    weight = np.r_[width[to_north], 1 / width[to_east]]
    graph = sparse.csr_array((weight, (start, end)), shape=(cell.size, cell.size))
    return graph + graph.T


def opened(path: Path, name: str, axes: list[str]) -> xr.DataArray:
    """A variable on the 1° grid. The 2° atlas has every other row and column of it, and so gains gaps."""
    array = xr.load_dataset(path, decode_times=False)[name].astype(float)
    array = array.rename(dict(zip(array.dims, [*axes, "lat", "lon"], strict=True)))
    return array.assign_coords(lon=array["lon"] % 360).reindex(lat=LAT, lon=LON)


def on_levels(annual: xr.DataArray, depths: np.ndarray, fill: Filler) -> np.ndarray:
    return PchipInterpolator(annual["depth"], [fill(level) for level in annual.values])(depths)


def amplitudes(months: np.ndarray, count: int) -> np.ndarray:
    """Twelve months, along the first axis, as the amplitudes of `harmonics(count)`."""
    return np.tensordot(np.linalg.pinv(harmonics(count)), months, axes=1)


def fading(depths: np.ndarray, between: tuple[int, int]) -> np.ndarray:
    return np.interp(depths, between, [1, 0])[:, None, None]


def from_profiles(annual: np.ndarray, monthly: xr.DataArray, depths: np.ndarray, fill: Filler) -> np.ndarray:
    """Temperature (month, depth, lat, lon): the mean of the two atlases, and the monthly one's cycle."""
    levels = range(monthly.sizes["depth"])
    departure = np.stack([fill(monthly.values[:, level] - annual[level]) for level in levels], axis=1)
    departure = departure[:, np.minimum(np.arange(len(depths)), levels[-1])]
    # Single months rest on few profiles, so that higher harmonics are mostly noise.
    cycle = np.tensordot(harmonics(4), amplitudes(departure, 4), axes=1)
    return annual + departure.mean(axis=0) / 2 * fading(depths, MONTHLY_MEAN_FADES) + cycle


def joined_to_surface(temperature: np.ndarray, surface: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Carry the surface's correction down through the mixed layer, and let it fade in the thermocline."""
    below = (depths > SURFACE_LAYER)[:, None, None]
    steps = np.abs(np.diff(temperature, axis=1, prepend=temperature[:, :1]))
    stratification = np.cumsum(steps * below, axis=1)
    descent = (depths - SURFACE_LAYER)[:, None, None] * below
    weight = np.exp(-stratification / STRATIFICATION_SCALE - descent / DEPTH_SCALE)
    correction = surface - temperature[:, np.searchsorted(depths, SURFACE_LAYER)]
    return temperature + weight * correction[:, None]


def derive(oisst: Path, levitus: Path, ocean_atlas: Path) -> xr.Dataset:
    fill = Filler()
    surface = fill(np.where(fill.wholly_land, np.nan, opened(oisst, "tos", ["month"])))
    monthly = opened(ocean_atlas, "TEMP", ["month", "depth"])
    annual = opened(levitus, "TEMP", ["depth"])
    depths = np.union1d(monthly["depth"], annual["depth"])
    temperature = from_profiles(on_levels(annual, depths, fill), monthly, depths, fill)
    temperature = joined_to_surface(temperature, surface, depths)
    salinity = on_levels(opened(levitus, "SALT", ["depth"]), depths, fill)

    below = depths > SURFACE_LAYER
    seasonal = below & (depths <= CYCLE_FADES[1])
    cycle = amplitudes(temperature, 6) * fading(depths, CYCLE_FADES)
    plane = ["lat", "lon"]
    celsius = {"units": "degree_Celsius"}
    table = xr.Dataset(
        {
            "surface_temperature": (["month", *plane], surface, celsius),
            "mean_temperature": (["mean_depth", *plane], temperature.mean(axis=0)[below], celsius),
            "temperature_cycle": (["harmonic", "cycle_depth", *plane], cycle[:, seasonal], celsius),
            "salinity": (["depth", *plane], salinity, {"units": "1"}),
        },
        {"lon": LON, "lat": LAT, "month": np.arange(1, 13)},
        {
            "title": "The ocean atlas of prefgeo, derived from NOAA's climatologies",
            "surface_layer": SURFACE_LAYER,
        },
    )
    for name, levels in {
        "depth": depths,
        "mean_depth": depths[below],
        "cycle_depth": depths[seasonal],
    }.items():
        table.coords[name] = (name, levels, {"units": "m", "positive": "down"})
    table.attrs["temperature_citation"] = f"{SURFACE_CREDIT}; {ANNUAL_CREDIT}; {MONTHLY_CREDIT}"
    table.attrs["salinity_citation"] = ANNUAL_CREDIT
    return table


def packed(array: xr.DataArray, step: float) -> dict:
    """Whole multiples of `step`, compressed a map at a time so that one level is quick to read."""
    chunks = (1,) * (array.ndim - 2) + array.shape[-2:]
    scaling = {"dtype": "int16", "scale_factor": np.float32(step), "_FillValue": -32768}
    return scaling | {"zlib": True, "complevel": 9, "shuffle": True, "chunksizes": chunks}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("oisst", "levitus", "ocean_atlas"):
        parser.add_argument(name, type=Path)
    table = derive(**vars(parser.parse_args()))
    steps = {
        "surface_temperature": 0.01,
        "mean_temperature": 0.005,
        "temperature_cycle": 0.01,
        "salinity": 0.002,
    }
    table.to_netcdf(TABLE, encoding={name: packed(table[name], step) for name, step in steps.items()})


if __name__ == "__main__":
    main()
