import json
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo.archive import FORMAT_VERSION

FORMATS = Path(__file__).parent / "formats"
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def saved(seal_fit, tmp_path_factory):
    seal_fit.save(path := tmp_path_factory.mktemp("saved") / "fit.nc")
    return path


def test_a_loaded_fit_is_whole(seal_fit, saved, solver):
    loaded = pg.load(saved, solver=solver)
    assert loaded.summary() == seal_fit.summary()
    xr.testing.assert_allclose(loaded.predict(), seal_fit.predict())
    pd.testing.assert_frame_equal(loaded.foraging(), seal_fit.foraging())
    pd.testing.assert_frame_equal(loaded.residuals(), seal_fit.residuals(), atol=1e-6)
    assert loaded.test_preference().statistic == pytest.approx(seal_fit.test_preference().statistic, abs=1e-3)


def test_another_process_predicts_the_same(seal_fit, saved, tmp_path):
    program = (
        "import sys, prefgeo as pg; pg.load(sys.argv[1], solver='scipy').predict().to_netcdf(sys.argv[2])"
    )
    subprocess.run([sys.executable, "-c", program, saved, tmp_path / "map.nc"], check=True)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "map.nc"), seal_fit.predict())


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_version_still_opens(version):
    """Each file was saved once by the version that brought its format in, and must never be written again."""
    fit, expected = pg.load(FORMATS / f"fit_{version}.nc"), pd.read_csv(FORMATS / f"fit_{version}.csv")
    found = fit.predict(expected[["lon", "lat", "time"]], observation=True).to_dataframe()
    np.testing.assert_allclose(found[["estimate", "sd"]], expected[["estimate", "sd"]], rtol=1e-6)
    assert (
        fit.converged
        and len(fit.by_region()) == 4
        and fit.residuals()["value"].std() == pytest.approx(1, abs=0.2)
    )
    assert len(pg.load(FORMATS / f"mesh_{version}.nc")) == len(fit.mesh)


def test_a_users_function_is_not_saved_but_can_be_given_back(square, paper, tmp_path):
    sampler = pg.PreferentialCRW(preference=lambda value, gradient: -gradient)
    fit = paper(square.tracks, sampler=sampler)
    with pytest.warns(pg.DataWarning, match="own code is not saved"):
        fit.save(tmp_path / "fit.nc")
    xr.testing.assert_allclose(pg.load(tmp_path / "fit.nc").predict(), fit.predict())
    for needs_code in (pg.Fit.residuals, pg.Fit.foraging):
        with pytest.raises(pg.InputError, match="sampler="):
            needs_code(pg.load(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(pg.load(tmp_path / "fit.nc", sampler=sampler).residuals(), fit.residuals())


def newer(path):
    with netCDF4.Dataset(path, "a") as file:
        file.prefgeo_format = FORMAT_VERSION + 1


def altered(path):
    with netCDF4.Dataset(path, "a") as file:
        next(array for name, array in file["result"].variables.items() if name.startswith("mode"))[0] += 1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (newer, "Upgrade prefgeo"),
        (altered, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "damaged"),
        (lambda path: path.write_text("track,time"), "damaged"),
        (lambda path: xr.Dataset({"sd": 1}).to_netcdf(path), "If it is a map"),
        (Path.unlink, "no file"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(saved, tmp_path, spoil, message):
    (path := tmp_path / "fit.nc").write_bytes(saved.read_bytes())
    spoil(path)
    with pytest.raises(pg.InputError, match=message):
        pg.load(path)


def test_maps_say_what_they_are_in_every_format(seal_fit, tmp_path):
    made = seal_fit.predict(resolution=0.5)
    for suffix in ("nc", "tif", "csv"):
        pg.write_map(made, tmp_path / f"map.{suffix}")
    read, cell = xr.load_dataset(tmp_path / "map.nc"), made.sel(lon=72, lat=-50.5)
    xr.testing.assert_identical(read, made)
    assert (
        read["sd"].units == "degree_Celsius"
        and read[read["sd"].grid_mapping].grid_mapping_name == "latitude_longitude"
    )
    assert (
        read.citation.startswith("Simulated data\nAtlas: NOAA")
        and pg.__version__ in read.source
        and "random walk" in read.model
    )
    assert json.loads(read.parameters)["alpha"]["estimate"] == pytest.approx(
        seal_fit.estimates.values["alpha"]
    )
    with rasterio.open(tmp_path / "map.tif") as image:
        assert image.crs == "EPSG:4326" and image.descriptions[:2] == ("estimate", "sd")
        np.testing.assert_allclose(
            next(image.sample([(72.2, -50.7)]))[:2], [cell["estimate"], cell["sd"]], rtol=1e-6
        )
    row = pd.read_csv(tmp_path / "map.csv").set_index(["lon", "lat"]).loc[(72, -50.5)]
    assert row["estimate"] == pytest.approx(cell["estimate"].item())


def test_gdal_reads_a_planar_geotiff_with_its_units_and_text(square, tmp_path):
    credit = 'Añes & <Sons> "&amp;" $x$\nsecond line'
    truth = square.truth.where(square.truth > 4).assign_attrs(units="degree_Celsius")
    pg.write_map(truth.to_dataset().assign_attrs(citation=credit), tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as image:
        assert image.tags()["citation"] == credit and image.units == ("degree_Celsius",)
        assert image.crs is None and np.isnan(image.nodata) and image.bounds == (-151.5, -151.5, 151.5, 151.5)
        np.testing.assert_allclose(image.read(1), truth[::-1], rtol=1e-6)


def test_an_interrupt_leaves_the_earlier_file_and_nothing_else(seal_fit, tmp_path, monkeypatch):
    def interrupted(self, path, **options):
        Path(path).write_text("half")
        raise KeyboardInterrupt

    (path := tmp_path / "fit.nc").write_text("earlier")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        seal_fit.save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def test_a_fit_does_not_overwrite_its_input(square, paper, tmp_path):
    square.tracks.to_csv(path := tmp_path / "tracks.csv")
    with pytest.raises(pg.InputError, match="overwrite an input"):
        paper(path, sampler=None).save(path)


def test_too_large_a_grid_is_refused(seal_fit):
    with pytest.raises(pg.InputError, match="the limit is 25,000,000"):
        seal_fit.predict(resolution=1e-5)


def test_the_ready_made_meshes_serve_a_fit(seals, square, paper):
    regions = pg.Regions(ROOT / "meshes/kerguelen_regions.geojson")
    fit = paper(seals.tracks, mesh=pg.load(ROOT / "meshes/kerguelen.nc"), sampler=None)
    assert fit.converged and list(fit.area_mean(regions).index) == regions.names
    mesh = pg.load(ROOT / "meshes/square.nc")
    assert shapely.MultiPoint(mesh.vertices).convex_hull.contains(shapely.box(-150, -150, 150, 150))
    assert paper(square.tracks, mesh=mesh).converged
