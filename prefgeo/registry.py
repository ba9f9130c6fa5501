"""The classes that a saved file may name, and how each is taken apart and put together again."""

import dataclasses
import pkgutil
from collections.abc import Callable, Mapping
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}
_NAME = "_saved_as"
_RENAMED = "_renamed_fields"


def savable(name: str, renamed: Mapping[str, str] | None = None) -> Callable[[Class], Class]:
    """Let a class be saved under `name`, which files keep for ever.

    Our own names begin with the package that registers them, like ``"movement.ArgosFit"``, so that loading can
    import it. What is saved is a dataclass's or NamedTuple's fields, or else the attributes, by name. A field
    added later needs a default, and `renamed` gives today's name of one that older files know by another. To save
    something else, define ``to_spec()``, which gives a dict, and the class method ``from_spec(spec)``.
    """

    def register(cls: Class) -> Class:
        _CLASSES[name] = cls
        setattr(cls, _NAME, name)
        setattr(cls, _RENAMED, renamed or {})
        return cls

    return register


class Savable:
    """A base whose subclasses can be saved with no more said: each is registered under its own name."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not cls.__module__.startswith("prefgeo."):
            savable(cls.__name__)(cls)


def name_of(cls: type) -> str | None:
    """A subclass does not inherit its parent's name, or it would be loaded as the parent."""
    return vars(cls).get(_NAME)


def class_named(name: str) -> type | None:
    package = name.partition(".")[0]
    ours = {module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])}
    if name not in _CLASSES and package in ours:
        import_module(f"prefgeo.{package}")
    return _CLASSES.get(name)


def spec_of(item: Any) -> Mapping[str, Any]:
    if hasattr(item, "to_spec"):
        return item.to_spec()
    if dataclasses.is_dataclass(item):
        return {field.name: getattr(item, field.name) for field in dataclasses.fields(item) if field.init}
    if isinstance(item, tuple):
        return item._asdict()  # type: ignore[attr-defined]
    return {
        name: value
        for name, value in vars(item).items()
        if not isinstance(getattr(type(item), name, None), cached_property)
    }


def from_spec(cls: Any, spec: Mapping[str, Any]) -> Any:
    renamed = getattr(cls, _RENAMED, {})
    spec = {renamed.get(name, name): value for name, value in spec.items()}
    if hasattr(cls, "from_spec"):
        return cls.from_spec(spec)
    if dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
        return cls(**spec)
    item = cls.__new__(cls)
    vars(item).update(spec)
    return item
