"""A part that is another part, but for what it changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Self

import numpy as np

from prefgeo.field.component import Values
from prefgeo.field.estimable import Coverage
from prefgeo.field.part import Part
from prefgeo.field.points import Points
from prefgeo.inference import Linear
from prefgeo.tracks import Tracks
from prefgeo.vecchia import Factor


@dataclass(frozen=True, eq=False)
class Wrapper(Part):
    """Every member of `Part` is that of `part`, until a subclass states its own."""

    part: Part

    def at(self, points: Points) -> Linear:
        return self.part.at(points)

    def for_rows(self, tracks: Tracks) -> Self:
        return replace(self, part=self.part.for_rows(tracks))

    def for_data(self, tracks: Tracks) -> Self:
        return replace(self, part=self.part.for_data(tracks))

    def varying(self, factors: Mapping[str, Factor]) -> Self:
        return replace(self, part=self.part.varying(factors))

    def given(self, values: Values, coverage: Coverage) -> Self:
        return replace(self, part=self.part.given(values, coverage))

    def for_prediction(self, modes: Mapping[str, np.ndarray]) -> Self:
        return replace(self, part=self.part.for_prediction(modes))

    def __str__(self) -> str:
        return str(self.part)


for _name in dir(Part):
    if not _name.startswith("_") and _name not in vars(Wrapper):
        setattr(Wrapper, _name, property(attrgetter(f"part.{_name}")))
