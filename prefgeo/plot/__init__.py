"""Figures from plain xarray and pandas objects. Each returns a matplotlib Figure, and imports matplotlib only then."""

from prefgeo.plot.basemap import Basemap as Basemap
from prefgeo.plot.basemap import degrees_label as degrees_label
from prefgeo.plot.currents import plot_currents as plot_currents
from prefgeo.plot.forest import plot_forest
from prefgeo.plot.maps import animate_map, plot_map
from prefgeo.plot.panels import plot_panels
from prefgeo.plot.panels import plot_residency as plot_residency
from prefgeo.plot.predictions import below_floor as below_floor
from prefgeo.plot.predictions import by_variable as by_variable
from prefgeo.plot.predictions import dated as dated
from prefgeo.plot.predictions import time_in_words as time_in_words
from prefgeo.plot.predictions import when_in_words as when_in_words
from prefgeo.plot.residuals import plot_residuals
from prefgeo.plot.section import plot_section
from prefgeo.plot.states import plot_states
from prefgeo.plot.style import FIGURE_SUFFIXES as FIGURE_SUFFIXES
from prefgeo.plot.style import check_figure_path as check_figure_path
from prefgeo.plot.style import save_animation as save_animation
from prefgeo.plot.style import save_figure as save_figure
from prefgeo.plot.style import symbol as symbol
from prefgeo.plot.tags import plot_tags as plot_tags
from prefgeo.plot.traces import plot_traces
from prefgeo.plot.track import plot_track
from prefgeo.plot.validation import plot_comparison as plot_comparison
from prefgeo.plot.validation import plot_cross_validation as plot_cross_validation
from prefgeo.plot.validation import plot_score_differences as plot_score_differences
from prefgeo.plot.web import Shown as Shown
from prefgeo.plot.web import map_viewer as map_viewer
from prefgeo.plot.web import web_page as web_page

# The other names above serve prefgeo's own packages, and are not public.
__all__ = [
    "animate_map",
    "plot_forest",
    "plot_map",
    "plot_panels",
    "plot_residuals",
    "plot_section",
    "plot_states",
    "plot_traces",
    "plot_track",
]
