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
    """Where a fit reads its parts.

    Attributes
    ----------
    measured : Points
        The places of the values.
    sensed : Points
        The places at which the sampler reads the surface.
    negligible_variance : np.ndarray
        What a part may leave out at each measurement without changing the fit.

    Examples
    --------
    >>> import numpy as np
    >>> import prefgeo as pg
    >>> here = pg.Points(np.zeros((3, 2)))
    >>> len(Coverage(here, here[:1], np.full(3, 0.01)).sensed)
    1
    """

    measured: Points
    sensed: Points
    negligible_variance: np.ndarray


class Component(Savable):
    """What parts and samplers share: each has its say in a fit's summary and checks, and is saved with it."""

    harmless_at_zero: ClassVar[Mapping[str, str]] = {}
    """Parameters whose estimate may well be zero, with what that would mean."""

    def for_data(self, tracks: Tracks) -> Self:
        """Work out every default for these data. It is called once a fit, so it is the place for checks and notices.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.

        Returns
        -------
        Component
            A copy.
        """
        return self

    @property
    def is_divisible(self) -> bool:
        """Whether it can serve some of the rows without the rest, so that very many may be fitted in windows."""
        return False

    def for_rows(self, tracks: Tracks) -> Self:
        """Serve another set of the same data's rows, such as one window.

        Parameters
        ----------
        tracks : Tracks
            Those rows.

        Returns
        -------
        Component
            A copy.
        """
        return self

    def checks(self, tracks: Tracks, estimates: Estimates) -> list[Check]:
        """Its own lines in `Fit.check`.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.
        estimates : Estimates
            The fitted parameters.

        Returns
        -------
        list[Check]
            By default none.
        """
        return []

    def remarks(self, tracks: Tracks, estimates: Estimates) -> list[str]:
        """Plain sentences for the end of the summary.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.
        estimates : Estimates
            The fitted parameters.

        Returns
        -------
        list[str]
            By default none.
        """
        return []

    def methods(self) -> str:
        """What it is, as a phrase for the paragraph of methods in a report.

        Returns
        -------
        str
            By default its name.
        """
        return str(self)

    def __str__(self) -> str:
        return type(self).__name__


class Part(Component, ABC):
    """One addend of a measurement: a trend, a field or an error. Subclass it, and give it to `pg.fit` as `parts`.

    A new part needs only `at`, and any `priors`. The other methods have defaults.

    Examples
    --------
    >>> import prefgeo as pg
    >>> from prefgeo.inference import Linear, Parameter
    >>> class Step(pg.Part):
    ...     def at(self, points):
    ...         return Linear.combine([Parameter("step", 0.0)], points.xy[:, :1] > 0)
    >>> fit = pg.fit(pg.simulate(seed=0).tracks, parts=Step(), sampler=None)
    >>> "step" in fit.parameters.index
    True
    """

    role: ClassVar[Literal["trend", "fields", "errors"]] = "fields"
    """The trend and the fields make the surface that is mapped. Errors are only in the tracks' own measurements."""

    is_ocean: ClassVar[bool] = False
    """For an error: whether it is really variation too fine for the fields, and so belongs in the map's `sd`."""

    needs_neighbours: ClassVar[bool] = False
    """Whether the variance parameters must be estimated beforehand, from `covariance`, and then be `given` to it."""

    @abstractmethod
    def at(self, points: Points) -> Linear:
        """Its value at each point.

        Parameters
        ----------
        points : Points
            For an error, they are always the tracks' fixes that have values.

        Returns
        -------
        Linear
            One row for each point.
        """

    def priors(self) -> list[Term]:
        """The negative log-density of its latent values.

        Returns
        -------
        list[Term]
            By default none.
        """
        return []

    def gradient(self, points: Points) -> list[Linear]:
        """Its gradient: by central differences, unless a part knows better.

        Parameters
        ----------
        points : Points
            Where and when it is read.

        Returns
        -------
        list[Linear]
            ∂/∂x and ∂/∂y at each point.
        """
        return self._differences(points, 1e-6 * np.abs(points.embedded).max(initial=1.0))

    def variance(self, values: Values) -> float:
        """Its variance at a point before any data. For an error, that of a new measurement's.

        Parameters
        ----------
        values : Values
            The parameters' estimates by name, on the natural scale.

        Returns
        -------
        float
            By default 0.
        """
        return 0.0

    def relative_variance(self, points: Points) -> np.ndarray | float:
        """By how much `variance` is multiplied at each point.

        Parameters
        ----------
        points : Points
            Where and when it is read.

        Returns
        -------
        np.ndarray or float
            By default 1.
        """
        return 1.0

    def variance_of_mean(self, values: Values, days: np.ndarray | None) -> float:
        """`variance` for its mean over some times.

        Parameters
        ----------
        values : Values
            The parameters' estimates by name, on the natural scale.
        days : np.ndarray or None
            Those times.

        Returns
        -------
        float
            By default `variance` itself.
        """
        return self.variance(values)

    def unresolved_variance(
        self, points: Points, values: Values, unexplained: np.ndarray
    ) -> np.ndarray | float:
        """What `at` leaves out of the true surface, which is added to `sd`.

        Parameters
        ----------
        points : Points
            Where and when it is read.
        values : Values
            The parameters' estimates by name, on the natural scale.
        unexplained : np.ndarray
            At each point, the share of the fields' variance that the data leave unexplained.

        Returns
        -------
        np.ndarray or float
            A variance at each point.
        """
        return self.variance(values) * self.relative_variance(points) if self.is_ocean else 0.0

    def unresolved_variance_of_means(
        self, points: Points, values: Values, unexplained: np.ndarray, averaging: sp.csr_array
    ) -> np.ndarray:
        """`unresolved_variance` for means over time. By default it does not fall.

        Parameters
        ----------
        points : Points
            Where and when it is read.
        values : Values
            The parameters' estimates by name, on the natural scale.
        unexplained : np.ndarray
            At each point, the share of the fields' variance that the data leave unexplained.
        averaging : sp.csr_array
            Each row is the weights of the points in one mean, at one place.

        Returns
        -------
        np.ndarray
            A variance for each mean.
        """
        return averaging @ np.broadcast_to(self.unresolved_variance(points, values, unexplained), len(points))

    def unresolved_gradient(self, points: Points) -> np.ndarray | float:
        """What `gradient` leaves out.

        Parameters
        ----------
        points : Points
            Where and when it is read.

        Returns
        -------
        np.ndarray or float
            Covariances, with shape (n, 2, 2).
        """
        return 0.0

    def unresolved_root(self, points: Points) -> LinearOperator | None:
        """For draws: the joint distribution of what `at` leaves out.

        Parameters
        ----------
        points : Points
            Where and when it is read.

        Returns
        -------
        LinearOperator or None
            R, such that the covariance is R Rᵀ. None if the points are independent.
        """
        return None

    def covariance(self, pairs: Pairs, values: Values) -> Covariance | None:
        """Its prior covariance, through which the default fit estimates its `prior_parameters` with the fields'.

        A part that has none is left out of that stage, and is fitted to what the fields leave.

        Parameters
        ----------
        pairs : Pairs
            The points between which it is wanted.
        values : Values
            The parameters' estimates by name, on the natural scale.

        Returns
        -------
        Covariance or None
            By default None.
        """
        return None

    def local_parameters(self) -> Mapping[str, Factor]:
        """The parameters that may differ by place.

        Returns
        -------
        Mapping[str, Factor]
            By name, the factor that multiplies each.
        """
        return {}

    def varying(self, factors: Mapping[str, Factor]) -> Self:
        """Give the `local_parameters` new factors.

        Parameters
        ----------
        factors : Mapping[str, Factor]
            By name. Those that are not named are constant.

        Returns
        -------
        Part
            A copy.
        """
        return self

    def given(self, values: Values, coverage: Coverage) -> Self:
        """Suit the estimates of the first stage, which uses `covariance`.

        Parameters
        ----------
        values : Values
            The parameters' estimates by name, on the natural scale.
        coverage : Coverage
            Where the fit will read it.

        Returns
        -------
        Part
            A copy.
        """
        return self

    def for_prediction(self, modes: Mapping[str, np.ndarray]) -> Self:
        """Get ready to make maps.

        Parameters
        ----------
        modes : Mapping[str, np.ndarray]
            The fitted latent values, by name.

        Returns
        -------
        Part
            A copy.
        """
        return self

    def covers(self, points: Points) -> np.ndarray:
        """Where it has a value.

        Parameters
        ----------
        points : Points
            Where and when it is read.

        Returns
        -------
        np.ndarray
            A mask of the points.
        """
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
        """Check that it is resolved finely enough for its share of the surface. A failure is a warning too.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.
        estimates : Estimates
            The fitted parameters.
        whole : Surface
            The surface.

        Returns
        -------
        list[Check]
            By default none.
        """
        return []

    def prior_parameters(self) -> list[Parameter]:
        """The parameters of `priors`.

        Returns
        -------
        list[Parameter]
            Such as variances and scales.
        """
        return [each for term in self.priors() for each in term.unknowns() if isinstance(each, Parameter)]

    def _differences(self, points: Points, half: float) -> list[Linear]:
        steps = half * np.eye(2)
        return [(self.at(points.moved(step)) - self.at(points.moved(-step))) * (0.5 / half) for step in steps]
