"""What a model of the sampling positions must provide."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NoReturn

from prefgeo.errors import InputError
from prefgeo.field import Surface
from prefgeo.inference import Term
from prefgeo.registry import savable
from prefgeo.sampling.sampler_defaults import SamplerDefaults
from prefgeo.tracks import Tracks

_ALIASES = {"settled": "for_data", "guarded": "for_robust_fit", "steadier": "fallback"}


class Sampler(SamplerDefaults, ABC):
    """The density of the positions given the surface. Subclass it, and give it to `pg.fit` as `sampler`.

    A sampler states its `terms`, and where it is `indifferent`. Its estimates, its test and its correction of the map
    follow from those. `settled`, `guarded` and `steadier` are other names for `for_data`, `for_robust_fit`
    and `fallback`.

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

    def restored(self, sampler: "Sampler", tracks: Tracks, robust: bool) -> "Sampler":
        """What a loaded fit has, once this has given way.

        Parameters
        ----------
        sampler : Sampler
            The one given.
        tracks : Tracks
            The data of the fit.
        robust : bool
            Whether the fit was a robust one.

        Returns
        -------
        Sampler
            By default that one, as the fit had it.
        """
        return sampler.for_robust_fit(tracks) if robust else sampler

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
