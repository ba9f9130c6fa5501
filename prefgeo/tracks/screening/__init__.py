"""What the positions themselves show: fixes that are wild or repeated, and rows that are not a track."""

from prefgeo.tracks.screening.repeats import repeated_casts
from prefgeo.tracks.screening.stations import are_stations
from prefgeo.tracks.screening.wild import in_own_plane, on_a_plane, wild_positions

__all__ = ["are_stations", "in_own_plane", "on_a_plane", "repeated_casts", "wild_positions"]
