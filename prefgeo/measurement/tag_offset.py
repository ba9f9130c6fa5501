"""Each tag's calibration."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from prefgeo.field import Covariance, Pairs, Part, Points, Values
from prefgeo.inference import Latent, Linear, LocalTerm, Parameter, Term, normal
from prefgeo.registry import savable
from prefgeo.tracks import Tracks


@savable("measurement.TagOffset")
@dataclass(frozen=True, eq=False)
class TagOffset(Part):
    """One normal offset for each tag, the same in all its measurements."""

    role = "errors"
    is_divisible = True
    harmless_at_zero: ClassVar = {"tag_offset_sd": "the tags agree"}

    tracks: Tracks
    sd: Parameter

    def for_rows(self, tracks: Tracks) -> Self:
        return replace(self, tracks=tracks)

    def at(self, points: Points) -> Linear:
        return self._offsets[self.tracks.animal[points.rows]]

    def priors(self) -> list[Term]:
        return [LocalTerm(normal, {"residual": self._offsets[:], "log_sd": self.sd})]

    def covariance(self, pairs: Pairs, values: Values) -> Covariance:
        animal = self.tracks.animal
        covariance = self.variance(values) * (animal[pairs.first.rows] == animal[pairs.second.rows])
        return Covariance(covariance, {self.sd.name: 2 * covariance})

    def variance(self, values: Values) -> float:
        return values[self.sd.name] ** 2

    def methods(self) -> str:
        return "an offset for each tag"

    def __str__(self) -> str:
        return "tag offsets"

    @property
    def _offsets(self) -> Latent:
        return Latent("tag_offset", len(self.tracks.names))
