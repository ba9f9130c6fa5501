"""A mapping model with nothing left to choose: a list of parts, their measurements and perhaps a sampler."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self, cast

import numpy as np
import pandas as pd

from prefgeo.atlas import SeaFloor
from prefgeo.field import Component, Part, Points, ScaledByUsualError, Surface, Trend
from prefgeo.inference import Estimates, Joint, Layout, Linear, Parameter, Term
from prefgeo.measurement import IDENTITY, Calibration, Measurements, Transform
from prefgeo.registry import savable
from prefgeo.sampling import Sampler
from prefgeo.tracks import Tracks
from prefgeo.vecchia import Factor


class PriorMean(NamedTuple):
    """Of every value, data set after data set: `offset` + `design` @ the working values of `parameters`."""

    parameters: list[Parameter]
    design: np.ndarray
    offset: np.ndarray

    @classmethod
    def of(cls, means: Sequence[Linear], variance_parameters: Sequence[Parameter] = ()) -> "PriorMean":
        """A parameter of a covariance cannot move the mean as well, so there it stays at its start."""
        every = [
            each
            for each in dict.fromkeys(key for mean in means for key in mean.parts)
            if isinstance(each, Parameter)
        ]
        layout = Layout([], every)
        design = np.vstack([layout.matrices(mean)[1].toarray() for mean in means])
        is_free = np.array([each not in variance_parameters for each in every], bool)
        starts = np.array([each.to_working(each.start) for each in every])
        offset = np.concatenate([mean.constant for mean in means]) + design[:, ~is_free] @ starts[~is_free]
        return cls([each for each in every if each not in variance_parameters], design[:, is_free], offset)


def mean_of(parts: Sequence[Part], points: Points) -> Linear:
    return sum((part.mean_at(points) for part in parts), Linear.known(np.zeros(len(points))))


@savable("mapping.Model")
@dataclass(frozen=True, eq=False)
class Model:
    """value = Σ parts + noise.

    `others` are data that the sampler does not explain. They see the surface through their own noise alone.
    `earlier` holds the estimates of an earlier stage, which this model takes as they are. `wild` are the
    rows that were dropped, with their `reason`. The first part is the trend. Unless it is `stationary`, the parts'
    `local_parameters` differ by place where the data support that. `starts` are better ones than the parameters' own.
    If it `is_sea_water`, it is a temperature or a salinity whose results are kept physically possible.
    """

    parts: Sequence[Part]
    measurements: Measurements
    others: Mapping[str, Measurements]
    sampler: Sampler | None
    fixed: Mapping[str, float] = field(default_factory=dict)
    robust: bool = False
    earlier: Estimates | None = None
    wild: pd.DataFrame | None = None
    stationary: bool = True
    starts: Mapping[str, float] = field(default_factory=dict)
    floor: SeaFloor | None = None
    is_sea_water: bool = False

    @property
    def tracks(self) -> Tracks:
        return self.measurements.tracks

    @property
    def screened(self) -> Tracks:
        """The tracks as parts and samplers see them."""
        return self.measurements.screened

    @property
    def transform(self) -> Transform:
        return self.measurements.transform

    @property
    def data_sets(self) -> list[Measurements]:
        return [self.measurements, *self.others.values()]

    @property
    def trend(self) -> Trend:
        return cast(Trend, self.parts[0])

    @cached_property
    def surface(self) -> Surface:
        return Surface([part for part in self.parts if part.role != "errors"])

    @property
    def errors(self) -> list[Part]:
        return [part for part in self.parts if part.role == "errors"]

    @property
    def calibration(self) -> Calibration | None:
        return next((part for part in self.parts if isinstance(part, Calibration)), None)

    @property
    def components(self) -> list[Component]:
        return [*filter(None, [self.sampler]), *self.parts]

    @property
    def sources(self) -> list[Path]:
        return [path for data in self.data_sets for path in data.tracks.sources]

    @property
    def quantity(self) -> str:
        depth = self.tracks.depth
        return f"{self.tracks.variable}" + ("" if depth is None else f" at {depth:g} dbar")

    @property
    def variance_parameters(self) -> list[Parameter]:
        """Those of the noise, the fields and the errors."""
        parameters = [data.likelihood.scale for data in self.data_sets]
        parameters += [parameter for part in self.parts for parameter in part.prior_parameters()]
        return list({parameter.name: parameter for parameter in parameters}.values())

    @cached_property
    def prior_mean(self) -> PriorMean:
        means = [mean_of(self.parts, self.measurements.points)]
        means += [mean_of(self.surface.parts, other.points) for other in self.others.values()]
        return PriorMean.of(means, self.variance_parameters)

    @property
    def factors(self) -> dict[str, Factor]:
        """For each parameter that may differ by place."""
        factors = {name: factor for part in self.parts for name, factor in part.local_parameters().items()}
        return factors | {self.measurements.likelihood.scale.name: self.measurements.local_sd}

    @property
    def scaled_sds(self) -> dict[str, ScaledByUsualError]:
        """The parts that follow the atlas's usual error, by the name of their sd."""
        return {part.sd_name: part for part in self.parts if isinstance(part, ScaledByUsualError)}

    @property
    def differing_by_place(self) -> list[str]:
        return list(self.scaled_sds | {name: factor for name, factor in self.factors.items() if factor})

    def with_data(self, data_sets: Sequence[Measurements]) -> Self:
        return replace(
            self, measurements=data_sets[0], others=dict(zip(self.others, data_sets[1:], strict=True))
        )

    def subset(self, rows: Sequence[np.ndarray]) -> Self:
        """The same model of some rows of each of `data_sets`."""
        some = self.with_data([data.subset(own) for data, own in zip(self.data_sets, rows, strict=True)])
        parts = [part.for_rows(some.screened) for part in self.parts]
        return replace(some, parts=parts, sampler=self.sampler and self.sampler.for_rows(some.screened))

    def description(self) -> dict[str, str]:
        tracks = self.tracks
        of_what = "" if self.quantity == "value" else f" of {self.quantity}"
        origin = "at stations" if self.measurements.stations else f"from {len(tracks.names):,} track(s)"
        data = [f"{len(self.measurements.points):,} values{of_what} {origin}"]
        data += [
            f"{len(other.points):,} from {name}{' (stations)' * other.stations}"
            for name, other in self.others.items()
        ]
        by_role: dict[str, list[object]] = {
            "trend": [],
            "fields": [],
            "errors": [self.measurements.likelihood],
        }
        for part in self.parts:
            by_role[part.role].append(part)
        if self.measurements.stated:
            by_role["errors"].append(self.measurements.stated)
        if self.measurements.position_variance is not None:
            by_role["errors"].append("position error")
        return {
            "data": ", ".join(data),
            **(
                {}
                if self.transform == IDENTITY
                else {"transform": f"{self.transform.name}; estimates are medians"}
            ),
            "plane": tracks.projection.description if tracks.projection else "x and y, in their own units",
            **{role: " + ".join(map(str, members)) for role, members in by_role.items()},
            "sampler": str(self.sampler or "none (the standard model)"),
        }

    def terms(self) -> list[Term]:
        """First the term of each of `data_sets`, and last the sampler's."""
        points = self.measurements.points
        expected = sum((part.at(points) for part in self.errors), self.surface.at(points))
        terms: list[Term] = [self.measurements.term(expected)]
        terms += [other.term(self.surface.at(other.points)) for other in self.others.values()]
        terms += [prior for part in (*self.errors, *self.surface.parts) for prior in part.priors()]
        return terms + (self.sampler.terms(self.screened, self.surface) if self.sampler else [])

    def parameters(self) -> list[Parameter]:
        unknowns = {unknown.name: unknown for term in self.terms() for unknown in term.unknowns()}
        return [unknown for unknown in unknowns.values() if isinstance(unknown, Parameter)]

    def joint(self, solver: str | None = None) -> Joint:
        return Joint(self.terms(), solver=solver)
