import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.batch.slices import Slices
from prefgeo.tracks import read_like
from prefgeo.tracks.options import Options


@pytest.fixture
def casts():
    """Four profiles, a day and a degree apart. Each cools by 0.02 a dbar, and the last is flagged 3."""
    cast = np.repeat(np.arange(4), 2)
    pressure = np.tile([0, 100], 4)
    return pd.DataFrame(
        {
            "time": pd.Timestamp("2024-02-01 18:00") + pd.to_timedelta(cast, "D"),
            "lon": 70.0 + cast,
            "lat": -50.0,
            "pressure": pressure,
            "temp": 4 + cast - pressure / 50,
            "temp_qc": np.where(cast == 3, 3, 1),
            "psal": 34 + cast / 10,
        }
    )


@pytest.fixture
def stations():
    return pd.DataFrame({"lon": [70.0, 71.0], "lat": -50.0, "value": [34.0, 35.0]})


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [4, 5, 6, np.nan]),
        ({"depth": 50}, [3, 4, 5, np.nan]),
        ({"variable": "salinity"}, [34, 34.1, 34.2, 34.3]),
        ({"columns": {"value": "psal"}}, [34, 34.1, 34.2, 34.3]),
        ({"qc": np.array([1, 3])}, [4, 5, 6, 7]),
        ({"value_range": (4.5, 9)}, [np.nan, 5, 6, np.nan]),
        ({"bbox": np.array([69, -51, 71.5, -49])}, [4, 5]),
        ({"start": "02/02/2024", "end": "03/02/2024", "date_order": "dmy"}, [5, 6]),
        ({"end": pd.Timestamp("2024-02-03 12:00")}, [4, 5]),
    ],
)
def test_what_was_selected_passes_on_even_through_a_file(casts, options, expected, tmp_path):
    tracks = pg.read(casts, **options)
    tracks.subset([0]).to_dataset().to_netcdf(tmp_path / "tracks.nc")
    saved = pg.Tracks.from_dataset(xr.load_dataset(tmp_path / "tracks.nc"))
    for like in (tracks, saved):
        np.testing.assert_allclose(read_like(casts, like).values, expected)


def test_layout_and_movement_do_not_pass_on(casts):
    own = casts.rename(columns={"lon": "L"})
    tracks = pg.read(own, columns={"lon": "L"}, timezone="+10:00", min_fixes=3, max_speed=5, missing=[4])
    floats = read_like(casts.assign(id=casts["lon"]), tracks)
    assert len(floats.names) == 4 and floats.values[0] == 4
    assert floats.to_frame()["time"][0].hour == 18


def test_the_reference_system_passes_on():
    table = pd.DataFrame({"x": [500_000, 510_000], "y": [4_500_000, 4_510_000], "value": [1, 2]})
    tracks = pg.read(table, crs=32743)
    assert read_like(table, tracks).to_frame()["lon"][0] == pytest.approx(75)


def test_tracks_pass_through(casts):
    surface = pg.read(casts)
    assert read_like(surface, pg.read(casts, depth=50)) is surface


def test_a_plain_table_serves_for_any_variable_depth_and_period(casts, stations):
    tracks = pg.read(casts, variable="psal", depth=50, start="2024-02-02")
    with pytest.warns(pg.DataWarning, match="no depth"), pytest.warns(pg.DataWarning, match="no times"):
        assert read_like(iter([stations]), tracks).values.tolist() == [34, 35]


def test_temperature_does_not_stand_in_for_salinity(casts):
    with pytest.raises(pg.InputError, match="no variable 'salinity'"):
        read_like(casts.drop(columns="psal"), pg.read(casts, variable="salinity"))


def test_a_column_of_unknown_meaning_is_matched_with_a_warning(casts):
    tracks = pg.read(casts.rename(columns={"temp": "probe_2"}), variable="probe_2")
    with pytest.warns(pg.DataWarning, match="temperature is taken to be the same"):
        assert read_like(casts, tracks).values[0] == 4


def test_tracks_saved_without_their_selection_pass_on_their_depth_and_box(casts):
    dataset = pg.read(casts, depth=50, bbox=(69, -51, 71.5, -49)).to_dataset()
    earlier, found, _ = dataset.attrs["prefgeo_tracks"].partition(', "selection"')
    tracks = pg.Tracks.from_dataset(dataset.assign_attrs(prefgeo_tracks=earlier + "}}"))
    assert found and read_like(casts, tracks).values.tolist() == [3, 4]


def test_each_slice_reads_its_other_data_with_the_same_flags(casts):
    (only,) = Slices.of(casts, casts, [50], None, {"qc": [1, 3]}).named.values()
    assert only.others["others"].values.tolist() == [3, 4, 5, 6]


def test_the_options_are_those_of_the_signature():
    names = list(inspect.signature(pg.read).parameters)[1:]
    assert [getattr(Options(), name) for name in names] == [None] * len(names)
    assert not hasattr(Options(), "dept")
