"""Fail if the Python interface or the command has lost anything that a release offered.

Usage: python .ci/check_release.py [OLD... NEW], which are checkouts; by default each release and this one.
docs/conventions.md says what is public.
Objects are matched by the route that a program takes to them, so they may move.
"""

import ast
import io
import json
import re
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

RELEASES = ["98bbd47", "5cfa0cd"]
MODULES = ["movement", "behaviour", "population", "validation", "plot", "inference"]
GIVEN_TO_SAMPLERS = ["field.Surface.value", "field.Surface.gradient"]
# These names stay, but what they give is machinery and not a result.
INTERNAL_CONTENTS = {
    "Fit.model",
    "Joint.at",
    "LocalTerm.prepare",
    "Posterior.layout",
    "Posterior.pattern",
    "PowerPrior.prepare",
    "PreferentialCRW.switching",
    "WindowedFit.sample",
}
# The first release took these keywords through **where. Naming them all is no break.
_GRID = {"time", "bbox", "resolution", "mask_land"}
PASSED_ON = {
    "Fit.draws": _GRID,
    "Fit.exceedance": _GRID | {"observation", "parameter_uncertainty"},
    "Fit.gradient": _GRID,
}
_DESCRIBE_COMMAND = (
    "import click, json; from prefgeo.cli import main;"
    "print(json.dumps(main.to_info_dict(click.Context(main)), default=str))"
)


def python_breaks(old_tree: Path, new_tree: Path) -> list[str]:
    old, new = (
        griffe.load("prefgeo", search_paths=[tree], try_relative_path=False) for tree in (old_tree, new_tree)
    )
    routes = public_routes(old, old_tree)
    named = {target.path for route in routes if (target := _follow(old, route))}
    seen: set[tuple[str, str]] = set()
    breaks = []
    for route in routes:
        if before := _follow(old, route):
            breaks += _compare(f"prefgeo.{route}", before, _follow(new, route), named, seen)
    return breaks


def public_routes(package: Any, tree: Path) -> list[str]:
    """The names in the stub that lazy_loader reads and in each `__all__`, and those that the manual spells out."""
    stub = ast.parse((tree / "prefgeo/__init__.pyi").read_text("utf-8"))
    routes = [item.name for line in stub.body if isinstance(line, ast.ImportFrom) for item in line.names]
    routes += [f"{module}.{name}" for module in MODULES for name in package[module].exports]
    for page in sorted(tree.glob("docs/**/*.md")):
        text = page.read_text("utf-8")
        routes += re.findall(r"\bprefgeo\.(\w+(?:\.\w+)+)", text)
        for module, names in re.findall(r"from prefgeo\.([\w.]+) import ([\w, ]+)", text):
            routes += [f"{module}.{name.strip()}" for name in names.split(",")]
    return list(dict.fromkeys(["__version__", *routes, *GIVEN_TO_SAMPLERS]))


def _follow(found: Any, route: str) -> Any:
    for name in route.split("."):
        found = found and _target(found.all_members.get(name))
    return found


def _target(member: Any) -> Any:
    """The object behind imports and assignments such as ``old_name = new_name``, or None if there is none."""
    try:
        member = member.final_target if member is not None and member.is_alias else member
    except (griffe.AliasResolutionError, griffe.CyclicAliasError):
        return None
    if member is not None and member.is_module and member.parent is not None:
        # After ``from .fit import fit``, Python's name is the function, but griffe's is still the module.
        return _lookup(member, member.parent.imports.get(member.name, "")) or member
    value = member.value if member is not None and member.is_attribute and not member.annotation else None
    if isinstance(value, griffe.ExprName | griffe.ExprAttribute):
        return _lookup(member, value.canonical_path) or member
    return member


def _lookup(beside: Any, path: str) -> Any:
    if path == beside.path or not path.startswith("prefgeo."):
        return None
    try:
        return _target(beside.package[path.removeprefix("prefgeo.")])
    except (KeyError, griffe.AliasResolutionError, griffe.CyclicAliasError):
        return None


def _compare(
    route: str, old: Any, new: Any, named: set[str], seen: set[tuple[str, str]], owner: Any = None
) -> Iterator[str]:
    """`owner` is the class through which `new` was reached, which may have inherited it."""
    if new is None:
        yield f"{route} was removed"
        return
    if (old.path, new.path) in seen:
        return
    seen.add((old.path, new.path))
    if old.kind != new.kind:
        yield f"{route} was a {old.kind.value}, and is now a {new.kind.value}"
    elif old.is_class:
        yield from _class_breaks(route, old, new)
        for name in old.all_members:
            # A program builds only the classes that have a public name.
            if not name.startswith("_") or (name.endswith("__") and _is_called(name, old.path in named)):
                yield from _compare(
                    f"{route}.{name}", _follow(old, name), _follow(new, name), named, seen, new
                )
    elif not old.is_module:
        if old.is_function:
            yield from _argument_breaks(route, old, new)
        if f"{old.parent.name}.{old.name}" in INTERNAL_CONTENTS:
            return
        results = _results(new, owner)
        for place, (name, before) in enumerate(_results(old).items()):
            after = results.get(name) or [*results.values(), None][min(place, len(results))]
            yield from _compare(f"{route} -> {name}", before, after, named, seen)


def _is_called(special: str, can_be_built: bool) -> bool:
    if special == "__init__":
        return can_be_built
    return special in ("__call__", "__len__", "__iter__", "__getitem__", "__bool__", "__add__", "__sub__")


def _class_breaks(route: str, old: Any, new: Any) -> Iterator[str]:
    for name in sorted(_abstract(new) - _abstract(old)):
        yield f"{route}.{name} is now abstract, so a user's subclass lacks it"
    if _tuple_fields(old) not in ([], _tuple_fields(new)):
        yield f"{route} no longer unpacks as {', '.join(_tuple_fields(old))}"


def _abstract(cls: Any) -> set[str]:
    return {name for name, member in cls.all_members.items() if "abstractmethod" in member.labels}


def _tuple_fields(cls: Any) -> list[str]:
    if "NamedTuple" not in map(str, cls.bases):
        return []
    return [name for name, item in cls.members.items() if item.is_attribute and "property" not in item.labels]


def _argument_breaks(route: str, old: Any, new: Any) -> Iterator[str]:
    """griffe compares the members of two modules, so each function is put in a module of its own."""
    before, after = griffe.Module("before"), griffe.Module("after")
    before.members["function"] = old
    after.members["function"] = new
    passed_on = PASSED_ON.get(f"{old.parent.name}.{old.name}") or _keys(old)
    was_public = old.public
    old.public = True
    for breakage in griffe.find_breaking_changes(before, after):
        if breakage.kind is griffe.BreakageKind.RETURN_CHANGED_TYPE:
            continue
        if breakage.kind is griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT and _is_renamed_default(breakage):
            continue
        argument = breakage.old_value or breakage.new_value
        if not (argument.kind is griffe.ParameterKind.var_keyword and passed_on):
            yield f"{route}({argument.name}): {breakage.kind.value.lower()}"
    old.public = was_public
    keys = _keys(new)
    if keys or not any(argument.kind is griffe.ParameterKind.var_keyword for argument in new.parameters):
        # griffe takes **options to accept any keyword.
        wanted = passed_on | (
            {argument.name for argument in old.parameters if _is_named(argument)} if keys else set()
        )
        for name in sorted(wanted - keys - {argument.name for argument in new.parameters}):
            yield f"{route}({name}): parameter was removed"


def _is_named(argument: Any) -> bool:
    return argument.kind in (griffe.ParameterKind.keyword_only, griffe.ParameterKind.positional_or_keyword)


def _keys(function: Any) -> set[str]:
    """The keywords of ``**options: Unpack[Options]``."""
    return {
        key
        for argument in function.parameters
        if argument.kind is griffe.ParameterKind.var_keyword and "Unpack[" in str(argument.annotation)
        for options in _classes_in(argument.annotation, function)
        for key in options.all_members
    }


def _is_renamed_default(breakage: Any) -> bool:
    """Only a literal's text says what its value is."""
    try:
        return ast.literal_eval(str(breakage.old_value.default)) == ast.literal_eval(
            str(breakage.new_value.default)
        )
    except (ValueError, SyntaxError):
        return True


def _results(member: Any, owner: Any = None) -> dict[str, Any]:
    """The package's own classes that a function returns or an attribute holds, by name."""
    annotation = member.returns if member.is_function else member.annotation
    found = _classes_in(annotation, member)
    if owner is not None and re.search(r"\bSelf\b", str(annotation)):
        found.append(owner)
    return {cls.name: cls for cls in found}


def _classes_in(annotation: Any, member: Any) -> list[Any]:
    parts = annotation.iterate(flat=True) if isinstance(annotation, griffe.Expr) else []
    found = [_lookup(member, part.canonical_path) for part in parts if isinstance(part, griffe.ExprName)]
    return [cls for cls in found if cls is not None and cls.is_class]


def command_breaks(old_tree: Path, new_tree: Path) -> list[str]:
    return list(_command_breaks("prefgeo", _described(old_tree), _described(new_tree)))


def _described(tree: Path) -> dict[str, Any]:
    return json.loads(subprocess.check_output([sys.executable, "-B", "-c", _DESCRIBE_COMMAND], cwd=tree))


def _command_breaks(route: str, old: dict[str, Any], new: dict[str, Any] | None) -> Iterator[str]:
    if new is None:
        yield f"{route} was removed"
        return
    before, after = _by_flag(old), _by_flag(new)
    for flag, was in before.items():
        if flag not in after:
            yield f"{route} {flag} was removed"
        elif not _takes_as_much(was, after[flag]):
            yield f"{route} {flag} no longer takes what it did"
    for flag, now in after.items():
        if now["required"] and not before.get(flag, {}).get("required"):
            yield f"{route} {flag} is now required"
    for name, command in old.get("commands", {}).items():
        yield from _command_breaks(f"{route} {name}", command, new.get("commands", {}).get(name))


def _by_flag(command: dict[str, Any]) -> dict[str, Any]:
    arguments = [param for param in command["params"] if param["param_type_name"] == "argument"]
    options = [param for param in command["params"] if param not in arguments]
    flags = {flag: option for option in options for flag in option["opts"] + option["secondary_opts"]}
    return flags | {f"argument {place}": argument for place, argument in enumerate(arguments, 1)}


def _takes_as_much(old: dict[str, Any], new: dict[str, Any]) -> bool:
    if (old["nargs"], old.get("is_flag")) != (new["nargs"], new.get("is_flag")):
        return False
    if old["multiple"] and not new["multiple"]:
        return False
    if "choices" not in new["type"]:
        return True
    return "choices" in old["type"] and set(old["type"]["choices"]) <= set(new["type"]["choices"])


def _unpacked(release: str, project: Path, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", release, "prefgeo", "docs"], cwd=project, capture_output=True)
    if archive.returncode:
        sys.exit(f"This clone lacks a release, commit {release}. Get it with: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder / release)
    return folder / release


def main(arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        if arguments:
            *releases, new = map(Path, arguments)
        else:
            new = Path(__file__).resolve().parents[1]
            releases = [_unpacked(release, new, Path(folder)) for release in RELEASES]
        breaks = [
            f"Since {old.name}: {found}"
            for old in releases
            for found in python_breaks(old, new) + command_breaks(old, new)
        ]
    print("\n".join(breaks) or "Everything that was released is still there.")
    return 1 if breaks else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
