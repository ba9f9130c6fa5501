"""A limit on the size of files stands for a full disk, which only the superuser can arrange."""

import errno
from contextlib import contextmanager

import pytest
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import main
from prefgeo.plot import save_figure

resource = pytest.importorskip("resource")
WRITERS = {
    "map.nc": lambda fit, path: pg.write_map(fit.predict(resolution=10), path),
    "map.tif": lambda fit, path: pg.write_map(fit.predict(resolution=10), path),
    "map.csv": lambda fit, path: pg.write_map(fit.predict(resolution=10), path),
    "map.png": lambda fit, path: save_figure(fit.plot(fit.predict(resolution=10)), path),
    "report.html": lambda fit, path: fit.report(path, fit.predict(resolution=10)),
    "fit.nc": lambda fit, path: fit.save(path),
}


@pytest.fixture(scope="module")
def fit():
    return pg.fit(pg.simulate(seed=0).tracks, sampler=None, field=pg.Matern(), track_error=False)


@contextmanager
def little_room():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_says_no_space_and_keeps_the_old_file(tmp_path, fit, name):
    path = tmp_path / name
    WRITERS[name](fit, path)
    old = path.read_bytes()
    with pytest.raises(pg.InputError, match=f"{name}: there is no space") as caught, little_room():
        WRITERS[name](fit, path)
    assert isinstance(caught.value, OSError) and caught.value.errno == errno.EFBIG
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == old


def test_the_command_says_it_in_one_line(tmp_path):
    outputs = ["-o", tmp_path / "a.csv", "--truth", tmp_path / "a.nc"]
    arguments = ["simulate", "-q", "--seed", "0", "--animals", "1", "--fixes", "5", *map(str, outputs)]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    with little_room():
        result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 2 and "a.nc: there is no space" in result.stderr.splitlines()[-1]
