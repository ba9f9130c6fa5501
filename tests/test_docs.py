import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import COMMANDS, main

ROOT = Path(__file__).parents[1]


def examples_in(page):
    return re.findall(r"```(python|sh)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples_in(page)],
    ids=lambda page: page.name,
)
def test_the_pages_examples_run(page, tmp_path, monkeypatch):
    for folder in "data", "meshes":
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in examples_in(page):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^prefgeo (.*)", code, re.MULTILINE):
            result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
            assert result.exit_code == 0, result.output


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_and_mentions_from_outside_the_manual_reach_it():
    """mkdocs checks only the links within it."""
    folders = "benchmarks", "data", "examples", "prefgeo", "scripts", "tutorials"
    files = [*ROOT.glob("*.md"), *(path for folder in folders for path in (ROOT / folder).rglob("*"))]
    mentions = {
        (ROOT / page, anchor)
        for path in files
        if path.suffix in (".md", ".py", ".ipynb")
        for page, anchor in re.findall(r"(docs/[\w/-]+\.md)#?([\w-]*)", path.read_text("utf-8"))
    }
    broken = [
        (page.name, anchor)
        for page, anchor in mentions
        if not page.exists() or anchor not in {"", *anchors_in(page)}
    ]
    assert mentions and broken == []


def test_the_citation_has_this_version():
    assert f"\nversion: {pg.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("command", ["", "map", "simulate", "inspect", "validate", "track"])
def test_help_imports_nothing_heavy(command):
    program = (
        f"import sys; from prefgeo.cli import main; main('{command} --help'.split(), standalone_mode=False);"
        "print([name for name in ('jax', 'matplotlib', 'numba', 'pandas') if name in sys.modules])"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.startswith("Usage:") and printed.endswith("[]\n")


def test_no_package_reaches_into_another():
    reaching = [
        (path.name, found[0])
        for path in (ROOT / "prefgeo").glob("*/**/*.py")
        for found in re.finditer(r"from prefgeo\.(\w+)\.\S+ import", path.read_text("utf-8"))
        if found[1] != path.relative_to(ROOT).parts[1]
    ]
    assert reaching == []


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_lists_every_option_once_under_a_heading(name):
    command = main.commands[name]
    printed = CliRunner().invoke(command, ["--help"]).output
    flags = [option.opts[-1] for option in command.params if option.param_type_name == "option"]
    assert sorted(re.findall(r"^  (?:-\w, )?(--[\w-]+)", printed, re.MULTILINE)) == sorted([*flags, "--help"])
    assert "\nWhat to write:\n" in printed and printed.split("Other options:")[1].count("\n  -") <= 4
