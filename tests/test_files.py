import os
from pathlib import Path

import pandas as pd
import pytest

import prefgeo as pg
from prefgeo import InputError, read
from prefgeo.files import atomic_write, check_output, safe_name, write_csv


def test_a_finished_write_is_an_ordinary_file(tmp_path):
    with atomic_write(tmp_path / "map.nc") as temporary:
        assert (temporary.parent, temporary.suffix) == (tmp_path, ".nc")
        temporary.write_text("new")
    (tmp_path / "plain").write_text("")
    assert (tmp_path / "map.nc").read_text() == "new"
    assert (tmp_path / "map.nc").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize("failure", [KeyboardInterrupt, SystemExit, OSError])
def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, failure):
    target = tmp_path / "map.nc"
    target.write_text("old")
    with pytest.raises(failure), atomic_write(target) as temporary:
        temporary.write_text("half")
        raise failure
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_output_never_overwrites_an_input(tmp_path, link):
    source = tmp_path / "tags.csv"
    source.write_text("precious")
    link(source, tmp_path / "alias.csv")
    with pytest.raises(InputError, match="overwrite an input"):
        check_output(tmp_path / "alias.csv", [source])
    check_output(tmp_path / "other.csv", [source])


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("absent/map.nc", "no folder")])
def test_an_unwritable_path_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_output(tmp_path / name)


@pytest.mark.parametrize(
    "name", ["=1+1", "+1", "-5", "@sum", "'=1", "$x$", "../a", "007", "a,b", '"', "#7", "Zoé"]
)
def test_a_track_id_stays_text_and_reads_back(tmp_path, name):
    write_csv(pd.DataFrame({"track": name, "x": [-1.5, 2.0], "y": [3, -4]}), tmp_path / "out.csv")
    line = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()[1]
    assert line[0] not in "=+-@"
    assert line.endswith(",-1.5,3")
    assert read(tmp_path / "out.csv").names == [name]


@pytest.mark.parametrize("text", ["../a", "..", "", "/etc/x", "a\\b", "CON", "-rf", "a\0b", "é" * 500])
def test_a_safe_name_stays_in_its_folder(tmp_path, text):
    (tmp_path / safe_name(text)).write_text("")
    assert [file.name for file in tmp_path.iterdir()] == [safe_name(text)]
    assert safe_name(text)[0] not in ".-"


def test_a_result_is_kept_under_another_name_if_the_old_file_is_open_elsewhere(tmp_path, monkeypatch):
    (target := tmp_path / "map.nc").write_text("old")
    replace = os.replace

    def as_on_windows(source, destination):
        if Path(destination) == target:
            raise PermissionError
        replace(source, destination)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with (
        pytest.warns(pg.PrefgeoWarning, match=r"The new file is .*map-2\.nc"),
        atomic_write(target) as temporary,
    ):
        temporary.write_text("new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "map.nc": "old",
        "map-2.nc": "new",
    }
