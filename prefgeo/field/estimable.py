"""What the neighbour stage asks of a part."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np

from prefgeo.field.component import Component, Values
from prefgeo.field.points import Covariance, Pairs, Points
from prefgeo.vecchia import Factor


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

    @property
    def evenly(self) -> bool:
        """Whether to hold the surface beside the sensed places as finely as at the values."""
        return False


class EvenCoverage(Coverage):
    """What its coarser nodes leave out of a value is added to the noise."""

    @property
    def evenly(self) -> bool:
        return True


class Estimable(Component):
    """A part's prior in closed form. State it only for speed, or if the first stage's results shape the part."""

    needs_neighbours: ClassVar[bool] = False
    """Whether the variance parameters must be estimated beforehand, from `covariance`, and then be `given` to it."""

    def covariance(self, pairs: Pairs, values: Values) -> Covariance | None:
        """Its prior covariance. If it states none, a fit works it out from `at` and `priors`, which is slower.

        Parameters
        ----------
        pairs : Pairs
            The points between which it is wanted.
        values : Values
            The parameters' estimates by name, on the natural scale.

        Returns
        -------
        Covariance or None
            None if it states none.
        """
        return None

    def variance(self, values: Values) -> float:
        """Its variance at a point before any data. For an error, that of a new measurement's.

        Parameters
        ----------
        values : Values
            The parameters' estimates by name, on the natural scale.

        Returns
        -------
        float
            If it is 0, a fit works it out from the covariance.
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
    def node_scales(self) -> tuple[float, float] | None:
        """For a field on nodes, the length and the time over which it fades. Windows are measured in the least."""
        return None
