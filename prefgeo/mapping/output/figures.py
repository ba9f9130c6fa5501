"""A fit's parts, in the plain forms that `plot` draws."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.geo import Box, clipped, repaired, unwrapped
from prefgeo.inference import Z95
from prefgeo.mapping.build.defaults import month_of
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.sea_bed import FLOOR, floor_at
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.plot import Basemap, animate_map, dated, plot_map, plot_panels, plot_residuals, plot_tags

if TYPE_CHECKING:
    from matplotlib.animation import Animation
    from matplotlib.figure import Figure

_RESIDUALS = {"value": "Values", "step_x": "Steps, x", "step_y": "Steps, y"}


def map_figure(column: WaterColumn, prediction: xr.Dataset, title: str | None) -> "Figure":
    if "time" in prediction.dims:
        raise InputError("This prediction has several times. Select one with .sel(time=...), or animate it.")
    fixes_of = partial(_marked_fixes, column)
    return plot_map(
        with_floor(column, prediction), tracks=fixes_of, title=title, **shapes(column.whole, prediction)
    )


def map_animation(column: WaterColumn, prediction: xr.Dataset, title: str | None) -> "Animation":
    fixes_of = partial(_marked_fixes, column)
    return animate_map(
        with_floor(column, prediction), tracks=fixes_of, title=title, **shapes(column.whole, prediction)
    )


def with_floor(column: WaterColumn, maps: xr.Dataset) -> xr.Dataset:
    """With the coordinate `floor`, by which a figure knows why a cell has no value."""
    projection = column.whole.tracks.projection
    if projection is None or not {"lon", "lat"} <= set(getattr(maps, "dims", ())):
        return maps
    lon, lat = np.meshgrid(maps["lon"], maps["lat"])
    floor = floor_at(column, projection.to_plane(lon.ravel(), lat.ravel()), maps)
    return (
        maps if floor is None else maps.assign_coords(floor=(("lat", "lon"), floor.reshape(lon.shape), FLOOR))
    )


def local_parameters_figure(model: Model, local: xr.Dataset) -> "Figure":
    panels = {name: local[name] for name in model.differing_by_place}
    if not panels:
        raise InputError("In this fit no parameter differs by place. Its summary has their values.")
    return plot_panels(panels, shared=False)


def preference_figure(model: Model, effect: xr.Dataset, title: str | None) -> "Figure":
    panels = {"Correction, which is in the map": effect["correction"], "Its standard deviation": effect["sd"]}
    heading = title or dated(effect["correction"].long_name, effect)
    return plot_panels(panels, tracks=fixes(model), centred=True, title=heading)


def tags_figure(column: WaterColumn, tags: pd.DataFrame) -> "Figure":
    return plot_tags(
        {name: tags.loc[name] if column.has_depth_axis else tags for name in column.variables}, Z95
    )


def fixes(model: Model) -> pd.DataFrame:
    """Stations have no times, and so no lines."""
    table = model.tracks.places().assign(segment=model.tracks.segment)
    return table.drop(columns="time") if model.measurements.stations else table


def near_in_time(model: Model) -> float | None:
    """How far from a map's time a fix is still drawn bold, if the fields change."""
    return month_of(model.tracks) / 3 if any(part.time_scale for part in model.parts) else None


def _marked_fixes(column: WaterColumn, one_map: xr.Dataset) -> pd.DataFrame:
    """Among several levels, only the fixes that reach the map's own."""
    model = nearest_level(column, one_map)
    tracks = model.tracks
    table = fixes(model)
    reach = near_in_time(model)
    if "time" in one_map.coords and reach is not None:
        ends = [one_map.get(name, one_map["time"]).values[()] for name in ("period_start", "period_end")]
        start, end = tracks.days_of(ends)
        table["near"] = (start - reach <= tracks.days) & (tracks.days <= end + reach)
    return table[np.isfinite(tracks.values)] if column.has_depth_axis else table


def nearest_level(column: WaterColumn, one_map: xr.Dataset) -> Model:
    name = str(one_map.attrs.get("variable"))
    variable = name if name in column.variables else column.variables[0]
    depth = column.depths[0]
    if depth is not None and "depth" in one_map.coords:
        depth = min(column.depths, key=lambda each: abs(each - float(one_map["depth"])))
    return column.models[column.index(variable, depth)]


def shapes(model: Model, prediction: xr.Dataset) -> dict[str, Any]:
    projection, land = model.tracks.projection, model.surface.mesh.land

    def on_the_map(shape: shapely.Geometry) -> shapely.Geometry:
        if projection is None or "lon" not in prediction.dims:
            return shape
        in_degrees = shapely.transform(
            shape.segmentize(10), lambda xy: np.column_stack(projection.to_lonlat(xy))
        )
        west, south, east, north = Basemap.around(prediction["lon"], prediction["lat"]).bounds
        spare = min(1.0, (360 - east + west) / 2)
        return clipped(repaired(unwrapped(in_degrees)), Box(west - spare, south - 1, east + spare, north + 1))

    if projection and projection.is_global:
        land = None  # it surrounds the one place that has no coordinates, and the world's is drawn anyway
    outlines = model.sampler.outlines(model.tracks) if model.sampler else {}
    regions = {name: on_the_map(shape) for name, shape in outlines.items()}
    return {"regions": regions, "land": None if land is None else on_the_map(land)}


def residual_figure(residuals: pd.DataFrame) -> "Figure":
    columns = residuals.loc[:, "value":].columns
    return plot_residuals(residuals, {column: _RESIDUALS.get(column, column) for column in columns})
