"""From tracks to a map: the surface, its measurements and a sampler, fitted together."""

from prefgeo.mapping.export import check_map_path, write_map
from prefgeo.mapping.fit_map import fit
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.loading import load
from prefgeo.mapping.targets import map_day

__all__ = ["Fit", "check_map_path", "fit", "load", "map_day", "write_map"]
