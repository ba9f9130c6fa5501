"""Finding the fixes that cannot be where the animal was."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from prefgeo.geo import SPHERE, Projection
from prefgeo.tracks.screening.fixes import Fixes
from prefgeo.tracks.screening.stations import are_stations
from prefgeo.tracks.tracks import Tracks
from prefgeo.typing import CRS

_LEAST_JUMP = 100.0  # km; Argos errors are seldom larger
_LEAST_SPEED = 170.0  # km a day, about 2 m/s, which any animal is allowed
_FASTEST_FLIGHT = 4000.0  # km a day
_LONGEST_RUN = 10  # wild fixes at an end of a track; within it, twice as many
_LEAST_ISOLATION = 200.0  # km


def wild_positions(tracks: Tracks) -> np.ndarray:
    """Find the fixes that cannot be where the animal was.

    On a track, these are short runs of fixes that lie farther from their neighbours than the track's own scatter
    and speed allow. Among stations, or with no times, they are a few points very far from all the rest.

    Parameters
    ----------
    tracks : Tracks
        The fixes.

    Returns
    -------
    np.ndarray
        A mask of the rows.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> days, lat = pd.date_range("2024-01-01", periods=5), [-49, -49.3, 49.5, -49.8, -50]
    >>> wild_positions(pg.read(pd.DataFrame({"time": days, "lon": 70, "lat": lat})))
    array([False, False,  True, False, False])
    """
    fixes = Fixes.of(tracks)
    wild = _isolated(fixes)
    if tracks.days is None or not len(tracks) or are_stations(tracks):
        return wild
    # A plane has no units, so the spread of all the data stands in for a distance that is surely large.
    least_jump = _LEAST_JUMP if fixes.geographic else float(np.median(fixes.from_centre()))
    for rows in np.split(np.arange(len(tracks)), np.flatnonzero(np.diff(tracks.animal)) + 1):
        if len(rows) > 2:
            wild[rows] = _off_track(fixes.subset(rows), least_jump)
    return wild


def in_own_plane(tracks: Tracks, crs: CRS | None = None) -> Tracks:
    """Choose the plane again, to suit the fixes that are not wild.

    Parameters
    ----------
    tracks : Tracks
        The fixes, as after `subset`.
    crs : CRS, optional
        A plane to use instead. One that was given to `read` stays.

    Returns
    -------
    Tracks
        The same rows.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> tracks = pg.read(pd.DataFrame({"lon": [20, 75, 76], "lat": [-50, -50, -51]}))
    >>> in_own_plane(tracks.subset([1, 2])).projection.description
    'UTM zone 43S'
    """
    frame = tracks.to_frame()
    if "lon" not in frame:
        return tracks
    lon, lat = frame.loc[~wild_positions(tracks), ["lon", "lat"]].to_numpy().T
    if crs is None and tracks.selection.get("crs") == SPHERE:
        crs = SPHERE
    if crs is None and tracks.projection is not None and tracks.projection.given:
        chosen = Projection.choose(lon, lat, tracks.projection.crs)
        return replace(tracks, projection=replace(tracks.projection, cap=chosen.cap))
    chosen = Projection.plane_or_sphere(lon, lat, crs)
    if not chosen.given and np.isnan(chosen.to_plane(frame["lon"], frame["lat"])).any():
        # UTM has no place for points a quarter of the way round the equator, and every row needs one.
        definition = "+proj=stere +lon_0={} +lat_0={} +datum=WGS84".format(*chosen.cap)
        chosen = replace(Projection.choose(lon, lat, definition), given=False)
    return replace(tracks, projection=chosen)


def on_a_plane(tracks: Tracks) -> Tracks:
    """For a model that cannot work on the sphere. A plane that distorts the data warns, or is refused."""
    if not tracks.domain.is_curved:
        return tracks
    places = tracks.to_frame().loc[~wild_positions(tracks), ["lon", "lat"]]
    return replace(tracks, projection=Projection.choose(*places.to_numpy().T))


def _isolated(fixes: Fixes) -> np.ndarray:
    """The outermost few points, if an empty ring wider than the radius of the rest sets them apart."""
    few = max(len(fixes) // 50, min(len(fixes) // 10, 5))
    if not few:
        return np.zeros(len(fixes), bool)
    radius = fixes.from_centre()
    outer = np.sort(radius)[-few - 1 :]
    least_gap = np.maximum(outer, _LEAST_ISOLATION) if fixes.geographic else 3 * outer
    apart = np.diff(outer) > least_gap[:-1]
    return radius > outer[:-1][apart].min(initial=np.inf)


def _off_track(fixes: Fixes, least_jump: float) -> np.ndarray:
    """Cut one track into pieces at its jumps, and find the pieces without which it is possible."""
    steps = fixes.steps()
    if steps.max() <= least_jump:
        return np.zeros(len(fixes), bool)
    scatter = max(least_jump, (6 if fixes.geographic else 20) * _usual_step(steps))
    jumps = (steps > scatter) & ~_is_sustained(fixes, scatter)
    piece = np.r_[0, np.cumsum(jumps)]
    return ~_kept_pieces(fixes, piece, scatter, _top_speed(fixes, piece))[piece]


def _usual_step(steps: np.ndarray) -> float:
    """The median, taken low in a track so short that half of its steps may touch one wild fix."""
    return float(np.sort(steps)[max(len(steps) - 2, 0) // 2])


def _is_sustained(fixes: Fixes, scatter: float) -> np.ndarray:
    """Long steps that follow one another in about one direction, as in a sudden migration."""
    steps = fixes.steps()
    long = steps > scatter
    if fixes.has_units:
        long &= steps < _FASTEST_FLIGHT * np.diff(fixes.times)
    onward = long[:-1] & long[1:] & (fixes.steps(2) > 0.8 * (steps[:-1] + steps[1:]))
    onward &= np.maximum(steps[:-1], steps[1:]) < 4 * np.minimum(steps[:-1], steps[1:])
    return np.r_[onward, False] | np.r_[False, onward]


def _top_speed(fixes: Fixes, piece: np.ndarray) -> float:
    """From travel within pieces, over spans long enough that scatter adds little."""
    span = 1.0 if fixes.dated else 5 * np.median(np.diff(fixes.times))
    later = np.minimum(np.searchsorted(fixes.times, fixes.times + span, side="right"), len(fixes) - 1)
    elapsed = fixes.times[later] - fixes.times
    rows = np.flatnonzero((piece == piece[later]) & (elapsed > span))
    speeds = fixes.distance(rows, later[rows]) / elapsed[rows]
    own = 1.5 * np.quantile(speeds, 0.95) if len(rows) else 0.0
    return float(max(own, _LEAST_SPEED) if fixes.has_units else 2 * own)


def _kept_pieces(fixes: Fixes, piece: np.ndarray, scatter: float, speed: float) -> np.ndarray:
    """The cheapest chain of pieces, by dynamic programming.

    Leaving out a fix costs 1. An impossible link costs as much as the longest wild run, so that a tag which
    was truly moved keeps both of its tracks. A tiny cost for distance settles ties.
    """
    first = np.flatnonzero(np.diff(piece, prepend=-1))
    last = np.r_[first[1:], len(piece)] - 1
    penalty = min(_LONGEST_RUN, (len(piece) - 1) // 2) + 0.5
    cost = first.astype(float)
    previous = np.full(len(first), -1)
    for current in range(1, len(first)):
        earlier = np.arange(max(current - 2 * _LONGEST_RUN - 1, 0), current)
        distance = fixes.distance(last[earlier], first[current])
        reach = scatter + speed * (fixes.times[first[current]] - fixes.times[last[earlier]])
        left_out = first[current] - last[earlier] - 1
        costs = cost[earlier] + left_out + penalty * (distance > reach) + 1e-6 * distance / scatter
        if costs.min() < cost[current]:
            cost[current] = costs.min()
            previous[current] = earlier[costs.argmin()]

    kept = np.zeros(len(first), bool)
    current = int(np.argmin(cost - last))
    while current >= 0:
        kept[current] = True
        current = previous[current]
    return kept
