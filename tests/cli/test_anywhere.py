"""The command on computers that are less kind than a developer's."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import prefgeo

PROGRAM = [sys.executable, "-c", "from prefgeo.cli import as_program; as_program()"]


def test_output_that_holds_only_a_windows_code_page(tmp_path, seals):
    seals.tracks.to_frame().replace({seals.tracks.names[0]: "Дюжий"}).to_csv(tmp_path / "seals.csv")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output(
        [*PROGRAM, "map", tmp_path / "seals.csv", "--max-edge", "60", "--summary"], env=environment
    )
    assert "km / sqrt day" in printed.decode("cp1252")


def test_an_install_where_nothing_can_be_written(tmp_path):
    """A file in the place of each folder stops even the superuser."""
    shutil.copytree(
        Path(prefgeo.__file__).parent, tmp_path / "prefgeo", ignore=shutil.ignore_patterns("__pycache__")
    )
    for package in (tmp_path / "prefgeo").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    environment = {name: text for name, text in os.environ.items() if "CACHE" not in name} | {
        "HOME": str(home)
    }
    program = (
        "import prefgeo.behaviour, prefgeo.mapping, prefgeo.inference as i; i.cache_compilations();"
        "from prefgeo.behaviour.centres.walk_density import to_polar; print(i.__file__, to_polar(3 + 4j)[0])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program], env=environment, cwd=tmp_path, text=True
    )
    assert printed.startswith(str(tmp_path)) and printed.split()[-1] == "5.0"
