"""A fit's parts, in the plain forms that `plot` draws."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from prefgeo.geo import Box
from prefgeo.geo.polygons import clipped, repaired, unwrapped
from prefgeo.mapping.model import Model
from prefgeo.plot import plot_map, plot_residuals
from prefgeo.plot.basemap import Basemap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESIDUALS = {"value": "Values", "step_x": "Steps, x", "step_y": "Steps, y"}


def map_figure(model: Model, prediction: xr.Dataset, title: str | None) -> "Figure":
    tracks, projection, land = model.tracks, model.tracks.projection, model.surface.mesh.land

    def on_the_map(shape: shapely.Geometry) -> shapely.Geometry:
        if projection is None or "lon" not in prediction.dims:
            return shape
        in_degrees = shapely.transform(
            shape.segmentize(10), lambda xy: np.column_stack(projection.to_lonlat(xy))
        )
        west, south, east, north = Basemap.around(prediction["lon"], prediction["lat"]).bounds
        spare = min(1.0, (360 - east + west) / 2)
        return clipped(repaired(unwrapped(in_degrees)), Box(west - spare, south - 1, east + spare, north + 1))

    outlines = model.sampler.outlines(tracks) if model.sampler else {}
    return plot_map(
        prediction,
        tracks=tracks.to_frame().assign(segment=tracks.segment),
        regions={name: on_the_map(shape) for name, shape in outlines.items()},
        land=None if land is None else on_the_map(land),
        title=title,
    )


def residual_figure(residuals: pd.DataFrame) -> "Figure":
    columns = residuals.loc[:, "value":].columns
    return plot_residuals(residuals, {column: _RESIDUALS.get(column, column) for column in columns})
