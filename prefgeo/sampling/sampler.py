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
    """The density of the positions given the surface. A new sampler needs only `terms` and `indifferent`.

    `settled`, `guarded` and `steadier` are other names for `for_data`, `for_robust_fit` and `fallback`.
    """

    can_bend_surface: ClassVar[bool] = False
    """Whether a flexible surface would bend to explain the positions, so that a robust fit is the default."""

    @abstractmethod
    def terms(self, tracks: Tracks, surface: Surface) -> list[Term]:
        """The negative log-density of the positions, and the priors of any latent values of its own."""

    @abstractmethod
    def indifferent(self, names: Collection[str]) -> dict[str, float]:
        """Values of the parameters, among `names`, at which the positions do not depend on the surface.

        NaN marks a parameter that then means nothing, and is held where it starts.
        """

    def for_data(self, tracks: Tracks) -> Self:
        """A copy with every default worked out for these data. Called once a fit: the place for checks and notices."""
        return self

    def for_robust_fit(self, tracks: Tracks) -> Self:
        """A copy that allows for being only roughly right."""
        return self

    def fallback(self, values: Mapping[str, float]) -> dict[str, float]:
        """Parameters to hold in another attempt, after a search has failed at `values`."""
        return {}

    settled = for_data
    guarded = for_robust_fit
    steadier = fallback

    def domain(self, tracks: Tracks) -> np.ndarray:
        """Points (n, 2), besides the fixes, at which the terms read the surface."""
        return np.empty((0, 2))

    def without_preference(self) -> Self:
        """The sampler of the null model in `Fit.test_preference`, whose parameters `indifferent` then holds."""
        return self

    def without_regions(self, fixed: Collection[str]) -> Self:
        """The sampler of the null model in `Fit.test_regions`, given the names of the parameters held."""
        raise InputError("This fit has no regions to test. Fit with pg.PreferentialCRW(regions=...).")

    def outlines(self, tracks: Tracks) -> Mapping[str, shapely.Geometry]:
        """Named polygons, in the plane, to draw on the map."""
        return {}

    def residual_table(self, tracks: Tracks, residuals: Sequence[np.ndarray]) -> pd.DataFrame:
        """Columns for `Fit.residuals`, indexed by row of the tracks, from those of each term that gives residuals."""
        if any(len(each) != len(tracks) for each in residuals):
            raise InputError(f"The residuals of {self} are not one for each fix. Give it a residual_table.")
        table = pd.DataFrame(np.hstack(residuals))
        return table.rename(columns=lambda number: f"sampler_{number + 1}")

    def table(self, name: str, tracks: Tracks, surface: Surface, posterior: Posterior) -> pd.DataFrame:
        """What `Fit.table(name)` gives."""
        raise InputError(
            f"The sampler ({self}) has no table {name!r}. Only a fit with sampler=pg.PreferentialCRW() says "
            "anything of movement."
        )

    def stand_in(self) -> "Sampler | None":
        """What a saved fit has in its place, if its code is not to be had. A map needs no sampler."""
        return UnsavedSampler(str(self))

    def gives_way_to(self, sampler: "Sampler") -> bool:
        """Whether `sampler`, given to `load`, is the one that this was saved from."""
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
