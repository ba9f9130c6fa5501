import multiprocessing
import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import prefgeo as pg
from prefgeo.parallel import require_any, run

SEEDS = {f"task {seed}": seed for seed in range(4)}


def values(outcomes):
    return [outcome.value for outcome in outcomes.values()]


@pytest.fixture(params=["serial", "jobs", "threads", "dask"])
def how(request):
    with ThreadPoolExecutor(3) as threads:
        if request.param == "dask":
            yield {"executor": request.getfixturevalue("client")}
        else:
            yield {"serial": {}, "jobs": {"jobs": 2}, "threads": {"executor": threads}}[request.param]


@pytest.fixture
def dying_once(tmp_path):
    parent = os.getpid()

    def work(seed):
        assert os.getpid() != parent
        if seed == 1 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return seed

    yield work
    assert (tmp_path / "died").exists()


def test_values_failures_and_warnings_are_the_same_everywhere(how):
    def work(seed):
        for _ in range(2):
            warnings.warn("coarse", pg.DataWarning, stacklevel=1)
        return np.random.default_rng(seed).random() + 0 // (seed - 2)

    with pytest.warns(pg.PrefgeoWarning) as caught:
        outcomes = run(work, SEEDS, **how)
    assert list(outcomes) == list(SEEDS)
    assert values(outcomes) == [
        None if seed == 2 else np.random.default_rng(seed).random() for seed in range(4)
    ]
    assert "ZeroDivisionError" in outcomes["task 2"].error
    coarse, failed = (w for w in caught if issubclass(w.category, pg.PrefgeoWarning))
    assert (coarse.category, str(coarse.message)) == (
        pg.DataWarning,
        "coarse [task 0, task 1, task 2, task 3]",
    )
    assert failed.category is pg.FitWarning and "[task 2]" in str(failed.message)


def test_a_dead_local_worker_loses_nothing(dying_once):
    assert values(run(dying_once, SEEDS, jobs=2)) == [0, 1, 2, 3]


def test_a_dead_dask_worker_loses_nothing(dying_once, client):
    assert values(run(dying_once, SEEDS, executor=client)) == [0, 1, 2, 3]


def test_a_broken_executor_loses_nothing(dying_once):
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.warns(match="executor broke"),
    ):
        assert values(run(dying_once, SEEDS, executor=pool)) == [0, 1, 2, 3]


def test_a_task_that_always_kills_its_worker_fails_alone():
    with pytest.warns(pg.FitWarning, match=r"died 3 times.*\[task 1\]"):
        outcomes = run(lambda seed: os._exit(1) if seed == 1 else seed, SEEDS, jobs=2)
    assert values(outcomes) == [0, None, 2, 3]


def test_a_script_needs_no_main_guard_and_only_workers_are_prepared(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\n"
        "from prefgeo.parallel import run\n"
        "print('top')\n"
        "prepare = lambda: os.environ.update(PREPARED='yes')\n"
        "for jobs in (2, 1):\n"
        "    names = {name: name for name in ('PREPARED', 'OMP_NUM_THREADS')}\n"
        "    print(*(o.value for o in run(lambda n: os.getenv(n), names, jobs=jobs, prepare=prepare).values()))\n"
    )
    environment = os.environ | {"OMP_NUM_THREADS": "7"}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)
    assert (done.stdout.splitlines(), done.stderr) == (["top", "yes 1", "None 7"], "")


def test_progress_goes_to_standard_error_when_asked(capsys):
    run(abs, SEEDS)
    assert capsys.readouterr() == ("", "")
    run(abs, SEEDS, progress=True, label="Folds")
    out, err = capsys.readouterr()
    assert out == "" and "Folds" in err and "4/4" in err


@pytest.mark.filterwarnings("ignore:Failed")
def test_bad_input_in_every_task_is_bad_input():
    with pytest.raises(pg.InputError, match="Every task failed"):
        require_any(run(lambda _: pg.Mesh([], []), SEEDS))
    with pytest.raises(pg.FitError, match="ZeroDivisionError"):
        require_any(run(lambda _: 1 / 0, SEEDS))


@pytest.mark.parametrize(
    "options", [{"jobs": 0}, {"jobs": 1.5}, {"executor": "dask"}, {"jobs": 2, "executor": 1}]
)
def test_bad_options(options):
    with pytest.raises(pg.InputError, match=next(iter(options))):
        run(abs, SEEDS, **options)


def test_work_that_cannot_be_sent():
    lock = threading.Lock()
    with pytest.raises(pg.InputError, match="cannot be sent"):
        run(lambda _: lock.locked(), SEEDS, jobs=2)
