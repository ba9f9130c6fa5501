"""Geolocation by a hidden Markov model on a grid (Pedersen 2010, section 4.1)."""

from prefgeo.movement.geolocation.geolocate_tracks import geolocate
from prefgeo.movement.geolocation.geolocation_fit import GeolocationFit

__all__ = ["GeolocationFit", "geolocate"]
