import io

import numpy as np
import pandas as pd
import pytest

import prefgeo as pg

BOTH = ["temperature", "salinity"]


@pytest.fixture
def casts():
    """Temperature is a parabola in pressure. The third cast stops at 100 dbar, and the second lacks salinity."""
    rows = pd.DataFrame({"cast": np.repeat(range(4), 5), "pressure": np.tile([0, 50, 100, 150, 200], 4)})
    rows = rows.assign(time=pd.Timestamp("2024-01-01") + pd.to_timedelta(rows["cast"], "D"), lat=-50.0)
    rows = rows.assign(lon=70 + rows["cast"] / 10, temperature=rows["cast"] + (rows["pressure"] / 100) ** 2)
    rows["salinity"] = (34 + rows["pressure"] / 1000).mask(rows["cast"] == 1)
    return rows[(rows["cast"] != 2) | (rows["pressure"] <= 100)].drop(columns="cast")


def test_each_level_is_what_reading_it_alone_gives(casts):
    profiles = pg.read(casts, depth=np.array([200, 25, 100]), variable=BOTH)
    assert isinstance(profiles, pg.Tracks) and len(profiles) == 4 and profiles.depths == [25, 100, 200]
    for level in profiles.levels():
        alone = pg.read(casts, depth=level.depth, variable=level.variable)
        np.testing.assert_array_equal(level.values, alone.values)
        assert (level.units, level.standard_name) == (alone.units, alone.standard_name)
    assert "2 values of salinity at 200 dbar" in profiles.summary()


@pytest.mark.filterwarnings("ignore::prefgeo.DataWarning")
@pytest.mark.parametrize("name", ["ctd_ct180", "5900865", "ct84-744"])
def test_so_it_is_for_real_files(shared, name):
    (path,) = (shared / "data/profiles").glob(f"{name}*")
    profiles = pg.read(path, depth=[10, 300], variable=BOTH)
    alone = pg.read(path, depth=300, variable="salinity")
    np.testing.assert_array_equal(np.sort(profiles.level(300, "salinity").values), np.sort(alone.values))


def test_what_a_straight_line_misses_between_depths_is_measured(casts):
    quantities = pg.read(casts, depth=[0, 200], variable=BOTH).quantities
    np.testing.assert_allclose(quantities["temperature"]["bulges"], [[-1, 0]], atol=1e-12)
    np.testing.assert_allclose(quantities["salinity"]["bulges"], [[0, 0]], atol=1e-12)


def test_they_come_back_from_a_table_and_from_a_dataset(casts, tmp_path):
    profiles = pg.read(casts, depth=[50, 200], variable=BOTH)
    profiles.to_csv(tmp_path / "casts.csv")
    again = pg.read(tmp_path / "casts.csv", depth=[50, 200], variable=BOTH)
    pd.testing.assert_frame_equal(again.to_long(), profiles.to_long())
    pd.testing.assert_frame_equal(
        pg.Profiles.from_dataset(profiles.to_dataset()).to_long(), profiles.to_long()
    )


def test_a_file_with_no_depths_gives_no_values_to_any_level(casts):
    surface = casts.query("pressure == 0").drop(columns="pressure").assign(lat=-51.0)
    with pytest.warns(pg.DataWarning, match="only its positions are used"):
        profiles = pg.read([casts, surface], depth=[0, 100])
    assert len(profiles) == 8 and profiles.to_long()["temperature"].count() == 8
    assert profiles.report.ignored["values with no depth"] == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": []}, "or a list of them"),
        ({"depth": [10, -5]}, "zero or more"),
        ({"depth": [10, "deep"]}, "or a list of them"),
        ({"depth": [500, 600]}, "Good levels run from 0 to 200"),
        ({"variable": ["temperature", "oxygen"]}, "no variable 'oxygen'"),
        ({"variable": ["temperature", "TEMP"]}, "temperature twice"),
        ({"variable": BOTH, "value_range": (0, 5)}, "for one variable"),
    ],
)
def test_bad_lists_are_refused(casts, options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.read(casts, **options)


def test_what_needs_one_level_says_how_to_choose(casts):
    with pytest.raises(pg.InputError, match=r"tracks\.level\(depth, variable\)"):
        pg.read(casts, depth=[0, 100]).with_values([1.0])


def test_reading_a_folder_shows_its_progress_on_a_terminal(casts, tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    for number in range(3):
        casts.assign(lat=-50 - number).to_csv(tmp_path / f"seal{number}.csv", index=False)
    monkeypatch.setattr("prefgeo.progress._PATIENCE", 0)
    for stream, is_shown in ((Terminal(), True), (io.StringIO(), False)):
        monkeypatch.setattr("sys.stderr", stream)
        assert len(pg.read(tmp_path)) == 12 and ("Reading" in stream.getvalue()) == is_shown
