"""Matérn fields that are held at nodes, which follow the data in space and in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from prefgeo.field.by_covariate import CovariateCoordinate
from prefgeo.field.component import Values
from prefgeo.field.estimable import Coverage
from prefgeo.field.multiplied import ScaledByPlace
from prefgeo.field.part import Part
from prefgeo.field.points import Covariance, Pairs, Points, by_place
from prefgeo.inference import Latent, Linear, Parameter, Term, WhitenedPrior
from prefgeo.mesh import Mesh
from prefgeo.registry import savable
from prefgeo.vecchia import (
    CONSTANT,
    Barriers,
    Factor,
    Interpolant,
    Kriged,
    NodeProcess,
    Separable,
)

_MISSED = (0.002, 0.1)  # of the field's variance: the limits of what the nodes may miss at a measurement
_BESIDE = 0.7  # scales from the track: nodes there carry the gradient across it
_MISSED_BESIDE = 0.06
# Nodes as close as the values alone want would fill each neighbourhood, and leave out those beside the track.
_SPARSER_ON_TRACK, _NEIGHBOURS_OF_A_GRADIENT = 3.0, 24
_MOST_NODES_AT_ONCE = 8000


@savable("field.NodeField")
@dataclass(frozen=True, eq=False)
class NodeField(Part):
    """A Matérn covariance in space times an exponential in time.

    A kernel that is smoother in time mistakes the weather of a few days for the life of an eddy.
    With no `scale` the field is the same everywhere, and with no `time` it never changes.
    `mesh` only bounds it, and gives it a coast. `kernel` and `nodes` follow from its parameters' estimates.
    `stretch`, `local_scale` and `coordinates` are as for `Separable`.
    """

    needs_neighbours: ClassVar = True
    is_divisible = True

    name: str
    smoothness: float
    mesh: Mesh
    sd: Parameter
    scale: Parameter | None
    time: Parameter | None
    neighbours: int = 16
    kernel: Separable | None = None
    nodes: np.ndarray | None = None
    interpolant: Interpolant | None = None
    stretch: Parameter | None = None
    local_scale: Factor = CONSTANT
    coordinates: Sequence[CovariateCoordinate] = ()

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Part:
        return ScaledByPlace.restored(cls, spec)

    def covariance(self, pairs: Pairs, values: Values) -> Covariance:
        kernel, points = self._kernel(values), pairs.points
        scaled = kernel.scaled(np.column_stack([points.xy, self._days(points)]), points.memo)
        found = kernel.correlations(scaled, pairs.left, pairs.right)
        found *= kernel.sd**2
        by_parameter = zip(self._kernel_parameters, found[1:], strict=True)
        derivatives = {parameter.name: derivative for parameter, derivative in by_parameter if parameter}
        return Covariance(found[0], derivatives | {self.sd.name: 2 * found[0]})

    def local_parameters(self) -> Mapping[str, Factor]:
        return {} if self.scale is None else {self.sd.name: CONSTANT, self.scale.name: self.local_scale}

    def varying(self, factors: Mapping[str, Factor]) -> Self:
        if self.scale is None:
            return self
        field = replace(self, local_scale=factors.get(self.scale.name, CONSTANT))
        return ScaledByPlace.of(field, self.sd.name, factors)

    def given(self, values: Values, coverage: Coverage) -> Self:
        kernel = self._kernel(values)
        tolerance = np.clip(coverage.negligible_variance / kernel.sd**2, *_MISSED)
        field = replace(self, kernel=kernel, nodes=np.empty((0, 3)))
        is_sensed = len(coverage.sensed) and self.scale is not None
        if is_sensed and coverage.evenly:
            field = replace(field, neighbours=_NEIGHBOURS_OF_A_GRADIENT)
            tolerance = np.minimum(_SPARSER_ON_TRACK * tolerance, _MISSED_BESIDE)
        process = field._process.covering(
            self._places(coverage.measured), tolerance, field._scaled(coverage.measured)
        )
        if is_sensed:
            beside = _MISSED_BESIDE if coverage.evenly else _MISSED[1]
            process = process.covering(self._round(coverage, kernel), beside)
        field = replace(field, nodes=process.nodes)
        vars(field)["_process"] = process  # with the work that it has done
        return field

    def prior_parameters(self) -> list[Parameter]:
        return [self.sd, *filter(None, self._kernel_parameters)]

    def priors(self) -> list[Term]:
        return [self._prior]

    def for_prediction(self, modes: Mapping[str, np.ndarray]) -> Self:
        """A map can afford more neighbours than a fit, though a field that holds a gradient has enough.

        Its mean comes from all the nodes, unless land hides some. Among very many that would be slow, and the nearest
        ones say nearly all.
        """
        neighbours = (
            self.neighbours if self.neighbours == _NEIGHBOURS_OF_A_GRADIENT else 3 * self.neighbours // 2
        )
        process, wider = self._process, replace(self, neighbours=neighbours)
        if self.scale is None or process.barriers or len(process.nodes) > _MOST_NODES_AT_ONCE:
            return wider
        interpolant = Interpolant.through(
            process.kernel, process.nodes, modes[self.name], self._prior.whitening
        )
        return replace(wider, interpolant=interpolant)

    def at(self, points: Points) -> Linear:
        return self._linears(points, gradient=False)[0]

    def gradient(self, points: Points) -> list[Linear]:
        if self.scale is None:
            return [Linear.known(np.zeros(len(points)))] * 2
        return self._linears(points, gradient=True)

    def variance(self, values: Values) -> float:
        return values[self.sd.name] ** 2

    def variance_of_mean(self, values: Values, days: np.ndarray | None) -> float:
        if self.time is None or days is None:
            return self.variance(values)
        lags = np.abs(days[:, None] - days).ravel() / values[self.time.name]
        return self.variance(values) * np.exp(-lags).sum() / max(len(lags), 1)

    def unresolved_variance(self, points: Points, values: Values, unexplained: np.ndarray) -> np.ndarray:
        return self._kriged(points).residual[:, 0, 0].clip(0)

    def unresolved_variance_of_means(
        self, points: Points, values: Values, unexplained: np.ndarray, averaging: sp.csr_array
    ) -> np.ndarray:
        return self._process.residual_variance(self._places(points), self._kriged(points), averaging)

    def unresolved_gradient(self, points: Points) -> np.ndarray | float:
        if self.scale is None:
            return 0.0
        return self._kriged(points, gradient=True).residual

    def unresolved_root(self, points: Points) -> LinearOperator:
        return self._process.residual_root(self._places(points), self._kriged(points))

    def covers(self, points: Points) -> np.ndarray:
        if self.mesh.land is not None:
            return self._has_coordinates(self._places(points))
        known = [np.isfinite(each.covariate.kept_at(points)[:, 0]) for each in self.coordinates]
        return np.logical_and.reduce([super().covers(points), *known])

    @property
    def changes_with_time(self) -> bool:
        return self.time is not None

    @property
    def has_gradient(self) -> bool:
        return self.smoothness > 1

    @property
    def length_scale(self) -> float | None:
        return None if self.scale is None else self.scale.start

    @property
    def time_scale(self) -> float | None:
        return None if self.kernel is None or self.time is None else self.kernel.time

    @property
    def speed_scale(self) -> float | None:
        return None if self.scale is None or self.time is None else 2 * self.scale.start / self.time.start

    @property
    def node_scales(self) -> tuple[float, float]:
        kernel = self.kernel or self._kernel({each.name: each.start for each in self.prior_parameters()})
        return 2 * kernel.scale, np.inf if self.time is None else kernel.time

    @property
    def meshes(self) -> Sequence[Mesh]:
        return (self.mesh,)

    def methods(self) -> str:
        if self.scale is None:
            return "a change in time that is common to the whole area"
        changing = "" if self.time is None else " that changes with time"
        further = "".join(f", and with {each.covariate} as a coordinate" for each in self.coordinates)
        return f"a Matérn field{changing} with a nearest-neighbour prior (Vecchia, 1988){further}"

    def __str__(self) -> str:
        what = "common change" if self.scale is None else "Matérn" if self.time is None else "changing Matérn"
        what += "".join(f" along {each.covariate}" for each in self.coordinates)
        return f"{what} ({0 if self.nodes is None else len(self.nodes):,} nodes)"

    @property
    def _kernel_parameters(self) -> list[Parameter | None]:
        """In the order of the kernel's derivatives."""
        return [self.scale, self.time, self.stretch, *(each.scale for each in self.coordinates)]

    def _kernel(self, values: Values) -> Separable:
        return Separable(
            values[self.sd.name],
            np.inf if self.scale is None else values[self.scale.name],
            1.0 if self.time is None else values[self.time.name],
            self.smoothness,
            None if self.scale is None else self.mesh.projection,
            1.0 if self.stretch is None else values[self.stretch.name],
            self.local_scale,
            self.coordinates,
            [values[each.scale.name] for each in self.coordinates],
        )

    @cached_property
    def _process(self) -> NodeProcess:
        assert self.kernel is not None and self.nodes is not None
        coast = np.empty((0, 2, 2)) if self.scale is None else self.mesh.coast
        return NodeProcess(self.kernel, Barriers(coast), self.neighbours, self.nodes)

    @cached_property
    def _prior(self) -> WhitenedPrior:
        return WhitenedPrior(self._latent, self._process.whitening(), self.prior_parameters())

    @property
    def _latent(self) -> Latent:
        return Latent(self.name, len(self._process.nodes))

    def _linears(self, points: Points, *, gradient: bool) -> list[Linear]:
        weights = self._kriged(points, gradient=gradient).weights
        linears = [self._latent.through(matrix) for matrix in weights]
        if self.interpolant is None:
            return linears
        if (key := (self.interpolant, gradient)) not in points.memo:
            points.memo[key] = self.interpolant.missed_by(weights, self._places(points), self._scaled(points))
        return [linear + more for linear, more in zip(linears, points.memo[key], strict=True)]

    def _kriged(self, points: Points, *, gradient: bool = False) -> Kriged:
        if (self, gradient) not in points.memo:
            places, scaled = self._places(points), self._scaled(points)
            points.memo[self, gradient] = self._process.krige(places, scaled, gradient=gradient)
        return points.memo[self, gradient]

    def _places(self, points: Points) -> np.ndarray:
        return np.column_stack([by_place(points, lambda at: self.mesh.in_water(at.xy)), self._days(points)])

    def _scaled(self, points: Points) -> np.ndarray:
        """Fields share what they read at these points, and so do the dates of one place."""
        kernel = self._process.kernel

        def find(at: Points) -> np.ndarray:
            return kernel.scaled(
                self._places(at), at.memo if self.mesh.land is None else at.memo.setdefault(self.mesh, {})
            )

        if any(each.covariate.changes_with_time for each in self.coordinates):
            return find(points)
        return kernel.at_times(by_place(points, find), self._days(points))

    def _days(self, points: Points) -> np.ndarray:
        days = np.zeros(len(points)) if self.time is None else points.days
        assert days is not None
        return days

    def _round(self, coverage: Coverage, kernel: Separable) -> np.ndarray:
        """The sensed points, and places in the water on four sides of them."""
        places = self._places(coverage.sensed)
        cells = np.round((2 if coverage.evenly else 4) * kernel.for_search(kernel.scaled(places)))
        places = places[np.unique(cells, axis=0, return_index=True)[1]]
        sides = _BESIDE * kernel.scale * np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
        beside = (places[:, None] + self.mesh.domain.scale(places[:, None, :2])[..., None] * sides).reshape(
            -1, 3
        )
        return beside[self.mesh.holds(beside[:, :2]) & self._has_coordinates(beside)]

    def _has_coordinates(self, places: np.ndarray) -> np.ndarray:
        known = np.ones(len(places), bool)
        for coordinate in self.coordinates:
            known &= np.isfinite(coordinate.at(places[:, :2], places[:, 2]))
        return known
