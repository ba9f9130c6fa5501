"""Compiled code that is kept on disk never outlives its source."""

import os
import subprocess
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

import prefgeo
from prefgeo import cache

PACKAGE = Path(prefgeo.__file__).parent
HELPER = "from prefgeo.jit import inlined\n\n@inlined\ndef factor():\n    return {}\n"
LOOP = """
from prefgeo.helper import factor
from prefgeo.jit import jit

@jit
def scaled(x):
    return factor() * x
"""
PROGRAM = (
    "from prefgeo.loop import scaled; print(scaled(7), 'loaded' if scaled.stats.cache_hits else 'compiled')"
)


def wheel(folder, version):
    """The package's top modules, and a loop that inlines a helper from another file. Only the helper differs."""
    info = f"prefgeo-{version}.dist-info"
    files = {
        path.relative_to(PACKAGE.parent).as_posix(): path.read_bytes() for path in PACKAGE.glob("*.py*")
    } | {
        "prefgeo/helper.py": HELPER.format(version),
        "prefgeo/loop.py": LOOP,
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: prefgeo\nVersion: {version}\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    files[f"{info}/RECORD"] = "".join(f"{name},,\n" for name in [*files, f"{info}/RECORD"])
    path = folder / f"prefgeo-{version}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.mark.slow
def test_an_upgrade_gives_the_new_numbers_and_a_damaged_entry_is_made_again(tmp_path):
    home = tmp_path / "environment"
    venv.create(home, with_pip=True)
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    python = Path(paths["scripts"], "python")
    plain = {name: text for name, text in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
    with_numba = plain | {"PYTHONPATH": os.pathsep.join([paths["purelib"], sysconfig.get_path("platlib")])}

    def install(version):
        command = [python, "-m", "pip", "install", "-qU", "--no-index", wheel(tmp_path, version)]
        subprocess.run(command, env=plain, cwd=tmp_path, check=True)

    def run():
        return subprocess.check_output(
            [python, "-c", PROGRAM], env=with_numba, cwd=tmp_path, text=True
        ).strip()

    install(1)
    assert [run(), run()] == ["7 compiled", "7 loaded"]
    install(2)
    assert [run(), run()] == ["14 compiled", "14 loaded"]
    (entry,) = Path(paths["purelib"]).glob("prefgeo/__pycache__/numba/*/*")
    entry.write_bytes(entry.read_bytes()[:100])
    assert [run(), run()] == ["14 compiled", "14 loaded"]


def test_only_the_newest_versions_are_kept(tmp_path):
    (tmp_path / "notes").mkdir()
    folders = [tmp_path / cache.name_for(version) for version in "1234"]
    for age, folder in enumerate(folders):
        cache.keep(folder / "entry", b"code", other_versions=1)
        os.utime(folder, (age, age))
    assert set(tmp_path.iterdir()) == {tmp_path / "notes", *folders[2:]}
