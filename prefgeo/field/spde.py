"""Matérn fields, as the solution of a stochastic partial differential equation on a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from prefgeo.errors import InputError
from prefgeo.field.component import Values
from prefgeo.field.discretised import Whole
from prefgeo.field.matern import Matern
from prefgeo.field.part import Part
from prefgeo.field.points import Covariance, Pairs, Points, by_place
from prefgeo.inference import Check, Estimates, Latent, Linear, Parameter, PowerPrior, Term, elementary
from prefgeo.mesh import Mesh, fem
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.vecchia import matern_and_derivative

_PLAIN = [np.eye(2)]
_DIRECTED = [np.eye(2), np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])]


_LEAST_EDGES_PER_RANGE, _ADVISED_EDGES_PER_RANGE = 3.0, 6.0
_MINOR = 0.6  # of the fields' sd. What a mesh misses of a minor field counts in sd, and hardly moves the map


@savable("field.MeshedField")
@dataclass(frozen=True, eq=False)
class MeshedField(Part):
    """A Matérn field's values at a mesh's vertices. An anisotropic one has `stretches` along x and the diagonal.

    Between the vertices it is linear, or else `curved`.
    """

    is_divisible = True

    name: str
    smoothness: int
    mesh: Mesh
    sd: Parameter
    scale: Parameter
    stretches: Sequence[Parameter] = ()
    curved: bool = False

    @classmethod
    def of(
        cls, matern: Matern, name: str, mesh: Mesh, sd: Parameter, scale: Parameter, curved: bool = False
    ) -> Self:
        if matern.anisotropic and mesh.projection and mesh.projection.is_global:
            raise InputError("No one direction runs all over the sphere. Leave anisotropic out, or use bbox.")
        sd, scale = replace(sd, name=f"{name}_sd"), replace(scale, name=f"{name}_scale")
        stretches = [
            Parameter(f"{name}_stretch_{axis}", 1.0, "log", typical=0.5, prior=(0.0, 0.7))
            for axis in (("x", "diagonal") if matern.anisotropic else ())
        ]
        return cls(name, int(matern.smoothness), mesh, sd, scale, stretches, curved and matern.smoothness > 1)

    @cached_property
    def latent(self) -> Latent:
        return Latent(self.name, len(self.mesh))

    @property
    def meshes(self) -> Sequence[Mesh]:
        return (self.mesh,)

    @property
    def has_gradient(self) -> bool:
        return self.smoothness > 1

    @property
    def length_scale(self) -> float:
        return self.scale.start

    def range(self, values: Values) -> float:
        """The distance at which correlation has fallen to about 0.14."""
        return float(np.sqrt(8 * self.smoothness) * values[self.scale.name])

    def anisotropy(self, values: Values) -> tuple[float, float]:
        """The longest range over the shortest, and the longest one's direction in degrees anticlockwise from x."""
        a, b = np.log([values[parameter.name] for parameter in self.stretches])
        return float(np.exp(np.hypot(a, b))), float(np.degrees(np.arctan2(b, a)) / 2)

    def priors(self) -> list[Term]:
        mass = fem.mass(self.mesh)
        stiffnesses = [
            fem.stiffness(self.mesh, tensor) for tensor in (_DIRECTED if self.stretches else _PLAIN)
        ]
        matrices, weights = [sp.diags_array(mass), *stiffnesses], _OperatorWeights(self.smoothness)
        parameters = self.prior_parameters()
        return [PowerPrior(self.latent, matrices, weights, parameters, mass, power=self.smoothness + 1)]

    def prior_parameters(self) -> list[Parameter]:
        return [self.sd, self.scale, *self.stretches]

    def covariance(self, pairs: Pairs, values: Values) -> Covariance:
        """By the Matérn formula, to which the field tends as its mesh is refined."""
        variance, logs = self.variance(values), np.log([values[each.name] for each in self.stretches])

        def stretched(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            distance = pairs.distance
            if self.stretches:
                apart = self.mesh.domain.displacement(pairs.second.xy, pairs.first.xy)
                distance = np.linalg.norm(apart @ _root_of_inverse(*logs), axis=1)
            return matern_and_derivative(distance / values[self.scale.name], self.smoothness)

        correlations, by_scale = stretched(logs)
        derivatives = {self.sd.name: 2 * variance * correlations, self.scale.name: variance * by_scale}
        for stretch, step in zip(self.stretches, 1e-6 * np.eye(len(logs)), strict=True):
            derivatives[stretch.name] = variance * (stretched(logs + step)[0] - correlations) / 1e-6
        return Covariance(variance * correlations, derivatives)

    def at(self, points: Points) -> Linear:
        interpolation = fem.curved_values_at if self.curved else fem.values_at
        if self not in points.memo:
            points.memo[self] = by_place(points, lambda places: interpolation(self.mesh, places.xy))
        return self.latent.through(points.memo[self])

    def gradient(self, points: Points) -> list[Linear]:
        return [self.latent.through(operator) for operator in fem.gradient_at(self.mesh, points.xy)]

    def variance(self, values: Values) -> float:
        return values[self.sd.name] ** 2

    def unresolved_variance(self, points: Points, values: Values, unexplained: np.ndarray) -> np.ndarray:
        """The part of the field's variance at each point that is too fine for the mesh.

        Where the data have fixed the vertices, that is the error of linear interpolation. Where all the variance
        is `unexplained`, it is all that averaging three vertices loses. And a vertex that stands for an area far
        wider than the scale holds the mean over that area, whose variance is less than a point's.
        """
        always, if_unexplained = by_place(points, lambda places: self._shares_lost(places, values)).T
        return self.variance(values) * np.maximum(always + unexplained * if_unexplained, 0)

    def _shares_lost(self, points: Points, values: Values) -> np.ndarray:
        scale, *stretches = (values[parameter.name] for parameter in (self.scale, *self.stretches))
        triangle, weights = self.mesh.locate(points.xy)
        to_scales = _root_of_inverse(*np.log(stretches or [1.0, 1.0])) / scale

        def semivariance(vectors: np.ndarray) -> np.ndarray:
            distance = np.linalg.norm(vectors @ to_scales, axis=-1)
            return 1 - matern_and_derivative(distance.ravel(), self.smoothness)[0].reshape(distance.shape)

        corners = self.mesh.triangles[triangle]
        offsets = self.mesh.embedded[corners] @ self.mesh.domain.frames(points.xy).mT
        offsets -= np.einsum("rc,rcd->rd", weights, offsets)[:, None]
        sides = offsets[:, [2, 0, 1]] - offsets[:, [1, 2, 0]]
        between = weights[:, [1, 2, 0]] * weights[:, [2, 0, 1]] * semivariance(sides)
        averaged_out = np.maximum(1 - 4 * np.pi * self.smoothness * scale**2 / fem.mass(self.mesh), 0)
        error, loss = 2 * (weights * semivariance(offsets) - between).sum(axis=1), 2 * between.sum(axis=1)
        if self.curved:
            error, loss = error / 4, loss / 4  # about what bending leaves of them, at two edges to a scale
        always = error + (weights**2 * averaged_out[corners]).sum(axis=1)
        return np.column_stack([always, np.maximum(loss - error, 0)])

    def mesh_checks(self, tracks: Tracks, estimates: Estimates, whole: Whole) -> list[Check]:
        unit, values = f" {tracks.length_unit}".rstrip(), estimates.values
        reach, edge = self.range(values), self.mesh.edge_at(tracks.xy)
        passed = reach >= _LEAST_EDGES_PER_RANGE * edge or self.variance(values) < _MINOR**2 * whole.variance(
            values
        )
        advised = float(f"{whole.mesh.edge_at(tracks.xy) * reach / (_ADVISED_EDGES_PER_RANGE * edge):.2g}")
        finding = f"edges of {edge:.3g}{unit}, for a range of {reach:.4g}{unit}"
        remedy = f"The mesh is coarse for the fitted range. Fit again with max_edge={advised:g}."
        return [Check(f"mesh of {self.name}", bool(passed), finding, remedy)]

    def checks(self, tracks: Tracks, estimates: Estimates) -> list[Check]:
        unit = f" {tracks.length_unit}".rstrip()
        reach, across = self.range(estimates.values), tracks.extent
        finding = f"{reach:.4g}{unit}, in data {across:.4g}{unit} across"
        remedy = (
            "The data are too narrow to tell this field from a trend, so sd far from them is uncertain. "
            "Use trend='linear' or a covariate, or give Matern(scale_prior=...)."
        )
        return [Check(f"range of {self.name}", reach <= across, finding, remedy)]

    def remarks(self, tracks: Tracks, estimates: Estimates) -> list[str]:
        if not self.stretches:
            return []
        ratio, angle = self.anisotropy(estimates.values)
        return [f"The {self.name} reaches {ratio:.2g} times further along {angle:.0f}° from x than across."]

    def methods(self) -> str:
        return f"a Matérn field of smoothness {self.smoothness} on a mesh (Lindgren, Rue and Lindström, 2011)"

    def __str__(self) -> str:
        return f"Matérn (smoothness {self.smoothness}, {len(self.mesh):,} vertices)"


@elementary
@dataclass(frozen=True)
class _OperatorWeights:
    """K = t (C / φ² + G), where t^(κ + 1) = φ^(2κ) / (4πκσ²) gives the field the variance σ².

    G is the stiffness for the tensor exp([[a, b], [b, −a]]), whose determinant of 1 keeps that variance.
    """

    smoothness: int

    def __call__(self, log_sd: Any, log_scale: Any, *log_stretches: Any) -> list[Any]:
        kappa = self.smoothness
        t = np.exp((2 * kappa * log_scale - 2 * log_sd - np.log(4 * np.pi * kappa)) / (kappa + 1))
        tensor: list[Any] = [1.0]
        if log_stretches:
            size = (log_stretches[0] ** 2 + log_stretches[1] ** 2 + 1e-14) ** 0.5
            tensor = [np.cosh(size), *(part * np.sinh(size) / size for part in log_stretches)]
        return [t * np.exp(-2 * log_scale), *(t * part for part in tensor)]


def _root_of_inverse(a: float, b: float) -> np.ndarray:
    values, vectors = np.linalg.eigh([[a, b], [b, -a]])
    return vectors * np.exp(-values / 2)
