"""Fail if the Python interface or the command has lost anything that the release offered.

Usage: python .ci/check_release.py [OLD NEW], where OLD and NEW are checkouts; by default the release and this one.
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

RELEASE = "98bbd47"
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
}
# The release took these keywords through **where. Naming them all is no break.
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
    for page in sorted(tree.glob("docs/*.md")):
        routes += re.findall(r"\bprefgeo\.(\w+(?:\.\w+)+)", page.read_text("utf-8"))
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
    value = member.value if member is not None and member.is_attribute and not member.annotation else None
    if isinstance(value, griffe.ExprName | griffe.ExprAttribute):
        return _lookup(member, value.canonical_path) or member
    return member


def _lookup(beside: Any, path: str) -> Any:
    if path == beside.path or not path.startswith("prefgeo."):
        return None
    return _follow(beside.package, path.removeprefix("prefgeo."))


def _compare(route: str, old: Any, new: Any, named: set[str], seen: set[tuple[str, str]]) -> Iterator[str]:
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
                yield from _compare(f"{route}.{name}", _follow(old, name), _follow(new, name), named, seen)
    elif not old.is_module:
        if old.is_function:
            yield from _argument_breaks(route, old, new)
        if f"{old.parent.name}.{old.name}" in INTERNAL_CONTENTS:
            return
        results = _results(new)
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
    was_public = old.public
    old.public = True
    for breakage in griffe.find_breaking_changes(before, after):
        if breakage.kind is griffe.BreakageKind.RETURN_CHANGED_TYPE:
            continue
        if breakage.kind is griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT and _is_renamed_default(breakage):
            continue
        argument = breakage.old_value or breakage.new_value
        passed_on = PASSED_ON.get(f"{old.parent.name}.{old.name}")
        if argument.kind is griffe.ParameterKind.var_keyword and passed_on:
            yield from (
                f"{route}({name}) was removed" for name in sorted(passed_on) if name not in new.parameters
            )
            continue
        yield f"{route}({argument.name}): {breakage.kind.value.lower()}"
    old.public = was_public


def _is_renamed_default(breakage: Any) -> bool:
    """Only a literal's text says what its value is."""
    try:
        return ast.literal_eval(str(breakage.old_value.default)) == ast.literal_eval(
            str(breakage.new_value.default)
        )
    except (ValueError, SyntaxError):
        return True


def _results(member: Any) -> dict[str, Any]:
    """The package's own classes that a function returns or an attribute holds, by name."""
    annotation = member.returns if member.is_function else member.annotation
    parts = annotation.iterate(flat=True) if isinstance(annotation, griffe.Expr) else []
    found = [_lookup(member, part.canonical_path) for part in parts if isinstance(part, griffe.ExprName)]
    return {cls.name: cls for cls in found if cls is not None and cls.is_class}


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


def _unpack_release(project: Path, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE, "prefgeo", "docs"], cwd=project, capture_output=True)
    if archive.returncode:
        sys.exit(f"This clone lacks the release, commit {RELEASE}. Get it with: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)


def main(arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        old, new = map(Path, arguments or [folder, Path(__file__).resolve().parents[1]])
        if not arguments:
            _unpack_release(new, old)
        breaks = python_breaks(old, new) + command_breaks(old, new)
    print("\n".join(breaks) or "Everything that the release offered is still there.")
    return 1 if breaks else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
