"""The variance parameters' starts, bounds and weak priors, all in proportion to the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from prefgeo.errors import InputError
from prefgeo.field import Matern, MeshedField, NodeField, Part, winsorised_sd
from prefgeo.inference import Parameter
from prefgeo.mapping.build.defaults import month_of
from prefgeo.measurement import (
    HeavyTailed,
    Likelihood,
    Normal,
    TagDrift,
    TagOffset,
    TrackError,
    usual_interval,
)
from prefgeo.mesh import Mesh
from prefgeo.tracks import Tracks

_WEAK = float(np.log(3))  # a prior's standard deviation: a factor of three


@dataclass(frozen=True, eq=False)
class Priors:
    """Makes parts for `tracks`, from its screened `values` and their `anomalies` from the mean as it starts."""

    tracks: Tracks
    values: np.ndarray
    anomalies: np.ndarray
    heavy_tails: bool

    def fields(self, materns: Sequence[Matern], meshes: Sequence[Mesh], stationary: bool) -> list[Part]:
        """The data seldom settle how several fields share the variance, so these get priors. A lone one does not."""
        xy, several = self.tracks.xy, len(materns) > 1
        across, any_on_nodes = self.tracks.extent, any(matern.on_nodes for matern in materns)
        made: list[Part] = []
        for index, (matern, mesh) in enumerate(zip(materns, meshes, strict=True)):
            name, edge = f"field{index + 1 if index else ''}", mesh.edge_at(xy)
            start = (
                across / 12 / 4**index
                if several
                else max(_rough_scale(self.tracks.domain.embed(xy), self.anomalies), edge)
            )
            sd = self._sd(f"{name}_sd", 0.5 if any_on_nodes and several else 1.5**-index, several)
            if matern.on_nodes:
                bounds = (across / 1e4, 3 * across)
            else:  # past a hundred edges, rounding error swamps the precision matrix
                bounds = (min(edge, start) / 10, max(min(3 * across, 100 * edge), edge))
            scale = _positive(f"{name}_scale", start, self.tracks.length_unit, bounds, several)
            scale = _with_prior(scale, matern.scale_prior)
            if matern.on_nodes:
                time = (
                    self._time(f"{name}_time", matern.time_prior or (month_of(self.tracks), 4.0))
                    if matern.changing
                    else None
                )
                stretch = None if stationary else _stretch(f"{name}_stretch")
                made.append(NodeField(name, int(matern.smoothness), mesh, sd, scale, time, stretch=stretch))
            else:
                made.append(MeshedField.of(matern, name, mesh, sd, scale, curved=any_on_nodes))
        return made

    def default_fields(
        self, materns: Sequence[Matern], meshes: Sequence[Mesh], stationary: bool, *, has_atlas: bool
    ) -> list[Part]:
        """The field that lasts, those that change, and a change common to the whole area."""
        lasting, *changing = self.fields(materns, meshes, stationary)
        if has_atlas and isinstance(lasting, MeshedField):
            # What an atlas leaves to last is small and broad. Any freer, this field takes slow eddies for its own.
            sd = _with_prior(lasting.sd, (lasting.sd.start / 2, 2.0))
            lasting = replace(
                lasting, sd=sd, scale=_with_prior(lasting.scale, (1.5 * lasting.scale.start, 1.4))
            )
        # Any freer, a few tags' own errors can pass for a common change that lasts two days.
        time = self._time("common_time", (month_of(self.tracks) / 2, 2.0))
        common = NodeField("common", 2, meshes[0], self._sd("common_sd", 1 / 3), None, time, neighbours=4)
        return [lasting, *changing, common]

    def track_error(self) -> TrackError:
        tracks = self.tracks
        interval, length = usual_interval(tracks), tracks.extent / 50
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

    def tag_drift(self, least: float) -> TagDrift:
        """`least` is the size that is expected of the sensors, whatever the values' spread."""
        if len(self.tracks.names) < 2 or np.isnan(usual_interval(self.tracks)):
            raise InputError("tag_drift needs at least two tags, with values at several times. Leave it out.")
        time = self._time("tag_drift_time", (3 * month_of(self.tracks), 2.0))
        return TagDrift(
            self.tracks,
            self._sd("tag_drift_sd", max(1 / 5, least / self.spread)),
            time,
            step=month_of(self.tracks) / 30,
        )

    def tag_offset(self) -> TagOffset:
        if len(self.tracks.names) < 2:
            raise InputError(
                "tag_offset needs at least two tags: one tag's offset is just the mean. Leave it out."
            )
        return TagOffset(self.tracks, self._sd("tag_offset_sd", 1 / 10))

    def noise(self, *, with_prior: bool = True) -> Likelihood:
        return self._likelihood(self._sd("noise_sd", 1 / 5, with_prior))

    def other_noise(self, name: str) -> Likelihood:
        return self._likelihood(self._sd(f"noise_sd[{name}]", 1 / 3))

    @cached_property
    def spread(self) -> float:
        spread = winsorised_sd if self.heavy_tails else np.nanstd
        return float(max(spread(self.anomalies), 0.05 * spread(self.values)) or np.nanstd(self.values))

    def _likelihood(self, sd: Parameter) -> Likelihood:
        return HeavyTailed(sd) if self.heavy_tails else Normal(sd)

    def _sd(self, name: str, share: float, with_prior: bool = True) -> Parameter:
        start = share * self.spread
        return _positive(name, start, self.tracks.units, (1e-3 * start, 1e3 * start), with_prior)

    def _time(self, name: str, prior: tuple[float, float]) -> Parameter:
        return _with_prior(
            _positive(name, prior[0], self.tracks.time_unit, (prior[0] / 1e4, 1e5 * prior[0])), prior
        )


def _stretch(name: str) -> Parameter:
    return _with_prior(_positive(name, 1.0, "", (0.05, 20.0)), (1.0, 1.4))


def _with_prior(parameter: Parameter, prior: tuple[float, float] | None) -> Parameter:
    """A user's median and factor, if there are any, in place of its own."""
    if prior is None:
        return parameter
    return replace(parameter, start=float(prior[0]), prior=(float(np.log(prior[0])), float(np.log(prior[1]))))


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
