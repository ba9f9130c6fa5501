import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo import threads


@pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")
def test_a_fit_and_its_map_are_the_same_to_the_last_bit_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr("prefgeo.sparse.branches._LEAST_WORK", 0)
    tracks, found = pg.simulate_seals(seed=0, animals=6, fixes=200).tracks, []
    for count in "1", "3":
        monkeypatch.setenv("PREFGEO_THREADS", count)
        fit = pg.fit(tracks, max_edge=50)
        found.append((fit.parameters, fit.predict(resolution=0.2)))
    (table, grid), (other_table, other_grid) = found
    pd.testing.assert_frame_equal(table, other_table, check_exact=True)
    xr.testing.assert_equal(grid, other_grid)


def test_the_first_setting_decides(monkeypatch):
    for name, text in {"PREFGEO_THREADS": "", "NUMBA_NUM_THREADS": "many", "OMP_NUM_THREADS": "5,2"}.items():
        monkeypatch.setenv(name, text)
    assert threads.count() == 5
    monkeypatch.setenv("PREFGEO_THREADS", "3")
    assert threads.count() == 3
    monkeypatch.setenv("PREFGEO_THREADS", "0")
    with pytest.raises(pg.InputError, match="PREFGEO_THREADS must be"):
        threads.count()
