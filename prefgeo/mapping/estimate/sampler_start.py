"""A start for the sampler's parameters. With no preference they do not depend on the surface, and come cheaply."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prefgeo.field import Part, Points, Surface
from prefgeo.inference import Joint, Latent, Linear, LocalTerm, Term, normal
from prefgeo.mapping.model import Model
from prefgeo.mesh import Mesh

_NOTHING = Latent("nothing", 1)


def sampler_alone(model: Model, solver: str | None) -> Joint:
    """Its terms on a flat surface."""
    assert model.sampler is not None
    flat = _Flat(model.surface, float(np.nanmean(model.screened.values)))
    return Joint([*flat.priors(), *model.sampler.terms(model.screened, Surface([flat]))], solver=solver)


@dataclass(frozen=True, eq=False)
class _Flat(Part):
    """It names a latent value, with no weight, so that the sampler runs the code compiled for a real surface."""

    like: Surface
    level: float

    def at(self, points: Points) -> Linear:
        return _NOTHING[np.zeros(len(points), int)] * 0.0 + self.level

    def priors(self) -> list[Term]:
        return [LocalTerm(normal, {"residual": _NOTHING[:], "log_sd": Linear.known(np.zeros(1))})]

    @property
    def length_scale(self) -> float:
        return self.like.length_scale

    @property
    def meshes(self) -> Sequence[Mesh]:
        return self.like.meshes
