"""What a map asks of a part that holds only an approximation to the truth."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Protocol, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from prefgeo.field.component import Values
from prefgeo.field.estimable import Estimable
from prefgeo.field.points import Points
from prefgeo.inference import Check, Estimates
from prefgeo.mesh import Mesh
from prefgeo.tracks import Tracks


class Whole(Protocol):
    """The `Surface` that a part belongs to."""

    @property
    def mesh(self) -> Mesh: ...

    def variance(self, values: Values) -> float: ...


class Discretised(Estimable):
    """What a mesh or a set of nodes leaves out of a part. One that is exact needs none of this."""

    is_ocean: ClassVar[bool] = False
    """For an error: whether it is really variation too fine for the fields, and so belongs in the map's `sd`."""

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

    @property
    def meshes(self) -> Sequence[Mesh]:
        return ()

    def mesh_checks(self, tracks: Tracks, estimates: Estimates, whole: Whole) -> list[Check]:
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
