"""A flag that is given twice must not lose one of its values."""

import copy
from collections.abc import Iterable
from typing import Any

import click


def refuse_conflicts(command: click.Command, context: click.Context, arguments: list[str]) -> None:
    """click keeps the last value of a flag. So the arguments are first parsed as if every flag could repeat."""
    twins = [copy.copy(param) for param in command.params]
    single = [twin for twin in twins if isinstance(twin, click.Option) and not twin.multiple]
    for twin in single:
        twin.multiple = True
    given = click.Command(command.name, params=twins).make_parser(context).parse_args(list(arguments))[0]
    for twin in single:
        typed = given.get(str(twin.name))
        if isinstance(typed, list) and len(set(twin.type_cast_value(context, typed))) > 1:
            if twin.is_flag:
                flags = " and ".join(twin.opts + twin.secondary_opts)
                raise click.UsageError(f"{flags} exclude each other. Choose one.", context)
            values = [" ".join(value) if twin.nargs > 1 else value for value in typed]
            raise click.UsageError(_given_twice(twin.opts[-1], values), context)


def by_name(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """For a repeatable flag like ``--fixed NAME=VALUE``, in which each name has one value."""
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found and found[name] != value:
            raise click.BadParameter(_given_twice(name, [found[name], value]))
        found[name] = value
    return found


def _given_twice(name: str, values: list[Any]) -> str:
    return f"{name} takes one value, but is given as {' and '.join(map(repr, values))}. Choose one."
