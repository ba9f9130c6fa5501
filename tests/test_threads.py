import os
import subprocess
import sys
import threading

import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo import threads
from prefgeo.parallel import run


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


@pytest.mark.parametrize(("setting", "cores", "share"), [("5", 2, 1), ("6", 16, 3), ("", 8, 4), ("1", 8, 1)])
def test_a_worker_has_its_share_of_the_threads(monkeypatch, setting, cores, share):
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PREFGEO_THREADS", setting)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(cores), raising=False)
    outcomes = run(lambda _: threads.count(), {"a": 1, "b": 2}, jobs=2)
    assert [outcome.value for outcome in outcomes.values()] == [share, share]


TWO_FITS = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from prefgeo.inference import numerics

def show():
    print(max(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"))

with numerics():
    pass
first, second = numerics(), numerics()
with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
    show()
    one.submit(first.__enter__).result()
    other.submit(second.__enter__).result()
    one.submit(first.__exit__, None, None, None).result()
    other.submit(show).result()
    other.submit(second.__exit__, None, None, None).result()
    show()
"""


def test_fits_that_overlap_in_a_users_threads_give_blas_its_threads_back():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    before, during, after = subprocess.check_output([sys.executable, "-c", TWO_FITS], env=environment).split()
    assert (during, after) == (b"1", before)


@pytest.mark.parametrize("count", ["1", "2"])
def test_an_item_waits_for_those_that_it_needs_and_a_failure_is_raised(monkeypatch, count):
    monkeypatch.setenv("PREFGEO_THREADS", count)
    needs, done = {"a": [], "b": ["a"], "c": ["a"], "d": ["b", "c"], "e": []}, []

    def prepare(item):
        assert set(needs[item]) <= set(done)
        return lambda: done.append(item)

    threads.when_ready(needs, prepare, 2)
    assert sorted(done) == list(needs)
    with pytest.raises(ZeroDivisionError):
        threads.when_ready(needs, lambda item: lambda: 1 / (item != "b"), 2)


def test_work_within_work_keeps_to_the_threads_allowed_and_gives_them_back_after_a_failure(monkeypatch):
    monkeypatch.setenv("PREFGEO_THREADS", "2")
    with pytest.raises(ZeroDivisionError):
        threads.each(lambda number: 1 / number, [1, 0, 2, 3])
    meeting = threading.Barrier(2, timeout=60)

    def outer(number):
        meeting.wait()
        inner = threads.each(lambda _: threading.get_ident(), range(5))
        meeting.wait()
        return number, set(inner) == {threading.get_ident()}

    assert threads.each(outer, "ab") == [("a", True), ("b", True)]


@pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")
def test_levels_that_are_fitted_at_once_are_the_same_to_the_last_bit(monkeypatch):
    rows = pg.simulate_seals(seed=0, animals=3, fixes=60).tracks.to_frame()[
        ["track", "time", "lon", "lat", "value"]
    ]
    casts = pd.concat(
        rows.assign(
            pressure=depth, temperature=rows["value"] - depth / 100, salinity=34 + rows["value"] ** 2 / depth
        )
        for depth in (50, 100)
    )
    profiles = pg.read(casts.drop(columns="value"), variable=["temperature", "salinity"], depth=[50, 100])
    found = []
    for count in "1", "2":
        monkeypatch.setenv("PREFGEO_THREADS", count)
        found.append(pg.fit(profiles, sampler=None).predict(resolution=1))
    xr.testing.assert_equal(*found)
