"""The options of `fit`, checked."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from types import SimpleNamespace
from typing import Any, Self, TypeVar

from prefgeo.errors import InputError
from prefgeo.field import Matern, Part, names_default, unmodified
from prefgeo.mapping.build.meshes import Meshing
from prefgeo.measurement import TRANSFORMS
from prefgeo.sampling import PreferentialCRW, Sampler
from prefgeo.sparse import choose_solver
from prefgeo.tracks import Tracks, are_stations

WALK = PreferentialCRW()
"""The default sampler, which is known by its identity. It gives way to none for stations."""


Made = TypeVar("Made")


class Options(SimpleNamespace):
    """The keywords of `fit`, as attributes. Its signature lists them, and its docstring says what they mean."""

    def __init__(self, **given: Any) -> None:
        super().__init__(**given)
        self.own_fields = _fields_asked_for(self.field)
        self.materns = [unmodified(each) for each in self.own_fields]
        self.own_parts = _listed(self.parts, Part, "parts must be a list of pg.Part objects")
        self._made: dict[Hashable, Any] = {}
        self.meshing = Meshing(self.mesh, self.max_edge, self.land)
        self.solver: str | None = given["solver"] and choose_solver(given["solver"])
        if not isinstance(self.sampler, Sampler | None):
            raise InputError(
                f"sampler must be pg.PreferentialCRW(), pg.PreferentialSites(...) or None, not {self.sampler!r}."
            )

    def by_variable(self, variables: Sequence[str]) -> dict[str, Self]:
        """`transform` and `noise_sd` may each be a dict, with an entry for some of the variables."""
        if len(variables) > 1 and not isinstance(self.noise_sd, Mapping | None):
            raise InputError(
                "noise_sd is in one variable's units, so it cannot go with several. Give a dict by variable, like "
                f"{{{variables[0]!r}: ...}}, or leave it out."
            )
        each = {variable: copy(self) for variable in variables}
        for option in ("transform", "noise_sd"):
            if isinstance(given := getattr(self, option), Mapping):
                if unknown := [name for name in given if name not in variables]:
                    raise InputError(f"{option} names {unknown[0]!r}. Name only {' or '.join(variables)}.")
                for variable, own in each.items():
                    setattr(own, option, given.get(variable))
        for own in each.values():
            if own.transform is not None and str(own.transform) not in TRANSFORMS:
                raise InputError(f"transform must be 'log' or 'none', not {own.transform!r}.")
        return each

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def once(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """For what the levels of one fit share. It is then made once, and saved once."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def are_stations(self, tracks: Tracks) -> bool:
        return self.is_screened and are_stations(tracks)

    def sampler_for(self, tracks: Tracks) -> Sampler | None:
        return None if self.sampler is WALK and self.are_stations(tracks) else self.sampler

    @property
    def is_screened(self) -> bool:
        """A model that is named in full, as the paper's is, takes the data as they are."""
        return self.field is None or names_default(self.trend)


def _listed(given: Any, kind: type, usage: str) -> list[Any]:
    """An option that takes one `kind` of thing or a list of them, perhaps in modifiers, as a list."""
    if given is None:
        return []
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(unmodified(item), kind) for item in items):
        raise InputError(f"{usage}, not {given!r}.")
    return items


def _fields_asked_for(field: Any) -> list[Any]:
    """None for those that follow from the data."""
    if field is None or (isinstance(field, str) and field == "frozen"):
        return []
    usage = "field must be pg.Matern(), a list of them, or 'frozen'"
    fields = _listed(field, Matern, usage)
    if not fields:
        raise InputError(f"{usage}, not {field!r}.")
    return fields
