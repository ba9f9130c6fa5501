"""From tracks to a map: the surface, its measurements and a sampler, fitted together."""

from prefgeo.mapping.alignment import beside, others_read
from prefgeo.mapping.export import PRESSURE, check_map_path, write_map
from prefgeo.mapping.fit_map import fit
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.keywords import FitOptions, PredictOptions
from prefgeo.mapping.loading import load
from prefgeo.mapping.profiles import ProfileFit
from prefgeo.mapping.report import check_report_path
from prefgeo.mapping.times import days_asked, map_day
from prefgeo.mapping.windows import WindowedFit

__all__ = [
    "PRESSURE",
    "Fit",
    "FitOptions",
    "PredictOptions",
    "ProfileFit",
    "WindowedFit",
    "beside",
    "check_map_path",
    "check_report_path",
    "days_asked",
    "fit",
    "load",
    "map_day",
    "others_read",
    "write_map",
]
