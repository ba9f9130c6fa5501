"""Geolocation by a hidden Markov model on a grid (Thygesen and others 2009; Pedersen 2010)."""

from prefgeo.movement.geolocation.geolocate import geolocate
from prefgeo.movement.geolocation.geolocation_fit import GeolocationFit

__all__ = ["GeolocationFit", "geolocate"]
