"""What every part of a model provides."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

import numpy as np

from prefgeo.field.discretised import Discretised
from prefgeo.field.points import Points
from prefgeo.inference import Linear, Parameter, Term


class Part(Discretised, ABC):
    """One addend of a measurement: a trend, a field or an error. Subclass it, and give it to `pg.fit` as `parts`.

    A part states what it is `at` some points, and the `priors` of any latent values. Its mean, its covariance and its
    gradient follow from those, so it enters both stages of a fit, `sd`, draws and the saved file.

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
        half = 1e-6 * np.abs(points.embedded).max(initial=1.0)
        steps = half * np.eye(2)
        return [(self.at(points.moved(step)) - self.at(points.moved(-step))) * (0.5 / half) for step in steps]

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

    def prior_parameters(self) -> list[Parameter]:
        """The parameters of `priors`.

        Returns
        -------
        list[Parameter]
            Such as variances and scales.
        """
        return [each for term in self.priors() for each in term.unknowns() if isinstance(each, Parameter)]

    def mean_at(self, points: Points) -> Linear:
        """Its prior mean: `at`, with the latent values at zero.

        Parameters
        ----------
        points : Points
            As for `at`.

        Returns
        -------
        Linear
            Of parameters alone. It is zero for a part that `needs_neighbours`.
        """
        if self.needs_neighbours:
            return Linear.known(np.zeros(len(points)))
        value = self.at(points)
        by_parameter = {each: matrix for each, matrix in value.parts.items() if isinstance(each, Parameter)}
        return Linear(dict(by_parameter.items()), value.constant)
