"""What a model of the sampling positions must provide."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
import pandas as pd
import shapely

from prefgeo.errors import InputError
from prefgeo.field import Component, Surface
from prefgeo.inference import Posterior, Term
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

_ALIASES = {"settled": "for_data", "guarded": "for_robust_fit", "steadier": "fallback"}


class Sampler(Component, ABC):
    """The density of the positions given the surface. Subclass it, and give it to `pg.fit` as `sampler`.

    A new sampler needs only `terms` and `indifferent`. `settled`, `guarded` and `steadier` are other names for
    `for_data`, `for_robust_fit` and `fallback`.

    References
    ----------
    Diggle, Menezes and Su (2010). Geostatistical inference under preferential sampling. Journal of the Royal
    Statistical Society C 59, 191–232.

    Examples
    --------
    >>> import numpy as np
    >>> import prefgeo as pg
    >>> from prefgeo.inference import LocalTerm, Parameter, normal
    >>> def speed_density(value, slope, level, log_speed):
    ...     return normal(log_speed - level - slope * value, 0.0)
    >>> class Speeds(pg.Sampler):
    ...     def terms(self, tracks, surface):
    ...         steps = np.flatnonzero(np.diff(tracks.segment) == 0)
    ...         speeds = np.hypot(*np.diff(tracks.xy, axis=0)[steps].T) / np.diff(tracks.days)[steps]
    ...         inputs = {name: Parameter(name, 0.0) for name in ("slope", "level")}
    ...         inputs["value"] = surface.value(tracks.xy[steps], tracks.days[steps])
    ...         return [LocalTerm(speed_density, inputs, {"log_speed": np.log(speeds)})]
    ...
    ...     def indifferent(self, names):
    ...         return {"slope": 0.0}
    >>> "slope" in pg.fit(pg.simulate(seed=0).tracks, sampler=Speeds()).parameters.index
    True
    """

    can_bend_surface: ClassVar[bool] = False
    """Whether a flexible surface would bend to explain the positions, so that a robust fit is the default."""

    @abstractmethod
    def terms(self, tracks: Tracks, surface: Surface) -> list[Term]:
        """The negative log-density of the positions, and the priors of any latent values of its own.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.
        surface : Surface
            The trend and the fields, which the terms may read anywhere.

        Returns
        -------
        list[Term]
            One or more.
        """

    @abstractmethod
    def indifferent(self, names: Collection[str]) -> dict[str, float]:
        """The values of the parameters at which the positions do not depend on the surface.

        Parameters
        ----------
        names : Collection[str]
            Those that the model has.

        Returns
        -------
        dict[str, float]
            By name. NaN marks a parameter that then means nothing, and is held where it starts.
        """

    def for_data(self, tracks: Tracks) -> Self:
        """Work out every default for these data. It is called once a fit, so it is the place for checks and notices.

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

    settled = for_data
    guarded = for_robust_fit
    steadier = fallback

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
        table = pd.DataFrame(np.hstack(residuals))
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

    def stand_in(self) -> "Sampler | None":
        """What a saved fit has in its place, if its code is not to be had. A map needs no sampler.

        Returns
        -------
        Sampler or None
            By default one that refuses all but maps.
        """
        return UnsavedSampler(str(self))

    def gives_way_to(self, sampler: "Sampler") -> bool:
        """Whether a sampler that is given to `pg.load` is the one that this was saved from.

        Parameters
        ----------
        sampler : Sampler
            The one given.

        Returns
        -------
        bool
            By default, whether it is of the same class of the user's.
        """
        return type(sampler) is type(self) and not type(self).__module__.startswith("prefgeo.")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for alias, name in _ALIASES.items():
            if method := vars(cls).get(name, vars(cls).get(alias)):
                setattr(cls, name, method)
                setattr(cls, alias, method)


@savable("sampling.UnsavedSampler")
@dataclass(frozen=True)
class UnsavedSampler(Sampler):
    """Stands where a user's own sampler or preference function was."""

    description: str

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "This fit used your own code, which a file cannot hold. Open it with pg.load(path, sampler=...)."
        )

    terms = indifferent = without_regions = table = refuse

    def stand_in(self) -> None:
        return None

    def gives_way_to(self, sampler: Sampler) -> bool:
        return True

    def __str__(self) -> str:
        return self.description
