import gzip
import io
import zipfile

import geopandas
import netCDF4
import pandas as pd
import pytest
import xlwt

import prefgeo as pg
from prefgeo.tracks import limits


def as_points(fixes, crs=4326):
    points = geopandas.points_from_xy(fixes.lon, fixes.lat, crs=4326)
    return geopandas.GeoDataFrame(fixes.drop(columns=["lon", "lat"]), geometry=points).to_crs(crs)


def to_workbook(fixes, path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"About": ["invented seals"]}).to_excel(book, sheet_name="notes")
        fixes.assign(time=fixes.time.dt.tz_convert(None)).to_excel(
            book, sheet_name="fixes", startrow=2, startcol=1
        )


def to_zip(fixes, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, track in fixes.groupby("track"):
            archive.writestr(f"tags/{name}.csv", track.drop(columns="track").to_csv(index=False))
        archive.writestr("__MACOSX/tags/._Zoe.csv", b"\0\5")


def to_geopackage(fixes, path):
    as_points(fixes, 32743).to_file(path.with_suffix(".gpkg"))
    path.with_suffix(".gpkg").rename(path)


def to_old_workbook(fixes, path):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("fixes"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for row, cells in enumerate([list(fixes), *fixes.assign(time=fixes.time.dt.tz_convert(None)).to_numpy()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[as_date] * (column == 1))
    book.save(path)


def to_zipped_shapefile(fixes, path):
    (folder := path.with_name("parts")).mkdir()
    as_points(fixes.assign(time=fixes.time.astype(str)), 32743).to_file(folder / "points.shp")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in folder.iterdir():
            archive.write(part, f"export/{part.name}")


WRITERS = {
    "xls": to_old_workbook,
    "zipped shapefile": to_zipped_shapefile,
    "xlsx": to_workbook,
    "zip": to_zip,
    "geopackage": to_geopackage,
    "gzip": lambda fixes, path: path.write_bytes(gzip.compress(fixes.to_csv().encode())),
    "parquet": lambda fixes, path: fixes.to_parquet(path),
    "geoparquet": lambda fixes, path: as_points(fixes).to_parquet(path),
    "geojson": lambda fixes, path: as_points(fixes).to_file(path, driver="GeoJSON"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_known_by_its_content(tmp_path, fixes, kind):
    WRITERS[kind](fixes, tmp_path / "tags.txt")
    tracks = pg.read(tmp_path / "tags.txt")
    pd.testing.assert_frame_equal(tracks.to_frame(), fixes, rtol=1e-12)
    assert tracks.sources == (tmp_path / "tags.txt",)


@pytest.mark.parametrize("kind", WRITERS)
def test_half_a_file_is_refused(tmp_path, fixes, kind):
    path = tmp_path / "tags.txt"
    WRITERS[kind](fixes, path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(pg.InputError, match=r"tags\.txt"):
        pg.read(path)


def test_objects_in_memory(fixes):
    halves = [fixes[:5], as_points(fixes[5:], 3031)]
    for source in (halves, fixes.set_index(["track", "time"]), io.StringIO(fixes.to_csv())):
        pd.testing.assert_frame_equal(pg.read(source).to_frame(), fixes, rtol=1e-12)


def test_reading_leaves_the_callers_frame_alone(fixes):
    before = fixes.assign(value=-999.0).copy()
    given = before.copy()
    with pytest.warns(pg.DataWarning, match="None of the 12 fixes"):
        pg.read(given)
    pd.testing.assert_frame_equal(given, before)


def test_folders_globs_and_lists(tmp_path, fixes):
    (tmp_path / "2018").mkdir()
    paths = [tmp_path / "Zoe.csv", tmp_path / "2018" / "seal-2.csv"]
    for path in paths:
        fixes[fixes.track == path.stem].drop(columns="track").to_csv(path, index=False)
    for source in (tmp_path, tmp_path / "**" / "*.csv", paths[::-1]):
        pd.testing.assert_frame_equal(pg.read(source).to_frame(), fixes)

    (tmp_path / "README.txt").write_text("Two seals.")
    with pytest.warns(pg.DataWarning, match=r"README\.txt"):
        assert len(pg.read(tmp_path)) == 12
    with pytest.raises(pg.InputError, match=r"README\.txt"):
        pg.read([*paths, tmp_path / "README.txt"])


def test_a_file_given_twice_counts_once_even_with_no_times(tmp_path):
    for name in ("sites.csv", "copy.csv"):
        (tmp_path / name).write_text("x,y,value\n1,2,3\n1,2,3\n")
    tracks = pg.read(tmp_path)
    assert (len(tracks), tracks.report.dropped) == (2, {"exact duplicates": 2})


def test_several_sheets_of_fixes_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "tags.xlsx") as book:
        for x, name in enumerate(["raw", "clean"]):
            pd.DataFrame({"x": [x], "y": [0]}).to_excel(book, sheet_name=name)
    with pytest.raises(pg.InputError, match=r"raw, clean\. Set sheet"):
        pg.read(tmp_path / "tags.xlsx")
    assert pg.read(tmp_path / "tags.xlsx", sheet="clean").xy.tolist() == [[1, 0]]


def test_tables_that_cannot_be_joined(fixes):
    with pytest.raises(pg.InputError, match="x, y and dates"):
        pg.read([fixes, fixes.rename(columns={"lon": "x", "lat": "y"})])
    celsius = fixes.rename(columns={"value": "temp"})
    with pytest.raises(pg.InputError, match=r"degree_Celsius.*K"):
        pg.read([celsius, celsius.assign(temp=celsius.temp + 273.15)])


@pytest.mark.parametrize(
    ("source", "cause"), [("absent*.csv", "No file matches"), ([], "no files"), (7, "Cannot read")]
)
def test_nothing_to_read(source, cause):
    with pytest.raises(pg.InputError, match=cause):
        pg.read(source)


@pytest.mark.parametrize("kind", WRITERS)
def test_the_limit_on_rows(tmp_path, fixes, monkeypatch, kind):
    WRITERS[kind](fixes, tmp_path / "tags")
    monkeypatch.setattr(limits, "MAX_ROWS", 10)
    with pytest.raises(pg.InputError, match="the limit is 10"):
        pg.read(tmp_path / "tags")


@pytest.mark.parametrize("kind", ["zip", "gzip", "xlsx", "zipped shapefile"])
def test_the_limit_on_unpacked_size(tmp_path, fixes, monkeypatch, kind):
    WRITERS[kind](pd.concat([fixes] * 20), tmp_path / "tags")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", (tmp_path / "tags").stat().st_size + 1)
    with pytest.raises(pg.InputError, match="bytes unpacked"):
        pg.read(tmp_path / "tags")


def test_an_empty_frame_is_refused(fixes):
    with pytest.raises(pg.InputError, match="no rows"):
        pg.read(fixes[:0].assign(depth=1))


@pytest.mark.parametrize(("name", "kind"), [("profile", float), ("platform", str)])
def test_a_small_netcdf_file_of_vast_arrays_is_refused_before_they_are_read(tmp_path, name, kind):
    with netCDF4.Dataset(tmp_path / "vast.nc", "w") as dataset:
        dataset.createDimension("profile", 10**13)
        dataset.createVariable(name, kind, "profile", chunksizes=[1000])
    with pytest.raises(pg.InputError, match="the limit is 10,000,000"):
        pg.read(tmp_path / "vast.nc")
