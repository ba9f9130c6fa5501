"""Flags, numbers outside the valid range, and zeros on land are not values."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import atlas_grid
from prefgeo.field import Gridded

pytestmark = pytest.mark.filterwarnings("error::prefgeo.DataWarning")
LAT = np.arange(36, 44.1, 0.5)
LON = np.arange(-34, -25.9, 0.5)
IS_LAND = np.broadcast_to(LON > -30, (len(LAT), len(LON)))


@pytest.fixture(autouse=True, params=["at once", "in parts"])
def reading(request, monkeypatch):
    if request.param == "in parts":
        monkeypatch.setattr("prefgeo.atlas.validity._READ_AT_ONCE", 0)


def write(path, dtype, sea, land, name="sst", **attributes):
    """The numbers are stored as they are given."""
    with netCDF4.Dataset(path, "w") as file:
        for axis, values in {"lat": LAT, "lon": LON}.items():
            file.createDimension(axis, len(values))
            file.createVariable(axis, "f8", axis)[:] = values
        variable = file.createVariable(name, dtype, ("lat", "lon"))
        variable[:] = np.where(IS_LAND, land, sea).astype(dtype)
        variable.setncatts(attributes)
    return path


FLAGGED = {
    "flags and range": ("u1", 254, {"valid_range": np.uint8([0, 100]), "flag_values": np.uint8([251, 254])}),
    "flags alone": ("u1", 254, {"flag_values": np.uint8([251, 254])}),
    "flags as text": ("u1", 254, {"flag_values": "251, 254"}),
    "flags after scaling": ("i2", 254, {"flag_values": [2.51, 2.54]}),
    "unsigned": (
        "i1",
        254,
        {"_Unsigned": "true", "valid_range": np.int8([0, -6]), "flag_values": np.int8(-2)},
    ),
}
BEYOND = {
    "range": ("i2", 254, {"valid_range": np.int16([0, 100])}),
    "least": ("i2", -99, {"valid_min": np.int16(0)}),
    "most": ("i2", 254, {"valid_max": np.int16(40)}),
    "after scaling": ("i2", 254, {"valid_min": np.float32(0), "valid_max": np.float32(0.4)}),
    "of another type": ("u1", 254, {"valid_range": [0.0, 100.0]}),
    "of a wider type": ("i2", 254, {"valid_range": [0, 100]}),
}


@pytest.mark.parametrize("kind", FLAGGED)
def test_flags_are_not_values(tmp_path, value_at, kind):
    dtype, land, attributes = FLAGGED[kind]
    path = write(tmp_path / "a.nc", dtype, 40, land, scale_factor=0.01, **attributes)
    assert value_at(path, lon=-29.9, lat=40.1) == pytest.approx(0.4)


@pytest.mark.parametrize("kind", BEYOND)
def test_the_valid_range_is_honoured(tmp_path, value_at, kind):
    dtype, land, attributes = BEYOND[kind]
    path = write(tmp_path / "a.nc", dtype, 40, land, scale_factor=0.01, **attributes)
    with pytest.warns(pg.DataWarning, match="cells outside its valid range"):
        assert value_at(path, lon=-29.75) == pytest.approx(0.4)


def test_a_packed_range_with_an_offset_keeps_good_values(tmp_path):
    packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(273.15)}
    path = write(tmp_path / "a.nc", "i2", -300, 4500, valid_range=np.int16([-300, 4500]), **packing)
    for unpack in (True, False):
        grid = Gridded.of(xr.load_dataset(path, mask_and_scale=unpack)["sst"]).array
        np.testing.assert_allclose(grid.T, np.where(IS_LAND, 318.15, 270.15), rtol=1e-6)


def test_limits_do_not_outlive_arithmetic(tmp_path):
    path = write(tmp_path / "a.nc", "f4", 0.5, 5, "chlorophyll", valid_min=0.001, valid_max=100.0)
    stored = xr.load_dataset(path)["chlorophyll"]
    with pytest.warns(pg.DataWarning, match="are not applied"):
        assert Gridded.of(np.log(stored).assign_attrs(stored.attrs)).array.notnull().all().item()


def test_limits_that_were_left_from_packing_are_not_applied(tmp_path):
    cover = np.linspace(0, 1, len(LAT))[:, None]
    path = write(tmp_path / "a.nc", "f4", cover, cover, "siconc", valid_range=np.int16([1, 28633]))
    with pytest.warns(pg.DataWarning, match="are not applied"):
        assert Gridded.of(xr.load_dataset(path)).array.notnull().all().item()


def test_a_grid_of_classes_keeps_its_flags(tmp_path):
    path = write(tmp_path / "a.nc", "i1", 0, 1, "mask", flag_values=np.int8([0, 1]))
    assert (Gridded.of(xr.load_dataset(path)).array.values.T == IS_LAND).all()


def test_zeros_beyond_a_cliff_are_land(tmp_path, value_at):
    path = write(tmp_path / "a.nc", "f8", LAT[:, None] - 30, 0)
    with pytest.warns(pg.DataWarning, match="taken to be land"):
        assert value_at(path, lon=-29.75) == pytest.approx(10, abs=0.01)


def test_other_zeros_are_values(tmp_path, value_at):
    through_zero = 2 * (LAT[:, None] - 40)
    assert value_at(write(tmp_path / "a.nc", "f8", through_zero, through_zero)) == pytest.approx(0, abs=1e-6)
    ice = xr.load_dataset(write(tmp_path / "b.nc", "f8", 0.9, 0, "ice"))["ice"]
    lon, lat = np.meshgrid(LON, LAT)
    curved = xr.DataArray(ice.values, {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}, ("j", "i"), "ice")
    for grid in (ice, curved):
        assert Gridded.of(grid).array.sel(lon=-27, lat=40, method="nearest").item() == 0


def test_the_sea_floors_zeros_do_not_enter_the_level_above():
    levels = [np.full(IS_LAND.shape, 8.0), np.where(IS_LAND, 0, 6.0)]
    model = xr.DataArray(levels, {"depth": [0, 200], "lat": LAT, "lon": LON}, name="votemper")
    np.testing.assert_allclose(atlas_grid("temperature", "degree_Celsius", 100, model), 7, atol=0.01)


def test_cloud_at_one_step_of_a_curved_grid_leaves_the_others_whole():
    lon, lat = np.meshgrid(LON, LAT)
    places = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat), "month": [1, 2]}
    images = xr.DataArray([lat, np.where(IS_LAND, np.nan, lat)], places, ("month", "j", "i"))
    grid = Gridded.of(images).array.sel(lon=-27, lat=40, method="nearest")
    np.testing.assert_allclose(grid, [grid["lat"].item(), np.nan], atol=1e-6)
