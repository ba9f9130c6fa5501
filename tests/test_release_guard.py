"""The guard of the release's interface, on a small package that is laid out as prefgeo is."""

import runpy
from pathlib import Path

import pytest

GUARD = runpy.run_path(str(Path(__file__).parents[1] / ".ci/check_release.py"))
CORE = """\
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self, TypedDict, Unpack

_WALK = object()

class Model:
    def joint(self): ...

class Checks(NamedTuple):
    passed: bool
    remedy: str

class Result(ABC):
    def summary(self): ...

class Where(TypedDict):
    bbox: tuple

@dataclass
class Fit(Result):
    model: Model
    seed: int = 0
    def check(self) -> Checks: ...
    def refit(self, time=None, **where: Unpack[Where]) -> "Fit": ...

def fit(tracks, mesh=None, *, sampler=_WALK, robust=False) -> Fit: ...

def helper(): ...
"""
COMMAND = """\
import click

main = click.Group()

@main.command("map")
@click.option("-o", "--output")
@click.option("--drift/--no-drift")
@click.option("--solver", type=click.Choice(["cholmod", "scipy"]))
def command(): ...
"""
FILES = {
    **{f"prefgeo/{module}/__init__.py": "__all__ = []" for module in GUARD["MODULES"]},
    "prefgeo/__init__.py": "",
    "prefgeo/__init__.pyi": "from .core import Fit as Fit\nfrom .core import fit as fit\n",
    "prefgeo/core.py": CORE,
    "prefgeo/cli.py": COMMAND,
    "prefgeo/geo.py": "class Projection: ...\ndef on_land(): ...\ndef in_box(): ...",
    "prefgeo/plot/__init__.py": "def plot_map(): ...\n__all__ = ['plot_map']",
    "docs/index.md": "The plane is a `prefgeo.geo.Projection`.\n\nfrom prefgeo.geo import in_box",
    "docs/reference/places.md": "::: prefgeo.geo.on_land",
}


@pytest.fixture
def guard(tmp_path, capsys):
    """The status and the words of the guard, after replacements in every file's name and text."""

    def run(changes):
        for tree, replacements in (("old", {}), ("new", changes)):
            for name, text in FILES.items():
                for before, after in replacements.items():
                    name = name.replace(before, after)
                    text = text.replace(before, after)
                (tmp_path / tree / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / tree / name).write_text(text)
        return GUARD["main"]([tmp_path / "old", tmp_path / "new"]), capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"from .core import fit as fit": ""}, "prefgeo.fit was removed"),
        ({"def fit(": "def fit_map("}, "prefgeo.fit was removed"),
        ({"plot_map": "draw"}, "prefgeo.plot.plot_map was removed"),
        ({"class Projection": "class Plane"}, "prefgeo.geo.Projection was removed"),
        ({"def on_land": "def ashore"}, "prefgeo.geo.on_land was removed"),
        ({"def in_box": "def inside"}, "prefgeo.geo.in_box was removed"),
        ({"bbox: tuple": "box: tuple"}, "prefgeo.Fit.refit(bbox): parameter was removed"),
        ({"time=None, ": ""}, "prefgeo.Fit.refit(time): parameter was removed"),
        ({"def summary": "def report"}, "prefgeo.Fit.summary was removed"),
        ({"    model: Model\n": ""}, "prefgeo.Fit.model was removed"),
        ({"remedy": "advice"}, "Checks.remedy was removed"),
        ({"remedy: str": "remedy: str\n    more: int"}, "no longer unpacks"),
        (
            {"class Result(ABC):": "class Result(ABC):\n    @abstractmethod\n    def more(self): ..."},
            "abstract",
        ),
        ({", robust=False": ""}, "prefgeo.fit(robust): parameter was removed"),
        ({"sampler=": "walk="}, "prefgeo.fit(sampler): parameter was removed"),
        ({"seed: int": "rng: int"}, "prefgeo.Fit.__init__(seed): parameter was removed"),
        ({"tracks, mesh": "tracks, land=None, mesh"}, "prefgeo.fit(mesh): positional parameter was moved"),
        ({"robust=False": "robust=True"}, "prefgeo.fit(robust): parameter default was changed"),
        ({"robust=False": "robust=False, depth"}, "prefgeo.fit(depth): parameter was added as required"),
        ({'"-o", ': ""}, "prefgeo map -o was removed"),
        ({"/--no-drift": "/--still"}, "prefgeo map --no-drift was removed"),
        ({'"cholmod", ': ""}, "prefgeo map --solver no longer takes"),
        ({'"--output"': '"--output", required=True'}, "prefgeo map --output is now required"),
        ({'"map"': '"chart"'}, "prefgeo map was removed"),
    ],
)
def test_a_break_is_named(guard, changes, complaint):
    status, words = guard(changes)
    assert status == 1 and complaint in words


@pytest.mark.parametrize(
    "changes",
    [
        {"core": "mapping"},
        {"Checks": "Diagnostics", "Result": "Fitted", "_WALK": "_DEFAULT"},
        {"def fit(": "def fit_map(", "def helper(): ...": "fit = fit_map"},
        {"def joint": "def terms"},
        {"prefgeo/core.py": "prefgeo/fit.py", "from .core": "from .fit"},
        {"**where: Unpack[Where]": "bbox=None"},
        {
            '    def refit(self, time=None, **where: Unpack[Where]) -> "Fit": ...\n': "",
            "    def summary": '    def refit(self, time=None, **where: Unpack["Where"]) -> Self: ...\n    def summary',
        },
        {"robust=False": "robust=False, parts=None", '"scipy"': '"scipy", "dense"'},
    ],
)
def test_moves_aliases_and_additions_are_no_break(guard, changes):
    assert guard(changes) == (0, "Everything that was released is still there.\n")


def test_a_name_that_only_the_second_release_had_is_guarded(guard, tmp_path, capsys):
    guard({"def helper": "def added", "from .core import fit as fit": "from .core import fit, added"})
    first = tmp_path / "old"
    assert GUARD["main"]([first, tmp_path / "new", first]) == 1
    assert capsys.readouterr().out == "Since new: prefgeo.added was removed\n"
