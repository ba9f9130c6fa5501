"""What every part of a model provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from prefgeo.field.points import Covariance, Pairs, Points
from prefgeo.inference import Check, Estimates, Linear, Parameter, Term
from prefgeo.mesh import Mesh
from prefgeo.registry import Savable
from prefgeo.tracks import Tracks
from prefgeo.vecchia import Factor

if TYPE_CHECKING:
    from prefgeo.field.surface import Surface

Values = Mapping[str, float]
"""The parameters' estimates by name, on the natural scale."""


class Coverage(NamedTuple):
    """Where a fit reads its parts: at the values `measured`, and where the sampler has `sensed` the surface.

    `negligible_variance` is what a part may leave out at each measurement without changing the fit.
    """

    measured: Points
    sensed: Points
    negligible_variance: np.ndarray


class Component(Savable):
    """What parts and samplers share: each has its say in a fit's summary and checks, and is saved with it."""

    harmless_at_zero: ClassVar[Mapping[str, str]] = {}
    """Parameters whose estimate may well be zero, with what that would mean."""

    def for_data(self, tracks: Tracks) -> Self:
        """A copy with every default worked out for these data. Called once a fit: the place for checks and notices."""
        return self

    @property
    def is_divisible(self) -> bool:
        """Whether it can serve some of the rows without the rest, so that very many may be fitted in windows."""
        return False

    def for_rows(self, tracks: Tracks) -> Self:
        """A copy for another set of the same data's rows."""
        return self

    def checks(self, tracks: Tracks, estimates: Estimates) -> list[Check]:
        """Its own lines in `Fit.check`."""
        return []

    def remarks(self, tracks: Tracks, estimates: Estimates) -> list[str]:
        """Plain sentences for the end of the summary."""
        return []

    def methods(self) -> str:
        """What it is, as a phrase for the paragraph of methods in a report."""
        return str(self)

    def __str__(self) -> str:
        return type(self).__name__


class Part(Component, ABC):
    """One addend of a measurement: a trend, a field or an error. A new part needs only `at`, and any `priors`."""

    role: ClassVar[Literal["trend", "fields", "errors"]] = "fields"
    """The trend and the fields make the surface that is mapped. Errors are only in the tracks' own measurements."""

    is_ocean: ClassVar[bool] = False
    """For an error: whether it is really variation too fine for the fields, and so belongs in the map's `sd`."""

    needs_neighbours: ClassVar[bool] = False
    """Whether the variance parameters must be estimated beforehand, from `covariance`, and then be `given` to it."""

    @abstractmethod
    def at(self, points: Points) -> Linear:
        """Its value at each point. For an error, the points are always the tracks' fixes that have values."""

    def priors(self) -> list[Term]:
        """The negative log-density of its latent values."""
        return []

    def gradient(self, points: Points) -> list[Linear]:
        """∂/∂x and ∂/∂y at each point: by central differences, unless a part knows better."""
        return self._differences(points, 1e-6 * np.abs(points.embedded).max(initial=1.0))

    def variance(self, values: Values) -> float:
        """Its variance at a point before any data. For an error, that of a new measurement's."""
        return 0.0

    def relative_variance(self, points: Points) -> np.ndarray | float:
        """By how much that is multiplied at each point."""
        return 1.0

    def variance_of_mean(self, values: Values, days: np.ndarray | None) -> float:
        """`variance` for its mean over some times."""
        return self.variance(values)

    def unresolved_variance(
        self, points: Points, values: Values, unexplained: np.ndarray
    ) -> np.ndarray | float:
        """What `at` leaves out of the true surface, which is added to `sd`.

        `unexplained` is the share of the fields' variance that the data leave unexplained at each point.
        """
        return self.variance(values) * self.relative_variance(points) if self.is_ocean else 0.0

    def unresolved_variance_of_means(
        self, points: Points, values: Values, unexplained: np.ndarray, averaging: sp.csr_array
    ) -> np.ndarray:
        """The same for each row of `averaging`, which is a mean over time at one place. By default it does not fall."""
        return averaging @ np.broadcast_to(self.unresolved_variance(points, values, unexplained), len(points))

    def unresolved_gradient(self, points: Points) -> np.ndarray | float:
        """The covariance (n, 2, 2) of what `gradient` leaves out."""
        return 0.0

    def unresolved_root(self, points: Points) -> LinearOperator | None:
        """R such that what `at` leaves out has covariance R Rᵀ. None if that is independent from point to point."""
        return None

    def covariance(self, pairs: Pairs, values: Values) -> Covariance | None:
        """Its prior covariance, through which the default fit estimates its `prior_parameters` with the fields'.

        A part that has none is left out of that stage, and is fitted to what the fields leave.
        """
        return None

    def local_parameters(self) -> Mapping[str, Factor]:
        """The parameters that may differ by place, each with the factor that multiplies it."""
        return {}

    def varying(self, factors: Mapping[str, Factor]) -> Self:
        """A copy whose `local_parameters` have these factors. Those that are not named are constant."""
        return self

    def given(self, values: Values, coverage: Coverage) -> Self:
        """A copy that suits the estimates from that stage."""
        return self

    def for_prediction(self, modes: Mapping[str, np.ndarray]) -> Self:
        """A copy from which to make maps, given the fitted latent values by name."""
        return self

    def covers(self, points: Points) -> np.ndarray:
        """Whether it has a value at each point."""
        return np.ones(len(points), bool)

    @property
    def changes_with_time(self) -> bool:
        return False

    @property
    def has_gradient(self) -> bool:
        return True

    @property
    def length_scale(self) -> float | None:
        """Roughly how far one must go for it to change, if it has such a distance."""
        return None

    @property
    def time_scale(self) -> float | None:
        """Roughly how long it takes to change, once it has been fitted."""
        return None

    @property
    def speed_scale(self) -> float | None:
        """Roughly what distance changes it as much as a unit of time does, if both do."""
        return None

    @property
    def meshes(self) -> Sequence[Mesh]:
        return ()

    def mesh_checks(self, tracks: Tracks, estimates: Estimates, whole: "Surface") -> list[Check]:
        """Checks that it is resolved finely enough for its share of the `whole`. A failure is a warning too."""
        return []

    def prior_parameters(self) -> list[Parameter]:
        """The parameters of `priors`, such as variances and scales."""
        return [each for term in self.priors() for each in term.unknowns() if isinstance(each, Parameter)]

    def _differences(self, points: Points, half: float) -> list[Linear]:
        steps = half * np.eye(2)
        return [(self.at(points.moved(step)) - self.at(points.moved(-step))) * (0.5 / half) for step in steps]
