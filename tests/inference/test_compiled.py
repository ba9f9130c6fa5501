"""Compiled kernels on disk."""

import shutil
import subprocess
import sys

import jax
import numpy as np
import pytest
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from prefgeo.cli.rehearsal import compiling_ahead
from prefgeo.inference import kernel_folder, normal, numerics
from prefgeo.inference.compiled import Compiled

RESIDUAL = np.array([0.0, 2.0])
EXPECTED = (RESIDUAL**2 + np.log(2 * np.pi)) / 2


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFGEO_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def without_the_cache_of_jax():
    """An earlier command may have switched it on, and code that comes from it is rightly compiled again."""
    was_enabled = jax.config.values["jax_enable_compilation_cache"]
    jax.config.update("jax_enable_compilation_cache", False)
    reset_cache()
    yield
    jax.config.update("jax_enable_compilation_cache", was_enabled)
    reset_cache()


def density(kernel, made_from=normal):
    with numerics():
        return Compiled(kernel, made_from).for_arguments(RESIDUAL)(RESIDUAL)


def standard(residual):
    return normal(residual=residual, log_sd=0.0)


def test_a_kernel_is_read_back_and_no_setting_of_jax_changes():
    settings = dict(jax.config.values)
    density(standard)
    np.testing.assert_allclose(density(lambda _: pytest.fail("compiled again")), EXPECTED)
    assert jax.config.values == settings


def test_a_truncated_file_is_written_again_in_silence(recwarn):
    density(standard)
    (path,) = kernel_folder().iterdir()
    path.write_bytes(path.read_bytes()[:100])
    np.testing.assert_allclose(density(standard), EXPECTED)
    assert path.stat().st_size > 100 and not recwarn


def test_a_users_function_is_never_kept(cache):
    np.testing.assert_allclose(density(standard, standard), EXPECTED)
    assert not cache.exists()


def test_a_cache_that_cannot_be_written_does_no_harm(cache):
    cache.touch()
    with compiling_ahead():
        np.testing.assert_allclose(density(standard), EXPECTED)


def test_only_the_first_run_has_a_helper_and_it_does_not_outlive_the_command(monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setenv("PREFGEO_THREADS", "2")
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    for _ in range(2):
        with compiling_ahead():
            pass
    assert [helper.poll() is not None for helper in started] == [True]


def test_half_an_entry_of_jax_is_made_again_in_silence(cache):
    program = "import jax, prefgeo.inference as i; i.cache_compilations(); print(jax.jit(lambda x: x + 1)(1))"
    command = [sys.executable, "-W", "error::UserWarning", "-c", program]
    subprocess.run(command, check=True)
    (entry,) = (cache / "jax").glob("*lambda*-cache")
    entry.write_bytes(half := entry.read_bytes()[:100])
    assert subprocess.check_output(command, text=True).strip() == "2"
    assert len(entry.read_bytes()) > len(half)


def test_code_that_came_from_the_cache_of_jax_runs_in_a_later_process():
    """As after an upgrade, which empties our own cache and not that one."""
    program = (
        "import numpy as np; from prefgeo.inference import cache_compilations, compiled, normal; cache_compilations();"
        "x = np.ones(2); print(compiled.Compiled(normal, normal).for_arguments(x, x)(x, x))"
    )
    first = subprocess.check_output([sys.executable, "-c", program])
    shutil.rmtree(kernel_folder())
    assert [subprocess.check_output([sys.executable, "-c", program]) for _ in range(2)] == [first, first]
