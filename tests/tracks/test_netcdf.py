import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg

FILL = np.nan


def argo(
    mode="DDD", adjusted=((-2.5, -2.25), (3, 1), (5, 3)), adjusted_flags=("11",) * 3, position_flags="111"
):
    """Three invented profiles with levels at 5 and 15 dbar."""

    def levels(values):
        return ("N_PROF", "N_LEVELS"), np.array(values, "f4"), {"valid_min": np.float32(-2)}

    def flags(rows):
        return ("N_PROF", "N_LEVELS"), np.array([list(row) for row in rows], "S1")

    variables = {
        "PLATFORM_NUMBER": ("N_PROF", np.array(["590     "] * 3, "S8")),
        "DATA_MODE": ("N_PROF", np.array(list(mode), "S1")),
        "JULD": ("N_PROF", 25000 + np.arange(3) / 3, {"units": "days since 1950-01-01 00:00:00 UTC"}),
        "LONGITUDE": ("N_PROF", [70.0, 70.1, 70.2]),
        "LATITUDE": ("N_PROF", [-50.0] * 3),
        "POSITION_QC": ("N_PROF", np.array(list(position_flags), "S1")),
        "PRES": levels([(5, 15)] * 3),
        "TEMP": levels([(1, 1)] * 3),
        "TEMP_QC": flags(["11"] * 3),
        "TEMP_ADJUSTED": levels(adjusted),
        "TEMP_ADJUSTED_QC": flags(adjusted_flags),
    }
    return xr.Dataset(variables)


@pytest.fixture
def saved(tmp_path):
    def save(dataset, kind="NETCDF3_CLASSIC"):
        fills = {name: {"_FillValue": 99999} for name in dataset if dataset[name].dtype.kind == "f"}
        dataset.to_netcdf(tmp_path / "profiles.dat", format=kind, engine="netcdf4", encoding=fills)
        return tmp_path / "profiles.dat"

    return save


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ({}, [-2.375, 2, 4]),
        ({"mode": "DRA"}, [-2.375, 1, 4]),
        ({"adjusted": [(FILL, FILL)] * 3}, [1, 1, 1]),
        ({"adjusted": [(FILL, FILL), (3, 1), (5, 3)], "adjusted_flags": ["44", "11", "12"]}, [np.nan, 2, 4]),
        ({"adjusted_flags": ["11", "13", "11"]}, [-2.375, np.nan, 4]),
        ({"position_flags": "141"}, [-2.375, 4]),
    ],
    ids=["below valid_min", "real time", "never adjusted", "rejected", "bad level", "bad position"],
)
def test_argo_profiles(saved, changes, values):
    tracks = pg.read(saved(argo(**changes)), depth=10)
    np.testing.assert_array_equal(tracks.values, values)
    assert tracks.names == ["590"]
    assert tracks.to_frame().time.iloc[-1] == pd.Timestamp("2018-06-13 16:00Z")


def test_meop_gives_its_tag_and_citation_and_says_when_it_falls_back(saved):
    dataset = argo(adjusted=[(FILL, FILL)] * 3).assign_attrs(smru_platform_code="ct1-2", citation="Thanks.")
    tracks = pg.read(saved(dataset, "NETCDF4"))
    assert (tracks.names, tracks.citation) == (["ct1-2"], "Thanks.")
    assert "TEMP is used where TEMP_ADJUSTED is empty" in str(tracks.report)


def test_an_open_dataset_reads_as_its_file_does(saved):
    path = saved(argo())
    pd.testing.assert_frame_equal(pg.read(xr.load_dataset(path)).to_frame(), pg.read(path).to_frame())


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_file_cut_short_is_refused(saved, kind):
    path = saved(argo(), kind)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(pg.InputError, match="damaged or incomplete"):
        pg.read(path)


def test_points_along_one_dimension(fixes):
    dataset = fixes.assign(time=fixes.time.dt.tz_convert(None)).set_index("time").to_xarray()
    pd.testing.assert_frame_equal(pg.read(dataset).to_frame(), fixes)


@pytest.mark.parametrize(
    "levels",
    [
        {"depth": ("depth", [5, 15]), "temp": (("depth", "cast"), [[4, 2], [2, 0]])},
        {
            "depth": ("obs", [5, 15, 10]),
            "temp": ("obs", [4, 2, 1]),
            "n": ("cast", [2, 1], {"sample_dimension": "obs"}),
        },
        {
            "depth": ("obs", [5, 10, 15]),
            "temp": ("obs", [4, 1, 2]),
            "of": ("obs", [0, 1, 0], {"instance_dimension": "cast"}),
        },
    ],
    ids=["orthogonal", "contiguous ragged", "indexed ragged"],
)
def test_cf_profiles(levels):
    dataset = xr.Dataset({"lon": ("cast", [70, 71]), "lat": ("cast", [-50, -50]), **levels})
    assert pg.read(dataset, depth=10).values.tolist() == [3, 1]


def test_a_grid_is_not_tag_data():
    grid = xr.Dataset({"sst": (("lat", "lon"), np.ones((2, 2)))}, {"lon": [70, 71], "lat": [-50, -49]})
    with pytest.raises(pg.InputError, match="is a grid"):
        pg.read(grid)


def test_positions_alone_give_one_row_a_profile():
    assert len(pg.read(argo(), columns={"value": None})) == 3


def test_asking_for_adjusted_values_takes_no_raw_ones():
    tracks = pg.read(argo(adjusted=[(FILL, FILL), (3, 1), (5, 3)]), variable="TEMP_ADJUSTED")
    np.testing.assert_array_equal(tracks.values, [np.nan, 3, 5])
    assert tracks.variable == "temperature"


def test_a_variable_off_the_measured_levels_is_refused():
    dataset = argo().assign(TEMP_INTERP=(("N_PROF", "N_INTERP"), np.ones((3, 4))))
    with pytest.raises(pg.InputError, match="not on the measured levels"):
        pg.read(dataset, variable="TEMP_INTERP")


def hours(dim, numbers):
    return dim, numbers, {"units": "hours since 2021-03-14"}


def test_positions_take_the_clock_along_their_own_dimension():
    place = {"lon": ("package", [70.0, 71]), "lat": ("package", [-50.0, -50])}
    dataset = xr.Dataset(place | {"time": hours("time", range(5)), "received": hours("package", [30, 40])})
    assert pg.read(dataset.assign(position_time=hours("package", [0, 12]))).days.tolist() == [0, 0.5]
    with pytest.raises(pg.InputError, match="nothing pairs them"):
        pg.read(dataset.drop_vars("received"))
    assert (
        len(pg.read(dataset.drop_vars("received").assign(depth=("z", [1, 2, 3])), columns={"time": None}))
        == 2
    )


def test_values_take_the_clock_and_the_depth_along_their_own_dimension():
    of_ctd = {"lon": [70.0] * 3, "lat": [-50.0] * 3, "temperature": [12.0, 10, 12]}
    variables = {name: ("ctd", cells) for name, cells in of_ctd.items()}
    variables |= {
        "time": hours("glider", [0, 1]),
        "depth": ("glider", [1.0, 2]),
        "ctd_time": hours("ctd", [0, 0.1, 0.2]),
    }
    variables["ctd_depth"] = ("ctd", [2.0, 18, 2], {"standard_name": "depth"})
    assert pg.read(xr.Dataset(variables), depth=10).values.tolist() == [11, 11]


@pytest.mark.parametrize("attrs", [{}, {"sample_dimension": "buoy"}, {"sample_dimension": "obs"}])
def test_counts_of_rows_that_name_no_dimension_or_their_own(attrs):
    variables = {"lon": ("obs", [70.0, 71, 72]), "lat": ("obs", [-50.0] * 3), "time": hours("obs", [0, 1, 0])}
    variables["name"] = ("buoy", ["a", "b"], {"cf_role": "trajectory_id"})
    assert pg.read(xr.Dataset(variables | {"rowsize": ("buoy", [2, 1], attrs)})).animal.tolist() == [0, 0, 1]
    with pytest.warns(pg.DataWarning, match="nothing says which rows belong to each"):
        pg.read(xr.Dataset(variables))
