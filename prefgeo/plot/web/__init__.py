"""A web page that needs no other file, and the map in it that has sliders."""

from prefgeo.plot.web.page import web_page
from prefgeo.plot.web.viewer import map_viewer

__all__ = ["map_viewer", "web_page"]
