"""Dropping the rows that are no fix of their own: wild positions, and casts that were given twice."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

import pandas as pd

from prefgeo.errors import warn
from prefgeo.tracks import Tracks, in_own_plane, repeated_casts, wild_positions

REPEATED = "repeated cast"
WILD = "wild position"
# The reason in `outliers`, what finds the rows, and the words for them in a warning and in the tracks' report.
_SCREENS = (
    (REPEATED, repeated_casts, "repeat another's time and value", "repeats of one cast"),
    (WILD, wild_positions, "lie too far from the rest to be true", "at wild positions"),
)


def without_false_fixes(
    tracks: Tracks, others: Mapping[str, Tracks]
) -> tuple[Tracks, dict[str, Tracks], pd.DataFrame | None]:
    """With the rows that were dropped, if any were."""
    (tracks, dropped), *rest = (_screened(data, name) for name, data in [("tracks", tracks), *others.items()])
    dropped += [table for _, tables in rest for table in tables]
    return (
        tracks,
        dict(zip(others, (data for data, _ in rest), strict=True)),
        pd.concat(dropped) if dropped else None,
    )


def _screened(tracks: Tracks, name: str) -> tuple[Tracks, list[pd.DataFrame]]:
    """The other fixes, in a plane that suits them; and the rows dropped."""
    dropped = []
    for reason, find, what_they_do, what_they_are in _SCREENS:
        if (rows := find(tracks)).any():
            warn(
                f"{rows.sum():,} of {len(tracks):,} fixes of the {name} {what_they_do}, and were dropped. "
                "The fit's outliers() lists them."
            )
            dropped.append(tracks.places().assign(value=tracks.values, data=name, reason=reason)[rows])
            report = deepcopy(tracks.report)
            report.drop(tracks.to_frame(), rows, what_they_are)
            tracks = in_own_plane(replace(tracks.subset(~rows), report=report))
    return tracks, dropped
