"""A web page that needs no other file, and the map in it that has sliders."""

from prefgeo.plot.web.page import web_page
from prefgeo.plot.web.viewer import Shown, map_viewer

__all__ = ["Shown", "map_viewer", "web_page"]
