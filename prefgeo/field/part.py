"""What every part of a model provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np

from prefgeo.field.points import Points
from prefgeo.inference import Check, Estimates, Linear, Parameter, Term
from prefgeo.mesh import Mesh
from prefgeo.registry import Savable
from prefgeo.tracks import Tracks

if TYPE_CHECKING:
    from prefgeo.field.surface import Surface

Values = Mapping[str, float]
"""The parameters' estimates by name, on the natural scale."""


class Component(Savable):
    """What parts and samplers share: each has its say in a fit's summary and checks, and is saved with it."""

    harmless_at_zero: ClassVar[Mapping[str, str]] = {}
    """Parameters whose estimate may well be zero, with what that would mean."""

    def for_data(self, tracks: Tracks) -> Self:
        """A copy with every default worked out for these data. Called once a fit: the place for checks and notices."""
        return self

    def checks(self, tracks: Tracks, estimates: Estimates) -> list[Check]:
        """Its own lines in `Fit.check`."""
        return []

    def remarks(self, tracks: Tracks, estimates: Estimates) -> list[str]:
        """Plain sentences for the end of the summary."""
        return []

    def __str__(self) -> str:
        return type(self).__name__


class Part(Component, ABC):
    """One addend of a measurement: a trend, a field or an error. A new part needs only `at`, and any `priors`."""

    role: ClassVar[Literal["trend", "fields", "errors"]] = "fields"
    """The trend and the fields make the surface that is mapped. Errors are only in the tracks' own measurements."""

    is_ocean: ClassVar[bool] = False
    """For an error: whether it is really variation too fine for the fields, and so belongs in the map's `sd`."""

    @abstractmethod
    def at(self, points: Points) -> Linear:
        """Its value at each point. For an error, the points are always the tracks' fixes that have values."""

    def priors(self) -> list[Term]:
        """The negative log-density of its latent values."""
        return []

    def gradient(self, points: Points) -> list[Linear]:
        """∂/∂x and ∂/∂y at each point: by central differences, unless a part knows better."""
        return self._differences(points, 1e-6 * np.abs(points.xy).max(initial=1.0))

    def variance(self, values: Values) -> float:
        """Its variance at a point before any data. For an error, that of a new measurement's."""
        return 0.0

    def unresolved_variance(
        self, points: Points, values: Values, unexplained: np.ndarray
    ) -> np.ndarray | float:
        """What `at` leaves out of the true surface, which is added to `sd`.

        `unexplained` is the share of the fields' variance that the data leave unexplained at each point.
        """
        return self.variance(values) if self.is_ocean else 0.0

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
