"""What is known of the tags' calibration, and the bias that they may share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from prefgeo.field import Covariance, Pairs, Part, Points, Values
from prefgeo.inference import Latent, Linear, LocalTerm, Parameter, Term, normal
from prefgeo.measurement.deep_anchor import Anchor
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

SHARING = 2.0
"""The sd of a bias that a deployment shares, over that between its tags. Tags that agree have been calibrated."""


@savable("measurement.Sensor")
class Sensor(NamedTuple):
    """The `accuracy` of adjusted data, the `usual` offset of a tag before that, and the `worst` sd of a shared one."""

    accuracy: float
    usual: float
    worst: float


SENSORS = {"temperature": Sensor(0.02, 0.02, 0.05), "salinity": Sensor(0.03, 0.1, 0.5)}
"""In °C and practical salinity."""


@savable("measurement.Calibration")
@dataclass(frozen=True, eq=False)
class Calibration(Part):
    """What is left of each tag's offset, once the values have been corrected by any `anchor` in deep water.

    Tags alone cannot tell a bias that they share from the sea. So it is a parameter, `bias`, only if there are other
    data. Otherwise it is left at zero, and its `shared_sd` is added to every map's.
    """

    role = "errors"
    is_divisible = True

    tracks: Tracks
    sensor: Sensor
    anchor: Anchor | None = None
    bias: Parameter | None = None

    def correction(self, tracks: Tracks) -> np.ndarray | None:
        """For each row of these tags."""
        if self.anchor is None or tracks.days is None:
            return None
        tags = self.anchor.tags.loc[tracks.names].iloc[tracks.animal]
        return (tags["offset"] + tags["slope"] * (tracks.days - tags["middle"])).to_numpy()

    def shared_sd(self, values: Values) -> float:
        if self.bias is not None:
            return 0.0
        if self.anchor is not None:
            return self.anchor.shared_sd
        between_tags = values.get("tag_drift_sd", values.get("tag_offset_sd", self.sensor.usual))
        return float(np.clip(SHARING * between_tags, self.sensor.accuracy, self.sensor.worst))

    def of_new_tag(self, values: Values) -> tuple[float, float]:
        """The mean and the sd of its error, beside those that other parts allow for."""
        bias = 0.0 if self.bias is None else values[self.bias.name]
        if self.anchor is None:
            return bias, 0.0
        return bias + float(self.anchor.tags["offset"].mean()), self.anchor.spread

    @property
    def prior_scales(self) -> Mapping[str, float]:
        if self.bias is None:
            return {}
        return {self.bias.name: self.sensor.usual if self.anchor is None else self.anchor.shared_sd}

    def with_means(self, means: Mapping[str, Parameter]) -> Self:
        return replace(self, bias=self.bias and means[self.bias.name])

    def for_rows(self, tracks: Tracks) -> Self:
        return replace(self, tracks=tracks)

    def at(self, points: Points) -> Linear:
        shared = (
            Linear.known(np.zeros(len(points)))
            if self.bias is None
            else Linear.repeat(self.bias, len(points))
        )
        if self.anchor is None:
            return shared
        animal = self.tracks.animal[points.rows]
        return shared + self._offsets[animal] * self._sds[animal]

    def priors(self) -> list[Term]:
        if self.anchor is None:
            return []
        return [LocalTerm(normal, {"residual": self._offsets[:], "log_sd": Linear.known(0 * self._sds)})]

    def covariance(self, pairs: Pairs, values: Values) -> Covariance | None:
        if self.anchor is None:
            return None
        first, second = (self.tracks.animal[each.rows] for each in (pairs.first, pairs.second))
        return Covariance(self._sds[first] ** 2 * (first == second), {})

    def variance(self, values: Values) -> float:
        return 0.0 if self.anchor is None else float(np.mean(self._sds[self.tracks.animal] ** 2))

    def methods(self) -> str:
        anchors = ["the atlas in deep water"] * bool(self.anchor) + ["the other data"] * bool(self.bias)
        if not anchors:
            return "an allowance for a bias that the tags share"
        return f"a calibration of the tags against {' and '.join(anchors)}"

    def __str__(self) -> str:
        return "calibration" if self.anchor or self.bias else "shared bias"

    @cached_property
    def _sds(self) -> np.ndarray:
        assert self.anchor is not None
        return self.anchor.tags.loc[self.tracks.names, "offset_sd"].to_numpy()

    @property
    def _offsets(self) -> Latent:
        return Latent("calibration", len(self.tracks.names))
