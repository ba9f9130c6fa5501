"""What is known of the sea before any tag is read, and how it shapes the default parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from prefgeo.atlas import SeaFloor, has_atlas, usual_error
from prefgeo.field import (
    Atlas,
    Covariate,
    CovariateCoordinate,
    Gridded,
    Habitat,
    NodeField,
    Part,
    Points,
    ScaledByUsualError,
    Trend,
)
from prefgeo.geo import Box
from prefgeo.inference import Parameter
from prefgeo.mapping.build.options import Options
from prefgeo.tracks import Tracks, depth_asked

_POWER = Parameter("power[usual_error]", 0.7, bounds=(-1.0, 4.0), prior=(0.7, 0.3))
_FLOOR_SCALE = Parameter("floor_scale", 1.0, "log", bounds=(0.01, 1e3), prior=(0.0, float(np.log(2.5))))
_INCREDIBLE = 3.0  # usual errors
_SHELF, _ABYSS = 100.0, 2000.0  # m
_FINEST, _MOST_CELLS, _SPARE = 1 / 6, 300, 3.0  # degrees, cells across and degrees


@dataclass(frozen=True, eq=False)
class KnownSea:
    """Logarithms of the atlas's usual `error` and of the `floor`'s depth, where they are known."""

    error: Covariate | None = None
    floor: Covariate | None = None

    @classmethod
    def of(
        cls, tracks: Tracks, trend: Trend, floor: SeaFloor | None, reach: np.ndarray, options: Options
    ) -> Self:
        """`tracks` are on the model's scale."""
        if tracks.projection is None:
            return cls()
        box = Box.around(*tracks.projection.to_lonlat(reach))
        isobaths = None
        if floor:
            grid = options.once(("isobaths", box), lambda: Gridded(_floor_grid(floor, box), smooth=True))
            isobaths = Covariate(tracks, "the sea floor", grid)
        if trend.expected is None or not has_atlas(tracks.variable, tracks.units):
            return cls(floor=isobaths)
        error = usual_error(str(tracks.variable), tracks.units, depth_asked(tracks) or 0.0, box)
        if tracks.epoch is None:
            error = (error**2).mean(error.dims[2:]) ** 0.5
        logarithm = Gridded(error.copy(data=np.log(error.values)), smooth=True)
        return cls(Covariate(tracks, "the atlas's usual error", logarithm), isobaths)

    def _may_return_to(self, atlas: Atlas, sampled: Points) -> bool:
        """Not if a user's atlas is so far from the packaged one that it cannot be of this sea."""
        if self.error is None:
            return True
        at_depth = replace(atlas.tracks, depth=depth_asked(atlas.tracks) or 0.0)  # or it would warn again
        packaged = Atlas.of(at_depth, sampled.xy, None)
        misfit = (atlas.at(sampled) - packaged.at(sampled)) / np.exp(self.error.kept_at(sampled))
        return bool(np.sqrt(np.mean(misfit**2)) < _INCREDIBLE)

    def with_limits(self, trend: Trend, sampled: Points, spread: float, *, is_packaged: bool) -> Trend:
        """With a habitat, beyond which it returns to the atlas; or else with slopes that level off."""
        atlas = next((each for each in trend.regressors if isinstance(each, Atlas)), None)
        if atlas is None or not (is_packaged or self._may_return_to(atlas, sampled)):
            return trend.levelling_off(sampled)
        return replace(trend, habitat=Habitat.of(sampled, atlas, self.floor, self.error, spread))

    def shaped(self, parts: Sequence[Part], measured: Points) -> list[Part]:
        """Fields on nodes follow the isobaths. Whatever is ocean, and differs by place, follows the usual error."""
        if self.floor:
            along = [CovariateCoordinate(self.floor, _FLOOR_SCALE)]
            parts = [
                replace(part, coordinates=along) if isinstance(part, NodeField) and part.scale else part
                for part in parts
            ]
        if self.error is None:
            return list(parts)
        # A power that was learnt from a narrow range must not be carried beyond it.
        sampled = self.error.kept_at(measured)
        within = Gridded(self.error.grid.array.clip(sampled.min(), sampled.max()), smooth=True)
        error = replace(self.error, grid=within)
        return [
            ScaledByUsualError(part, error, float(sampled.mean()), _POWER)
            if part.length_scale or part.is_ocean
            else part
            for part in parts
        ]


def _floor_grid(floor: SeaFloor, box: Box) -> xr.DataArray:
    """Smoothed, as eddies feel it. A change counts most on a shelf, and hardly at all in the deep sea."""
    west, south, east, north = np.add(box, [-_SPARE, -_SPARE, _SPARE, _SPARE])
    if east - west > 180:  # it may hold a pole
        east, south, north = west + 360, south - 3 * _SPARE, north + 3 * _SPARE
    axes = {}
    for name, (first, last) in {"lon": (west, east), "lat": (max(south, -90), min(north, 90))}.items():
        count = 2 * min(round((last - first) / _FINEST), _MOST_CELLS)
        axes[name] = first + (np.arange(count) + 0.5) * (last - first) / count
    metres = floor.at(axes["lon"][:, None], axes["lat"])
    smooth = gaussian_filter(np.log((metres + _SHELF) / (metres + _ABYSS)), 2.0, mode="nearest")
    return xr.DataArray(smooth.astype(np.float32), axes, name="floor").coarsen(lon=2, lat=2).mean()
