"""The reference: every public name is in it, with real types and a whole docstring."""

import inspect
import re
from pathlib import Path

import griffe
import pytest

import prefgeo as pg
from prefgeo.mapping import FitOptions, PredictOptions
from prefgeo.sampling import SimulateOptions
from prefgeo.tracks import ReadOptions

ROOT = Path(__file__).parents[1]
PACKAGE = griffe.load("prefgeo", search_paths=[ROOT], docstring_parser="numpy")
MODULES = ["movement", "behaviour", "population", "validation", "plot", "inference"]


def target(member):
    return member.final_target if member.is_alias else member


def in_the_manual():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs/reference").glob("*.md"))
    found = [target(PACKAGE[name]) for name in re.findall(r"^::: prefgeo\.(\S+)", pages, re.MULTILINE)]
    return {each.path: each for each in found if each.is_function or each.is_class}


def every_member(item):
    return {name: target(member) for name, member in item.all_members.items()}


DOCUMENTED = {
    path: each for path, each in in_the_manual().items() if not path.endswith(("Options", "Executor"))
}
METHODS = {
    member.path: member
    for each in DOCUMENTED.values()
    for name, member in every_member(each).items()
    if member.is_function and member.docstring and not name.startswith("_")
}


def sections(item):
    return {section.kind.value: section.value for section in item.docstring.parsed}


def test_every_public_name_is_in_the_manual():
    public = [getattr(pg, name) for name in pg.__all__]
    for module in MODULES:
        __import__(f"prefgeo.{module}")
        public += [getattr(getattr(pg, module), name) for name in getattr(pg, module).__all__]
    paths = {f"{each.__module__}.{each.__name__}" for each in public if callable(each)}
    assert paths - set(DOCUMENTED) == set()


def test_every_function_and_class_has_an_example():
    assert [path for path, each in DOCUMENTED.items() if "examples" not in sections(each)] == []


def faults_of(item):
    found, function = sections(item), item.members.get("__init__") if item.is_class else item
    if item.is_class and "parameters" not in found:
        return  # results are made by a fit, and not by their users
    arguments = {each.name: each for each in function.parameters if each.name not in ("self", "cls")}
    if set(arguments) != {each.name.lstrip("*") for each in found.get("parameters", [])}:
        yield "its Parameters are not its arguments"
    if item.is_function and str(item.returns) != "None" and "returns" not in found:
        yield "no Returns"
    types = [function.returns, *(each.annotation for each in arguments.values())]
    if any(re.search(r"\bAny\b", str(each)) for each in types):
        yield "Any in its signature"


def test_every_argument_and_result_is_described_and_typed():
    assert [(path, fault) for path, item in (DOCUMENTED | METHODS).items() for fault in faults_of(item)] == []


@pytest.mark.parametrize(
    ("options", "function", "others"),
    [
        (ReadOptions, pg.read, {"source"}),
        (FitOptions, pg.fit, {"tracks", "jobs", "executor"}),
        (PredictOptions, pg.Fit.predict, {"self", "jobs", "executor"}),
        (SimulateOptions, pg.simulate, {"seed"}),
    ],
)
def test_keywords_that_are_passed_on_match_their_function(options, function, others):
    assert set(options.__annotations__) == set(inspect.signature(function).parameters) - others
