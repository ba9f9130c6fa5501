"""What a fit may ask of a sampler besides its density. Each question has a default answer."""

from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import shapely

from prefgeo.errors import InputError
from prefgeo.field import Component, Surface
from prefgeo.inference import Posterior
from prefgeo.tracks import Tracks


class SamplerDefaults(Component):
    """State one of these only for a robust fit, regions, tables or residuals of your own."""

    can_bend_surface: ClassVar[bool] = False
    """Whether a flexible surface would bend to explain the positions, so that a robust fit is the default."""

    measures_gradient: ClassVar[bool] = False
    """Whether its terms are precise measurements of the gradient, which need even nodes round the tracks."""

    def for_robust_fit(self, tracks: Tracks) -> Self:
        """Allow for being only roughly right.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.

        Returns
        -------
        Sampler
            A copy.
        """
        return self

    def fallback(self, values: Mapping[str, float]) -> dict[str, float]:
        """Parameters to hold in another attempt, after a search has failed.

        Parameters
        ----------
        values : Mapping[str, float]
            Where it failed.

        Returns
        -------
        dict[str, float]
            By name. By default none, and there is no other attempt.
        """
        return {}

    @property
    def reads_surface(self) -> bool:
        """Whether its terms read the surface's gradient at the fixes, which fields on nodes must then hold."""
        return True

    def score_tests(self) -> Mapping[str, tuple[float, int]]:
        """Tests that it has made itself, in place of those by a likelihood ratio.

        Returns
        -------
        Mapping[str, tuple[float, int]]
            Under ``"preference"`` or ``"regions"``, a chi-squared statistic and its degrees of freedom.
        """
        return {}

    def domain(self, tracks: Tracks) -> np.ndarray:
        """The places, besides the fixes, at which the terms read the surface.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.

        Returns
        -------
        np.ndarray
            Shape (n, 2), in the plane.
        """
        return np.empty((0, 2))

    def without_preference(self) -> Self:
        """The sampler of the null model in `Fit.test_preference`, whose parameters `indifferent` then holds.

        Returns
        -------
        Sampler
            By default itself.
        """
        return self

    def without_regions(self, fixed: Collection[str]) -> Self:
        """The sampler of the null model in `Fit.test_regions`.

        Parameters
        ----------
        fixed : Collection[str]
            The names of the parameters that are held.

        Returns
        -------
        Sampler
            A copy.

        Raises
        ------
        InputError
            If it has no regions.
        """
        raise InputError("This fit has no regions to test. Fit with pg.PreferentialCRW(regions=...).")

    def outlines(self, tracks: Tracks) -> Mapping[str, shapely.Geometry]:
        """Polygons to draw on the map.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.

        Returns
        -------
        Mapping[str, shapely.Geometry]
            By name, in the plane.
        """
        return {}

    def residual_table(self, tracks: Tracks, residuals: Sequence[np.ndarray]) -> pd.DataFrame:
        """Its columns in `Fit.residuals`.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.
        residuals : Sequence[np.ndarray]
            Those of each of its terms that gives any.

        Returns
        -------
        pd.DataFrame
            Indexed by row of the tracks.
        """
        if any(len(each) != len(tracks) for each in residuals):
            raise InputError(f"The residuals of {self} are not one for each fix. Give it a residual_table.")
        table = pd.DataFrame(np.hstack([np.empty((len(tracks), 0)), *residuals]))
        return table.rename(columns=lambda number: f"sampler_{number + 1}")

    def table(self, name: str, tracks: Tracks, surface: Surface, posterior: Posterior) -> pd.DataFrame:
        """What `Fit.table(name)` gives.

        Parameters
        ----------
        name : str
            Which table.
        tracks : Tracks
            The data of the fit.
        surface : Surface
            The trend and the fields, which the terms may read anywhere.
        posterior : Posterior
            The fitted distribution of the unknowns.

        Returns
        -------
        pd.DataFrame
            The table.

        Raises
        ------
        InputError
            If it has no such table.
        """
        raise InputError(
            f"The sampler ({self}) has no table {name!r}. Only a fit with sampler=pg.PreferentialCRW() says "
            "anything of movement."
        )

    settled = Component.for_data
    guarded = for_robust_fit
    steadier = fallback
