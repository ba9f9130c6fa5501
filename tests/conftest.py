import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

import prefgeo as pg
from prefgeo.sparse import available_solvers

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference answers and real data, which a plain clone lacks."""
    folder = Path(os.environ.get("PREFGEO_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "reference").is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"no reference data in {folder}; point PREFGEO_SHARED at it")
    return folder


@pytest.fixture(scope="session", params=["scipy", "cholmod"])
def solver(request):
    if request.param not in available_solvers():
        pytest.skip("scikit-sparse is not installed")
    return request.param


@pytest.fixture(scope="session")
def recovered():
    """Assert that estimates are near the truth, by standard errors that are small enough for that to mean something.

    Each must be under half the true value, or else under the limit given for it in `largest_se`.
    """

    def check(table, truth, *, errors=3, largest_se=None):
        truth = pd.Series(truth, dtype=float)
        found = table.loc[truth.index].assign(
            truth=truth, limit=pd.Series(dict(truth.abs() / 2) | (largest_se or {}))
        )
        assert (abs(found["estimate"] - truth) < errors * found["se"]).all(), found
        assert (found["se"] < found["limit"]).all(), found[["se", "limit"]]
        return True

    return check


@pytest.fixture(scope="session")
def paper():
    """Fit the paper's model, on a coarse mesh unless told otherwise."""

    def fit(tracks, **options):
        model = {"field": pg.Matern(), "trend": "constant", "track_error": False, "noise_sd": 0.1**0.5}
        model |= {"sampler": pg.PreferentialCRW(shift=0)} | ({} if "mesh" in options else {"max_edge": 12})
        return pg.fit(tracks, **model | options)

    return fit


@pytest.fixture(scope="session")
def square():
    """The paper's design, simulated."""
    return pg.simulate(seed=0)


@pytest.fixture(scope="session")
def seals():
    return pg.simulate_seals(seed=0, animals=4, fixes=160)


@pytest.fixture(scope="session")
def seal_fit(seals):
    """The default model, on a coarse mesh."""
    return pg.fit(seals.tracks, max_edge=25)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
