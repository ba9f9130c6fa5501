"""R's and MATLAB's files. The R files are written here as the manual R Internals lays them out."""

import bz2
import gzip
import io
import lzma
import struct
import warnings

import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import prefgeo as pg
from prefgeo.tracks import limits

pytestmark = pytest.mark.filterwarnings("error::prefgeo.DataWarning", "ignore:.*plane")
NULL = struct.pack(">i", 254)
NA = -(2**31)


def integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def characters(text):
    return integers(0x8009, len(text.encode())) + text.encode()


def symbol(name):
    return integers(1) + characters(name)


def pairs(**items):
    return b"".join(integers(0x402) + symbol(name) + item for name, item in items.items()) + NULL


def vector(cells, **attributes):
    """Of R objects, text, integers or doubles."""
    kinds = {bytes: (19, bytes), str: (16, characters), int: (13, integers)}
    kind, write = kinds.get(type(cells[0]), (14, struct.Struct(">d").pack))
    flags = kind | 0x200 * bool(attributes) | 0x100 * ("class" in attributes)
    return (
        integers(flags, len(cells))
        + b"".join(map(write, cells))
        + (pairs(**attributes) if attributes else b"")
    )


def of_class(cells, *classes, **attributes):
    return vector(cells, **attributes, **{"class": vector(classes)})


def named_list(**items):
    return vector(list(items.values()), names=vector(list(items)))


def data_frame(**columns):
    return of_class(list(columns.values()), "tbl", "data.frame", names=vector(list(columns)))


def s4(name, **slots):
    return integers(0x10319) + pairs(**slots, **{"class": vector([name])})


def rds(item):
    return b"X\n" + integers(3, 0x40300, 0x30500, 5) + b"UTF-8" + item


def rda(**objects):
    return b"RDX2\nX\n" + integers(2, 0x30000, 0x20300) + pairs(**objects)


def instants(times):
    return of_class([time.timestamp() for time in times], "POSIXct", "POSIXt", tzone=vector(["Asia/Tokyo"]))


def mat(variables, compressed=True):
    scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=compressed)
    return stream.getvalue()


def datenum(time):
    return time.toordinal() + 366 + (time - time.normalize()) / pd.Timedelta(days=1)


def good(cast):
    return np.array([(z, t) for z, t, bad in cast.levels if not bad])


def long_columns(casts):
    rows = [(c.time, c.lon, c.lat, *level) for c in casts for level in good(c)]
    return dict(zip(["time", "lon", "lat", "pres", "temp"], zip(*rows, strict=True), strict=True))


def r_frame(casts):
    columns = long_columns(casts)
    return data_frame(
        dtime=instants(columns.pop("time")), **{name: vector(each) for name, each in columns.items()}
    )


def r_object(casts):
    return rds(r_frame(casts))


def r_workspace(casts):
    return rda(notes=vector(["invented"]), other=data_frame(a=vector([1.0])), casts=r_frame(casts))


def r_list_of_frames(casts):
    return rds(vector([r_frame([cast]) for cast in casts]))


def matlab_vectors(casts):
    columns = long_columns(casts)
    return mat({"ctd": columns | {"time": list(map(datenum, columns["time"]))}, "readme": "invented"}, False)


def of_each_cast(casts):
    return {
        "lon": [c.lon for c in casts],
        "lat": [c.lat for c in casts],
        "dnum": [datenum(c.time) for c in casts],
    }


def matlab_matrices(casts):
    levels = np.full((2, 9, len(casts)), np.nan)
    for number, cast in enumerate(casts):
        levels[:, : len(good(cast)), number] = good(cast).T
    return mat(of_each_cast(casts) | {"P": levels[0], "T": levels[1], "S": 0 * levels[0] + 35})


def matlab_struct_array(casts):
    fields = [(name, object) for name in ("lon", "lat", "date", "pres", "temp")]
    return mat({"casts": np.array([(c.lon, c.lat, datenum(c.time), *good(c).T) for c in casts], fields)})


R_WRITERS = [r_object, r_workspace, r_list_of_frames]
WRITERS = [*R_WRITERS, matlab_vectors, matlab_matrices, matlab_struct_array]


def read(content, **options):
    return pg.read(io.BytesIO(content), **options)


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=8)
@given(data=st.data())
def test_any_casts_are_read_back(any_casts, are_the_casts, write, data):
    casts = data.draw(any_casts)
    compress = data.draw(st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]))
    assert are_the_casts(read(compress(write(casts)), depth=50), casts)


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=30)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(any_casts, write, data):
    content = bytearray(write(data.draw(any_casts)))
    start = data.draw(st.integers(0, len(content) - 1))
    content[start] = data.draw(st.sampled_from([0, 1, 14, 127, 255]))
    try:
        with warnings.catch_warnings(action="ignore", category=pg.DataWarning):
            assert len(read(content[: data.draw(st.sampled_from([None, None, None, start]))])) > 0
    except pg.InputError as refusal:
        assert "stream" in str(refusal) or "None of the" in str(refusal)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(("limit", "size"), [("MAX_ROWS", 1), ("MAX_UNPACKED_BYTES", 300)])
@settings(max_examples=1)
@given(data=st.data())
def test_the_limits(any_casts, write, limit, size, data):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(pg.InputError, match=f"the limit is {size}"):
        patch.setattr(limits, limit, size)
        read(write(data.draw(any_casts)))


def test_small_files_of_vast_arrays_are_refused_before_they_are_built(monkeypatch):
    kind = (
        b"".join(integers(2) + part for part in (symbol("compact_intseq"), symbol("base"), vector([13])))
        + NULL
    )
    one_to_a_billion = integers(238) + kind + vector([1e9, 1.0, 1.0]) + NULL
    with pytest.raises(pg.InputError, match="1,000,000,000 rows"):
        read(rds(data_frame(x=one_to_a_billion)))
    nested = mat({"outer": {"cell": np.array([[1.0] * 7], object)}}, False)
    with pytest.raises(pg.InputError, match="1,000,000,000 rows"):
        read(nested.replace(struct.pack("=ii", 1, 7), struct.pack("=ii", 1, 10**9)))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    zeros = np.zeros(50_000)
    for content in (mat({"x": zeros, "y": zeros}), gzip.compress(rds(data_frame(x=vector(zeros))))):
        assert len(content) < 2000
        with pytest.raises(pg.InputError, match="bytes unpacked"):
            read(content)


def test_factors_dates_and_gaps():
    animals = of_class([2, NA, 1], "factor", levels=vector(["Zoé", "b"]))
    days = of_class([18700.0, 18701.0, 18702.0], "Date")
    frame = data_frame(
        id=animals, date=days, x=vector([1, 2, 3]), y=vector([1, 2, 3]), value=vector([NA, 1, 2])
    )
    with pytest.warns(pg.DataWarning, match="1 of 3 rows with no track id"):
        found = read(rds(frame)).to_frame()
    assert found["track"].tolist() == ["Zoé", "b"]
    assert found["time"].tolist() == [pd.Timestamp("2021-03-16 00:00Z"), pd.Timestamp("2021-03-14 00:00Z")]
    np.testing.assert_array_equal(found["value"], [2, np.nan])


def test_a_clock_time_is_in_its_zone():
    parts = {"sec": 0, "min": 30, "hour": 15, "mday": 14, "mon": 2, "year": 121, "isdst": 0}
    cells = [vector([part]) for part in parts.values()]
    time = of_class(cells, "POSIXlt", "POSIXt", names=vector(list(parts)), tzone=vector(["Asia/Tokyo"]))
    found = read(rds(data_frame(time=time, x=vector([1.0]), y=vector([1.0]))))
    assert found.to_frame()["time"][0] == pd.Timestamp("2021-03-14 06:30Z")


def test_points_keep_their_reference_system():
    points = [of_class([500_000.0, 0.0], "XY", "POINT", "sfg")] * 2
    geometry = of_class(points, "sfc_POINT", "sfc", crs=named_list(wkt=vector(["EPSG:32631"])))
    of_sf = data_frame(id=vector(["a", "b"]), geometry=geometry)
    of_sp = s4(
        "MoveStack",
        data=data_frame(speed=vector([1.0, 2.0])),
        coords=vector([500_000.0, 500_000.0, 0.0, 0.0], dim=vector([2, 2])),
        proj4string=s4("CRS", projargs=vector(["+proj=utm +zone=31 +datum=WGS84"])),
        trackId=of_class([1, 2], "factor", levels=vector(["a", "b"])),
    )
    for item in (of_sf, of_sp):
        tracks = read(rds(item))
        assert tracks.names == ["a", "b"]
        np.testing.assert_allclose(tracks.to_frame()[["lon", "lat"]], [[3, 0]] * 2, atol=1e-9)


def test_a_cast_of_oce():
    metadata = named_list(
        units=named_list(temperature=named_list(scale=vector(["IPTS-68"]))),
        longitude=vector([-30.0]),
        latitude=vector([40.0]),
        startTime=instants([pd.Timestamp("2021-03-14 06:30Z")]),
    )
    data = named_list(pressure=vector([2.0, 18.0]), temperature=vector([10.0024, 10.0024]))
    row = read(rda(ctd=s4("ctd", metadata=metadata, data=data)), depth=10).to_frame().iloc[0]
    assert (row["lon"], row["time"]) == (-30, pd.Timestamp("2021-03-14 06:30Z"))
    assert row["value"] == pytest.approx(10)


def test_two_tables_of_one_animal_need_a_choice():
    raw, smoothed = (data_frame(id=vector(["a"]), x=vector([x]), y=vector([0.0])) for x in (1.0, 2.0))
    content = rds(named_list(raw=raw, smoothed=smoothed))
    with pytest.raises(pg.InputError, match=r"object\.raw, object\.smoothed\. Set sheet"):
        read(content)
    assert read(content, sheet="object.smoothed").xy.tolist() == [[2, 0]]


def test_cells_of_positions_are_tracks_and_a_matrix_over_them_is_a_grid():
    cells = np.array([np.array([1.0, 2, 3]), np.array([4.0, 5, 6, 7])], object)
    with pytest.warns(pg.DataWarning, match="Dropped 1 of 8"):
        assert read(mat({"lon": cells, "lat": cells})).animal.tolist() == [0, 0, 0, 1, 1, 1, 1]
    with pytest.raises(pg.InputError, match="is a grid"):
        read(mat({"lon": [1, 2, 3], "lat": [1, 2], "sst": np.ones((2, 3))}))


def test_matlab_s_hdf5_format(tmp_path):
    with netCDF4.Dataset(tmp_path / "plain.h5", "w") as file:
        group = file.createGroup("drifter")
        group.createDimension("n", 2)
        for name, cells in {"num": [738229.25, 738230], "lon": [-30, -31], "lat": [40, 41]}.items():
            group.createVariable(name, "f8", "n")[:] = cells
            group[name].MATLAB_class = "double"
    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"
    frame = read(header.ljust(512, b"\0") + (tmp_path / "plain.h5").read_bytes()).to_frame()
    assert frame["time"].tolist() == [pd.Timestamp("2021-03-14 06:00Z"), pd.Timestamp("2021-03-15 00:00Z")]
    assert frame["lon"].tolist() == [-30, -31]


def test_a_matlab_table_is_refused_with_the_way_to_save_it():
    def element(kind, data):
        return struct.pack("=II", kind, len(data)) + data + b"\0" * (-len(data) % 8)

    words = b"".join(element(1, word) for word in (b"fixes", b"MCOS", b"table"))
    opaque = element(14, element(6, struct.pack("=II", 17, 0)) + words + mat({"a": [1]}, False)[128:])
    with pytest.raises(pg.InputError, match="writetable"):
        read(mat({}) + opaque)


@pytest.mark.parametrize("flags", [4, 5, 6, 0x806])
def test_a_struct_that_claims_to_be_an_array_is_refused(flags):
    content = bytearray(mat({"ctd": {"lon": [1.0], "lat": [2.0]}}, False))
    content[144:148] = struct.pack("=I", flags)
    with pytest.raises(pg.InputError, match="does not hold what its class says"):
        read(content)
