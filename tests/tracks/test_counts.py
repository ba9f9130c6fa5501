"""What is counted as ignored is of the rows that were kept."""

import numpy as np
import pandas as pd
import pytest

import prefgeo as pg

FLAGGED = "values of temperature with a bad quality flag (see qc)"


@pytest.fixture
def casts():
    """Twelve casts, going east. Each third is shallow, and each fourth has a flagged level and an absurd one."""
    number, pressure = (each.ravel() for each in np.meshgrid(np.arange(12), [2, 4, 6, 8, 50], indexing="ij"))
    rows = {
        "track": "a",
        "time": pd.Timestamp("2024-01-01") + pd.to_timedelta(number, "D"),
        "lon": 70 + number / 10,
        "lat": -50 + np.sin(number) / 50,
        "pressure": pressure,
        "temperature": np.where((number % 4 == 0) & (pressure == 6), 30, 5 - pressure / 50),
        "temperature_qc": np.where((number % 4 == 0) & (pressure == 4), 4, 1),
    }
    return pd.DataFrame(rows)[(number % 3 > 0) | (pressure < 50)]


@pytest.mark.parametrize("first_six", [{"bbox": (69, -51, 70.55, -49)}, {"end": "2024-01-06"}], ids=str)
def test_only_the_casts_that_were_asked_for_are_counted(casts, first_six):
    tracks = pg.read(casts, depth=20, value_range=(0, 9), **first_six)
    shallow = "profiles with no good level around 20 dbar"
    assert tracks.report.ignored == {FLAGGED: 2, "values outside value_range": 2, shallow: 2}
    assert len(tracks) - tracks.report.ignored[shallow] == np.isfinite(tracks.values).sum()
    assert list(tracks.to_frame()) == ["track", "time", "lon", "lat", "value"]


def test_so_too_for_single_values(casts):
    rows = casts[casts["pressure"] == 4].drop(columns="pressure")
    ignored = pg.read(rows, bbox=(69, -51, 70.55, -49)).report.ignored
    assert ignored == {FLAGGED: 2, "values that are missing, fill or flagged": 2}


def test_so_too_for_casts_that_are_placed_from_fixes():
    rows = pg.simulate_seals(seed=0, animals=1, fixes=80).tracks.to_frame()
    fixes = pg.movement.add_argos_errors(pg.read(rows), seed=0)
    unplaced = rows[["track", "time"]].assign(value=rows["value"].where(rows.index % 2 == 0))
    placed = pg.movement.read_placed(unplaced, fixes, bbox=(0, -90, rows["lon"].median(), 0))
    lacking = np.isnan(placed.values).sum()
    assert 0 < lacking < 30 and list(placed.report.ignored.values()) == [lacking]
    assert not any("ignored" in name for name in placed.to_frame())
