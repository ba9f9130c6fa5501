"""From tracks to a map: the surface, its measurements and a sampler, fitted together."""

from prefgeo.mapping.build.alignment import others_before
from prefgeo.mapping.build.noise_option import with_noise_as_column
from prefgeo.mapping.fitting import fit
from prefgeo.mapping.keywords import FitOptions, PredictOptions
from prefgeo.mapping.output.export import check_map_path, write_map
from prefgeo.mapping.output.report import check_report_path
from prefgeo.mapping.predict.currents import require_dynamic_height
from prefgeo.mapping.predict.depths import PRESSURE
from prefgeo.mapping.predict.times import days_asked, map_day
from prefgeo.mapping.results.contributions import Contributions
from prefgeo.mapping.results.fit import Fit
from prefgeo.mapping.results.loading import load
from prefgeo.mapping.results.profile_fit import ProfileFit
from prefgeo.mapping.results.windowed_fit import WindowedFit

__all__ = [
    "PRESSURE",
    "Contributions",
    "Fit",
    "FitOptions",
    "PredictOptions",
    "ProfileFit",
    "WindowedFit",
    "check_map_path",
    "check_report_path",
    "days_asked",
    "fit",
    "load",
    "map_day",
    "others_before",
    "require_dynamic_height",
    "with_noise_as_column",
    "write_map",
]
