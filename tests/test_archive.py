from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo import registry
from prefgeo.archive import from_groups, read_archive, to_groups, write_archive
from prefgeo.inference import Parameter


@dataclass
class Holder(registry.Savable):
    content: object


@pytest.fixture
def through_a_file(tmp_path):
    def saved_and_loaded(item):
        write_archive(tmp_path / "saved.nc", "result", to_groups(item))
        return from_groups(read_archive(tmp_path / "saved.nc").groups)

    return saved_and_loaded


def test_plain_values_keep_their_types(through_a_file):
    plain = [None, True, 1, 0.1, np.inf, "=é", (1, [2]), {3: {"a": ()}}, pd.Timestamp("2024-01-02", tz="UTC")]
    plain += [shapely.box(0, 0, 1, 1), Parameter("a", 1.0, bounds=(0.0, 2.0))]
    assert through_a_file(plain) == plain


@pytest.mark.parametrize(
    "array",
    [
        np.array(1.5),
        np.zeros((0, 2)),
        np.array([[True], [False]]),
        np.array([255], np.uint8),
        np.array([np.nan, 9.969209968386869e36]),
        np.array(["2024-01-01", "NaT"], "datetime64[s]"),
        np.array(["a", "", "bé"]),
    ],
)
def test_arrays_come_back_exactly(through_a_file, array):
    np.testing.assert_array_equal(through_a_file(array), array, strict=True)


def test_tables_grids_and_matrices(through_a_file):
    frame = pd.DataFrame(
        {
            "text": ["007", None],
            "time": pd.to_datetime(["2024-01-01", None], utc=True),
            "count": pd.array([1, None], "Int64"),
            "kind": pd.Categorical(["b", "a"], ["b", "a"], ordered=True),
        }
    )
    indexed = frame.set_index(["kind", "text"])
    grid = xr.DataArray(np.eye(2), {"x": [1, 2], "y": ["a", "b"]}, name="eye", attrs={"units": "m"})
    found = through_a_file([frame, indexed, indexed["time"], grid.to_dataset(), grid, sp.eye_array(2)])
    pd.testing.assert_frame_equal(found[0], frame)
    pd.testing.assert_frame_equal(found[1], indexed)
    pd.testing.assert_series_equal(found[2], indexed["time"])
    assert found[3].identical(grid.to_dataset()) and found[4].identical(grid)
    np.testing.assert_array_equal(found[5].toarray(), np.eye(2))


def test_a_shared_object_stays_shared(through_a_file, square):
    first, second = through_a_file([Holder(square.tracks), Holder(square.tracks)])
    assert first.content is second.content and first.content.summary() == square.tracks.summary()


def test_code_is_refused_by_name():
    with pytest.raises(pg.InputError, match="Cannot save content: it is <lambda>"):
        to_groups(Holder(lambda: 0))


def test_a_class_that_is_not_there_is_asked_for(monkeypatch):
    groups = to_groups(Holder(1))
    monkeypatch.delitem(registry._CLASSES, "Holder")
    with pytest.raises(pg.InputError, match=r"holds a Holder.*Import or define"):
        from_groups(groups)
