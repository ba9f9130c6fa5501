"""The variance parameters' starts, bounds and weak priors, all in proportion to the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from prefgeo.errors import InputError
from prefgeo.field import Matern, MeshedField, Part
from prefgeo.inference import Parameter
from prefgeo.measurement import Measurements, Normal, TagOffset, TrackError, usual_interval
from prefgeo.mesh import Mesh, extent
from prefgeo.tracks import Tracks

_WEAK = float(np.log(3))  # a prior's standard deviation: a factor of three


@dataclass(frozen=True, eq=False)
class Priors:
    """Makes parts for `tracks`, whose values differ by `anomalies` from the trend as it starts."""

    tracks: Tracks
    anomalies: np.ndarray

    def fields(self, materns: Sequence[Matern], meshes: Sequence[Mesh]) -> list[Part]:
        """The data seldom settle how several fields share the variance, so these get priors. A lone one does not."""
        xy, several = self.tracks.xy, len(materns) > 1
        across = extent(xy)
        made: list[Part] = []
        for index, (matern, mesh) in enumerate(zip(materns, meshes, strict=True)):
            edge = mesh.edge_at(xy)
            start = across / 12 / 4**index if several else max(_rough_scale(xy, self.anomalies), edge)
            # Past a hundred edges, rounding error swamps the precision matrix.
            bounds = (min(edge, start) / 10, max(min(3 * across, 100 * edge), edge))
            scale = _positive("scale", start, self.tracks.length_unit, bounds, several)
            sd = self._sd("sd", 1.5**-index, several)
            made.append(MeshedField.of(matern, f"field{index + 1 if index else ''}", mesh, sd, scale))
        return made

    def track_error(self) -> TrackError:
        tracks = self.tracks
        interval, length = usual_interval(tracks), extent(tracks.xy) / 50
        if np.isnan(interval):
            raise InputError(
                "track_error needs several values at different times on a track. Set track_error=False."
            )
        return TrackError(
            tracks,
            self._sd("track_error_sd", 1 / 4),
            _positive("track_error_time", 10 * interval, tracks.time_unit, (interval / 10, 1e4 * interval)),
            _positive("track_error_length", length, tracks.length_unit, (length / 1e3, 1e3 * length)),
        )

    def tag_offset(self) -> TagOffset:
        if len(self.tracks.names) < 2:
            raise InputError(
                "tag_offset needs at least two tags: one tag's offset is just the mean. Leave it out."
            )
        return TagOffset(self.tracks, self._sd("tag_offset_sd", 1 / 10))

    def measurements(self, *, with_prior: bool) -> Measurements:
        return Measurements(self.tracks, Normal(self._sd("noise_sd", 1 / 5, with_prior)))

    def other_measurements(self, name: str, data: Tracks) -> Measurements:
        return Measurements(data, Normal(self._sd(f"noise_sd[{name}]", 1 / 3)))

    def _sd(self, name: str, share: float, with_prior: bool = True) -> Parameter:
        start = share * float(max(np.nanstd(self.anomalies), 0.05 * np.nanstd(self.tracks.values)))
        return _positive(name, start, self.tracks.units, (1e-3 * start, 1e3 * start), with_prior)


def _positive(
    name: str, start: float, unit: str, bounds: tuple[float, float], with_prior: bool = True
) -> Parameter:
    return Parameter(
        name, start, "log", unit, bounds=bounds, prior=(float(np.log(start)), _WEAK) if with_prior else None
    )


def _rough_scale(xy: np.ndarray, anomalies: np.ndarray) -> float:
    """From a variogram of ever further neighbours: correlation has halved at about two scales."""
    xy, anomalies = xy[np.isfinite(anomalies)], anomalies[np.isfinite(anomalies)]
    sample, ranks = (
        slice(None, None, -(-len(xy) // 300)),
        np.unique(np.geomspace(2, len(xy) / 2, 20).astype(int)),
    )
    distances, neighbours = KDTree(xy).query(xy[sample], ranks[ranks <= 2000])
    semivariance = 0.5 * np.mean((anomalies[neighbours] - anomalies[sample, None]) ** 2, axis=0)
    half = (semivariance[0] + anomalies.var()) / 2
    return float(np.interp(half, np.maximum.accumulate(semivariance), np.median(distances, axis=0))) / 2
