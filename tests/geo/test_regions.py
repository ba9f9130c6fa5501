import pickle
import shutil

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from shapely import Polygon, box

from prefgeo import DataWarning, InputError, Regions
from prefgeo.geo import Projection, polygon_in_plane

KERGUELEN = Projection.choose([65, 80], [-55, -45])
DATELINE = Projection.choose([172, -172], [-55, -45])


def names_at(regions, projection, lon, lat):
    """The region of each point, found both by `locate` and from the polygons in the plane."""
    xy = projection.to_plane(lon, lat)
    names = [[*regions.names, "elsewhere"][place] for place in regions.locate(xy, projection)]
    for name, shape in regions.in_plane(projection).items():
        assert shapely.contains_xy(shape, *xy.T).tolist() == [found == name for found in names]
    return names


@pytest.mark.parametrize(("suffix", "crs"), [("geojson", 4326), ("gpkg", 32743), ("shp", 3031)])
def test_files_in_any_crs(tmp_path, suffix, crs):
    shelf = box(66, -52, 72, -46) - box(68, -50, 70, -48)
    banks = box(74, -54, 75, -53) | box(77, -54, 78, -53)
    layer = geopandas.GeoDataFrame(
        {"code": ["a", "b"], "Name": ["shelf", "banks"]}, geometry=[shelf, banks], crs=4326
    )
    layer.to_crs(crs).to_file(tmp_path / f"regions.{suffix}")
    regions = Regions(tmp_path / f"regions.{suffix}")
    found = names_at(regions, KERGUELEN, [67, 69, 74.5, 76, 77.5], [-49, -49, -53.5, -53.5, -53.5])
    assert found == ["shelf", "elsewhere", "banks", "elsewhere", "banks"]
    assert Regions(layer, name="code").names == ["a", "b"]


@pytest.mark.parametrize(
    "shape",
    [
        box(170, -60, 190, -40),
        Polygon([(170, -60), (-170, -60), (-170, -40), (170, -40)]),
        box(170, -60, 180, -40) | box(-180, -60, -170, -40),
    ],
)
def test_every_way_of_drawing_across_the_dateline(shape):
    regions = Regions({"a": shape})
    assert names_at(regions, DATELINE, [169, 175, 180, -175, -169], -50) == [
        "elsewhere",
        "a",
        "a",
        "a",
        "elsewhere",
    ]
    assert regions.in_plane(DATELINE)["a"].geom_type == "Polygon"


def test_a_hole_across_the_dateline():
    shell, hole = (
        [(170, -60), (-170, -60), (-170, -40), (170, -40)],
        [(-178, -52), (178, -52), (178, -48), (-178, -48)],
    )
    regions = Regions({"a": Polygon(shell, [hole])})
    assert names_at(regions, DATELINE, [175, 179, -179, -175], -50) == ["a", "elsewhere", "elsewhere", "a"]


@pytest.mark.parametrize(
    "cap", [box(-180, -90, 180, -70), Polygon([(lon, -70) for lon in range(-180, 180, 30)])]
)
def test_a_cap_over_a_pole_is_a_disc(cap):
    polar = Projection.choose(np.arange(0, 360, 20), np.full(18, -60))
    disc = polygon_in_plane(cap, polar)
    assert disc.area == pytest.approx(np.pi * np.sum(polar.to_plane(0, -70) ** 2), rel=1e-5)
    assert not disc.interiors


def test_a_region_can_cover_the_globe():
    assert (
        names_at(Regions(box(-180, -90, 180, 90), "all"), KERGUELEN, [50, 70, 95], [-60, -50, -35])
        == ["all"] * 3
    )


def test_edges_follow_parallels_in_the_plane():
    regions = Regions({"a": box(50, -60, 100, -50)})
    assert names_at(regions, KERGUELEN, [75, 75], [-50.001, -49.999]) == ["a", "elsewhere"]


def test_the_first_listed_takes_overlaps_and_borders():
    regions = Regions(
        {"north": box(60, -50, 80, -40), "south": box(60, -60, 80, -50), "all": box(0, -80, 99, 0)}
    )
    assert set(regions.locate(KERGUELEN.to_plane(np.linspace(60, 80, 50), -50), KERGUELEN)) == {0}
    planar = regions.in_plane(None)
    assert planar["all"].area == 99 * 80 - 400


def test_an_invalid_polygon_is_repaired_with_a_notice():
    with pytest.warns(DataWarning, match="'bow'.*repaired"):
        regions = Regions({"bow": Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])})
    assert regions.in_plane(None)["bow"].area == 2


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"coast": shapely.LineString([(0, 0), (1, 1)])}, "'coast' is a LineString"),
        ({"flat": Polygon([(0, 0), (1, 1), (2, 2)])}, "'flat' encloses no area"),
        ({"elsewhere": box(0, 0, 1, 1)}, "Rename"),
        ({}, "no polygons"),
        ("absent.gpkg", "no file"),
        ({"metres": box(5e5, 4e6, 6e5, 5e6)}, "'metres'.*crs"),
    ],
)
def test_what_cannot_be_a_region_is_refused_by_name(source, cause):
    with pytest.raises(InputError, match=cause):
        Regions(source).in_plane(KERGUELEN)


def test_it_survives_json_and_pickle():
    regions = Regions({"a": box(3e5, 4e6, 6e5 + 1 / 3, 5e6)}, crs=32743)
    for copy in (Regions.from_json(regions.to_json()), pickle.loads(pickle.dumps(regions))):
        assert copy.in_plane(KERGUELEN) == regions.in_plane(KERGUELEN)


def test_a_boundary_from_its_corners(tmp_path):
    ring = pd.DataFrame({"Y": [0, 0, 300], "X": [0, 400, 0]})
    ring.to_csv(tmp_path / "ring.csv", index=False)
    for source in (ring, ring[["X", "Y"]].to_numpy(), tmp_path / "ring.csv"):
        assert polygon_in_plane(source, None).bounds == (0, 0, 400, 300)


@pytest.mark.parametrize("crs", [None, 4269])
def test_rounding_may_pass_a_pole_or_the_dateline(crs):
    arctic = Projection.choose([0, 120, -120], [80, 80, 80])
    shapes = {"sector": box(-60, 60, 0, 90.000002), "band": box(-180.000002, 70, 180.000002, 85)}
    regions = Regions(shapes, crs=crs)
    assert names_at(regions, arctic, [-30, 100, 100], [89, 80, 89]) == ["sector", "band", "elsewhere"]
    with pytest.raises(InputError, match="not longitude and latitude"):
        Regions(box(-60, 60, 0, 90.1)).in_plane(arctic)


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_reference_system_in_an_old_dialect(tmp_path, is_zipped):
    folder = tmp_path / "R & D"
    folder.mkdir()
    square = box(1.4e6, 1.4e6, 1.6e6, 1.6e6)
    geopandas.GeoDataFrame({"name": ["shelf"]}, geometry=[square], crs=6932).to_file(folder / "a.shp")
    body = (
        pyproj.CRS(6932)
        .to_wkt("WKT1_GDAL")
        .split(',AXIS["Easting"')[0]
        .removesuffix(',AUTHORITY["EPSG","6932"]]')
    )
    body += ',AXIS["Easting","North along 90 deg East"],AXIS["Northing","North along 0 deg"]'

    def with_prj(text):
        (folder / "a.prj").write_text(text)
        return shutil.make_archive(tmp_path / "a", "zip", folder) if is_zipped else folder / "a.shp"

    south = Projection.choose([40, 50], [-72, -68])
    for text, crs in {f'{body},AUTHORITY["EPSG","6932"]]': None, f"{body}]": "EPSG:6932"}.items():
        regions = Regions(with_prj(text), crs=crs)
        assert names_at(regions, south, [45, 45], [-70.9, -65]) == ["shelf", "elsewhere"]
    with pytest.raises(InputError, match=r"reference system of .* cannot be read"):
        Regions(with_prj(f"{body}]"))
