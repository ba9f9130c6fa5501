"""Fixed sites, placed more densely where the surface is high or low (Diggle, Menezes and Su, 2010)."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely

from prefgeo.errors import InputError, warn
from prefgeo.field import Points, Surface
from prefgeo.geo import Regions, polygon_in_plane
from prefgeo.inference import Linear, LocalTerm, Parameter, Term, elementary
from prefgeo.mesh import Mesh, fem
from prefgeo.registry import savable
from prefgeo.sampling.sampler import Sampler
from prefgeo.tracks import Tracks
from prefgeo.typing import Polygons


@elementary
def poisson(value: Any, preference: Any, log_intensity: Any, area: Any, count: Any) -> Any:
    log_rate = log_intensity + preference * value
    return area * np.exp(log_rate) - count * log_rate


@savable("sampling.PreferentialSites")
@dataclass(frozen=True)
class PreferentialSites(Sampler):
    """Fixed sites that were placed with regard to the surface, as a log-Gaussian Cox process.

    Sites fall at the rate intensity · exp(preference · (T − mean of the values)). Rows at one position are one
    site.

    Parameters
    ----------
    boundary : Regions or Polygons
        The area in which sites could have been chosen.

    References
    ----------
    Diggle, Menezes and Su (2010). Geostatistical inference under preferential sampling. Journal of the Royal
    Statistical Society C 59, 191–232.

    Examples
    --------
    >>> import shapely
    >>> import prefgeo as pg
    >>> sampler = pg.PreferentialSites(shapely.box(-150, -150, 150, 150))
    >>> sites, truth = pg.simulate(seed=0, sampler=sampler, preference=2)
    >>> bool(sites.values.mean() > truth.mean())
    True
    """

    boundary: Regions | Polygons

    def __post_init__(self) -> None:
        if not isinstance(self.boundary, Regions):
            object.__setattr__(self, "boundary", Regions(self.boundary))

    def methods(self) -> str:
        return "a log-Gaussian Cox process whose rate depends on the surface (Diggle, Menezes and Su, 2010)"

    def __str__(self) -> str:
        return "preferential sites (log-Gaussian Cox process)"

    def for_data(self, tracks: Tracks) -> Self:
        inside, everywhere = len(self._sites(tracks)), len(np.unique(tracks.xy, axis=0))
        if inside < everywhere / 2:
            raise InputError(
                f"Only {inside} of {everywhere} sites lie inside the boundary. Check its coordinates and their units."
            )
        if inside < everywhere:
            warn(
                f"{everywhere - inside} of {everywhere} sites lie outside the boundary. "
                "Their values are used, but their positions do not inform the preference."
            )
        return self

    def indifferent(self, names: Collection[str]) -> dict[str, float]:
        return {"preference": 0.0}

    def domain(self, tracks: Tracks) -> np.ndarray:
        """A lattice over the boundary's inside, and points along its edge.

        Parameters
        ----------
        tracks : Tracks
            The data of the fit.

        Returns
        -------
        np.ndarray
            Shape (n, 2), in the plane.
        """
        area = polygon_in_plane(self.boundary, tracks.projection)
        west, south, east, north = area.bounds
        lattice = np.mgrid[west:east:41j, south:north:41j].reshape(2, -1).T
        edge = shapely.get_coordinates(area.simplify((east - west) / 200).segmentize((east - west) / 40))
        return np.vstack([lattice[shapely.contains_xy(area, *lattice.T)], edge])

    def terms(self, tracks: Tracks, surface: Surface) -> list[Term]:
        area, sites = polygon_in_plane(self.boundary, tracks.projection), self._sites(tracks)
        shares = _share_of_each_vertex(surface.mesh, area)
        if surface.mesh.land is None and shares.sum() < 0.99 * area.area:
            raise InputError(
                f"The mesh covers only {shares.sum() / area.area:.0%} of the boundary's area. "
                "Make it with Mesh.inside(boundary, margin=...), or leave mesh out."
            )
        shares /= tracks.domain.scale(surface.mesh.vertices) ** 2
        day = None if tracks.days is None else np.median(tracks.days)
        used = (shares > 0) & surface.covers(_on_day(surface, surface.mesh.vertices, day))
        if (lacking := 1 - shares[used].sum() / shares.sum()) > 0.01:
            warn(
                f"{lacking:.0%} of the boundary's area lacks a covariate, so no site could have been chosen there."
            )
        sites = sites[surface.covers(_on_day(surface, sites, day))]
        points = _on_day(surface, np.vstack([sites, surface.mesh.vertices[used]]), day)
        per_value, per_area = (
            unit and f"1 / {unit}" for unit in (tracks.units, tracks.length_unit and "km²")
        )
        inputs: dict[str, Linear | Parameter] = {
            "value": surface.at(points) - float(np.nanmean(tracks.values)),
            "preference": Parameter(
                "preference", 0.0, unit=per_value, typical=0.5 / float(np.nanstd(tracks.values))
            ),
            "log_intensity": Parameter("intensity", len(sites) / shares[used].sum(), "log", per_area),
        }
        is_site = np.arange(len(points)) < len(sites)
        return [
            LocalTerm(
                poisson, inputs, {"area": np.r_[np.zeros(len(sites)), shares[used]], "count": 1.0 * is_site}
            )
        ]

    def _sites(self, tracks: Tracks) -> np.ndarray:
        sites = np.unique(tracks.xy, axis=0)
        return sites[shapely.intersects_xy(polygon_in_plane(self.boundary, tracks.projection), *sites.T)]


def _on_day(surface: Surface, xy: np.ndarray, day: float | None) -> Points:
    return surface.points(xy, None if day is None else np.full(len(xy), day))


def _share_of_each_vertex(mesh: Mesh, area: shapely.Geometry) -> np.ndarray:
    """The integral of each vertex's basis function over the area: the weights of the rule that integrates the rate."""
    area = area.simplify(mesh.edge_lengths.min() / 50)
    shapely.prepare(area)
    pieces = shapely.polygons(mesh.vertices[mesh.triangles])
    pieces = pieces[shapely.intersects(area, pieces)]
    cut = ~shapely.contains(area, pieces)
    pieces[cut] = shapely.intersection(pieces[cut], area)
    pieces = pieces[shapely.area(pieces) > 0]
    return shapely.area(pieces) @ fem.values_at(mesh, shapely.get_coordinates(shapely.centroid(pieces)))
