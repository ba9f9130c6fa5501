"""Bringing data and meshes into one plane, and dealing with fixes that the mesh does not hold."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from prefgeo.errors import InputError, warn
from prefgeo.mesh import Mesh
from prefgeo.tracks import NoSuchVariable, NoValues, Profiles, Tracks, read_like

_YEAR = 365.25  # days


def in_plane_of(meshes: Sequence[Mesh | None], tracks: Tracks) -> Tracks:
    """A mesh cannot change its plane, so the tracks do. They keep their own convention for longitude."""
    planes = [mesh.projection for mesh in meshes if mesh and mesh.projection]
    if not planes:
        return tracks
    if any(plane != planes[0] for plane in planes):
        raise InputError("The meshes lie in different projections. Make them all round the same tracks.")
    if tracks.projection is None:
        raise InputError(
            "The mesh is geographic but the data are planar. Read them with crs, or use a planar mesh."
        )
    return tracks.reprojected(replace(planes[0], first_longitude=tracks.projection.first_longitude))


def others_read(tracks: Tracks, others: Any) -> dict[str, Tracks]:
    """The option `others`, by name, each read as the tracks were."""
    return {name: read_like(source, tracks) for name, source in by_name(others).items()}


def beside(tracks: Tracks, other: Tracks, name: str) -> Tracks:
    """Other data that suit the tracks, in their plane and on their calendar."""
    if not np.isfinite(other.values).any():
        raise InputError(f"{name!r} holds no values. Read it with the same variable and depth as the tracks.")
    if other.units and tracks.units and other.units != tracks.units:
        raise InputError(
            f"{name!r} is in {other.units} but the tracks are in {tracks.units}. Convert one of them."
        )
    if None not in (other.depth, tracks.depth) and other.depth != tracks.depth:
        warn(
            f"{name!r} is at {other.depth:g} dbar and the tracks at {tracks.depth:g}, yet they share one surface."
        )
    other = in_frame_of(tracks, other)
    _warn_if_years_away(tracks, other, name)
    return other


def _warn_if_years_away(tracks: Tracks, other: Tracks, name: str) -> None:
    if tracks.epoch is None or other.epoch is None or tracks.days is None or other.days is None:
        return
    days = other.days[np.isfinite(other.values)]
    gap = np.median(np.maximum(tracks.days.min() - days, days - tracks.days.max()))
    if gap > _YEAR:
        warn(
            f"{name!r} is typically {gap / _YEAR:.0f} year(s) away from the tracks. It says little of the sea at their "
            "time, and a real change between them may be taken for a bias of the tags. Check its dates, or give "
            "data of the same period."
        )


def in_frame_of(tracks: Tracks, other: Tracks) -> Tracks:
    other = other.reprojected(tracks.projection)
    return replace(other, epoch=tracks.epoch) if other.epoch and tracks.epoch else other


def without_inland_fixes(tracks: Tracks, meshes: Sequence[Mesh]) -> Tracks:
    """Drop the fixes that are far inland. Those near the shore stay, and count as at the nearest water."""
    lost, ashore = np.zeros((2, len(tracks)), bool)
    for mesh in meshes:
        missing = mesh.locate(tracks.xy)[0] < 0
        inland = mesh.land is not None and shapely.contains_xy(
            shapely.MultiPoint(mesh.vertices).convex_hull, *tracks.xy.T
        )
        if outside := (missing & ~(inland | mesh.on_land(tracks.xy))).sum():
            raise InputError(
                f"{outside:,} of {len(tracks):,} fixes lie outside the mesh. Make one that covers them with "
                "Mesh.around(tracks), or leave them out with bbox. A mesh for geographic data is in km."
            )
        lost, ashore = lost | missing, ashore | mesh.on_land(tracks.xy)
    if lost.mean() > 0.5:
        raise InputError(
            f"{lost.sum():,} of {len(tracks):,} fixes are on land. Check their positions, or leave out land."
        )
    if (ashore | lost).any():
        warn(
            f"{(ashore | lost).sum():,} of {len(tracks):,} fixes are on land, or in water too narrow for the mesh: "
            f"{(ashore & ~lost).sum():,} near the shore count as at the nearest water, and {lost.sum():,} were dropped."
        )
    if not lost.any():
        return tracks
    report = deepcopy(tracks.report)
    report.drop(tracks.to_frame(), lost, "on land")
    return replace(tracks.subset(~lost), report=report)


def levels_read(source: Any, profiles: Profiles) -> list[Tracks]:
    """Other data at each level that they have. A list of `Tracks` is such levels already."""
    if isinstance(source, list) and source and all(isinstance(each, Tracks) for each in source):
        return source
    if isinstance(source, Profiles):
        return source.levels()
    if isinstance(source, Tracks):
        return [source]
    levels = []
    for variable in profiles.variables:
        like = profiles.level(variable=variable)
        depths = {} if like.depth is None else {"depth": profiles.depths}
        with suppress(NoSuchVariable, NoValues):
            levels += levels_read(
                read_like(source, replace(like, selection=like.selection | depths)), profiles
            )
    return levels


def others_before(tracks: Tracks, others: Any, day: float) -> dict[str, Any]:
    """The option `others`, without what came on or after one of the tracks' `days`."""
    past: dict[str, Any] = {}
    for name, source in by_name(others).items():
        levels = levels_read(source, tracks) if isinstance(tracks, Profiles) else [read_like(source, tracks)]
        days = [in_frame_of(tracks, data).days for data in levels]
        levels = [
            data if own is None else data.subset(own < day) for data, own in zip(levels, days, strict=True)
        ]
        if any(np.isfinite(data.values).any() for data in levels):
            past[name] = levels if isinstance(tracks, Profiles) else levels[0]
    return past


def by_name(others: Any) -> Mapping[str, Any]:
    return {} if others is None else others if isinstance(others, Mapping) else {"others": others}
