"""No value of a flag is lost because the flag is given again."""

from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from prefgeo.cli import main
from prefgeo.cli.common import Command, reading_options


def given_twice(option):
    if option.is_flag:
        return [option.opts[0], option.secondary_opts[0]]
    first, second = getattr(option.type, "choices", "12")[:2]
    return [option.opts[0], *[first] * option.nargs, option.opts[-1], *[second] * option.nargs]


def reading_of(arguments):
    found = []
    command = click.command(cls=Command)(reading_options(lambda files, reading: found.append(reading)))
    result = CliRunner().invoke(command, ["a.csv", *arguments.split()])
    assert result.exit_code == 0, result.output
    return found[0]


@pytest.mark.parametrize("name", main.commands)
def test_every_flag_adds_up_or_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    options = [each for each in main.commands[name].params if isinstance(each, click.Option)]
    single = [each for each in options if not each.multiple and (each.secondary_opts or not each.is_flag)]
    assert len(single) > 5
    for option in single:
        for file in map(Path, "12"):
            file.touch() if getattr(option.type, "file_okay", True) else file.unlink(missing_ok=True)
        result = CliRunner().invoke(main, [name, "a.csv", *given_twice(option)])
        assert result.exit_code == 2 and option.opts[-1] in result.stderr and "Choose one." in result.stderr


def test_depths_add_up_and_the_same_value_may_repeat():
    assert reading_of("--depth 10 --depth=100,200 --depth 10") == {"depth": [10, 100, 200]}
    assert reading_of("--depth 10 --depth 10 -q -q --max-gap 5 --max-gap 5.0") == {"depth": 10, "max_gap": 5}
    assert reading_of("--columns time=Date --columns time=Hour") == {"columns": {"time": ["Date", "Hour"]}}


@pytest.mark.parametrize(("flag", "name"), [("--fixed", "alpha"), ("--columns", "lon")])
def test_a_name_has_one_value(flag, name):
    result = CliRunner().invoke(main, ["map", "a.csv", flag, f"{name}=1", flag, f"{name}=2"])
    assert result.exit_code == 2 and f"{name} takes one value" in result.stderr
