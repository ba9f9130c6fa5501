"""What parts and samplers share."""

from collections.abc import Mapping
from typing import ClassVar, Self

from prefgeo.inference import Check, Estimates
from prefgeo.registry import Savable
from prefgeo.tracks import Tracks

Values = Mapping[str, float]
"""The parameters' estimates by name, on the natural scale."""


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
