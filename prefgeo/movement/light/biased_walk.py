"""Sibert's biased random walk."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from prefgeo.errors import InputError
from prefgeo.geo import Regions
from prefgeo.inference import Parameter
from prefgeo.registry import savable
from prefgeo.typing import Polygons


@savable("movement.BiasedWalk")
@dataclass(frozen=True, kw_only=True)
class BiasedWalk:
    """A random walk with velocity `u` east and `v` north, in nautical miles a day, and diffusivity `D`.

    Parameters
    ----------
    pop_off : bool, default False
        Whether the tag may have come off. It then has ``u1``, ``v1``, ``D1`` until ``tau`` days after its first
        fix, and ``u2``, ``v2``, ``D2`` from then on.
    regions : Regions or Polygons, optional
        Anything that `Regions` takes. Each region has its own ``u[region]``, ``v[region]`` and ``D[region]``.

    Raises
    ------
    InputError
        If there are both a pop-off and regions.

    References
    ----------
    Sibert and others (2006). Inter-annual variation in large-scale movement of Atlantic bluefin tuna determined
    from pop-up satellite archival tags. Supplementary material.

    Examples
    --------
    >>> import prefgeo as pg
    >>> pg.movement.BiasedWalk(pop_off=True)
    BiasedWalk(pop_off=True, regions=None)
    """

    pop_off: bool = False
    regions: Regions | Polygons | None = None
    _files: tuple[Path, ...] = field(default=(), init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.regions is not None:
            if self.pop_off:
                raise InputError("Movement can change at a pop-off or by region, but not both. Choose one.")
            if isinstance(self.regions, str | os.PathLike):
                object.__setattr__(self, "_files", (Path(self.regions).expanduser().resolve(),))
            object.__setattr__(self, "regions", Regions(self.regions))


def walk_parameters(suffix: str) -> list[Parameter]:
    return [
        Parameter(f"u{suffix}", 0.0, unit="nmi/day", typical=10.0, bounds=(-500, 500)),
        Parameter(f"v{suffix}", 0.0, unit="nmi/day", typical=10.0, bounds=(-500, 500)),
        Parameter(f"D{suffix}", 300.0, "log", "nmi²/day", bounds=(1e-2, 1e5)),
    ]
