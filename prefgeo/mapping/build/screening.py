"""Setting aside faulty values, before anything else reads the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_closing

from prefgeo.atlas import FROM_CELSIUS
from prefgeo.field import Part, Points, Regressor, Trend
from prefgeo.geo import on_land
from prefgeo.inference import adjust
from prefgeo.mapping.build import defaults
from prefgeo.mapping.build.priors import Priors
from prefgeo.mapping.model import PriorMean, mean_of
from prefgeo.measurement import (
    MOST_DOUBT,
    DoubtfulRuns,
    Eddy,
    Fault,
    Measurements,
    Record,
    Witnesses,
    fault_chances,
    stuck_values,
)
from prefgeo.tracks import Tracks

_MOST_PASSES = 4  # each finds the faults that a larger one had hidden
_FAR = 7.0  # usual distances from the median, beyond which a value does not shape the first trend
_STRAYS = 3  # fixes in a row that their errors may put at sea, during one stay on land
_FREEZING = (-2.6, -1.5)  # °C, from under an ice shelf to brackish water


class Screened(NamedTuple):
    """The data with their faults marked, and what the rest say: the trend, other means' `starts`, and the priors."""

    data_sets: Sequence[Measurements]
    trend: Trend
    starts: dict[str, float]
    priors: Priors
    doubts: Sequence[Part] = ()


@dataclass(frozen=True, eq=False)
class Screening:
    """The first of `data_sets` is the tracks, and gives the trend. Without `heavy_tails`, every value is kept."""

    data_sets: Sequence[Measurements]
    regressors: Sequence[Regressor]
    fixed: Mapping[str, float]
    heavy_tails: bool

    def with_parts(self, parts: Sequence[Part]) -> Screened:
        """Fit the mean by least squares, and again without the values that may well be faults."""
        data = self.data_sets[0]
        own = PriorMean.of(
            [mean_of(parts, data.points)], [each for part in parts for each in part.prior_parameters()]
        )
        if not self.heavy_tails:
            return self._fitted(np.ones(len(data.points), bool), own)[0]
        is_kept = self._plainly_sound()
        for _ in range(_MOST_PASSES):
            screened, anomalies = self._fitted(is_kept, own)
            anomalies -= np.median(anomalies[is_kept])
            chances = self._chances(0, anomalies, screened.priors.spread)
            if np.array_equal(is_kept, chances < MOST_DOUBT):
                break
            is_kept = chances < MOST_DOUBT
        doubts = DoubtfulRuns.of(data.tracks, self._records[0], anomalies, chances, self._eddy)
        others = [self._of_others(number, screened, parts) for number in range(1, len(self.data_sets))]
        marked = [self._marked(number, each) for number, each in enumerate([chances, *others])]
        return screened._replace(data_sets=marked, doubts=[doubts] if doubts.runs else [])

    def _plainly_sound(self) -> np.ndarray:
        """By the atlas alone, if there is one, since a run of faults can draw a fitted slope to itself."""
        data = self.data_sets[0]
        anomalies = data.values
        for each in self.regressors:
            anomalies = anomalies - each.kept_at(data.points) @ [column.expected for column in each.columns()]
        distances = np.abs(anomalies - np.median(anomalies))
        is_sound = (
            (distances <= _FAR * np.quantile(distances, 0.6)) & ~self._stuck[0] & ~self._records[0].on_land
        )
        return is_sound if len(np.unique(data.values[is_sound])) > 1 else np.ones(len(is_sound), bool)

    def _fitted(self, is_kept: np.ndarray, own: PriorMean) -> tuple[Screened, np.ndarray]:
        """With every value's anomaly from the mean."""
        data, *others = self.data_sets
        points = data.points
        table = np.column_stack([np.ones(len(points)), *(each.kept_at(points) for each in self.regressors)])
        theta = _least_squares(own, table, data.values, is_kept, self.fixed)
        rest = data.values - own.offset - own.design @ theta

        def by_row(of_values: np.ndarray) -> np.ndarray:
            return data.by_row(np.where(is_kept, of_values, np.nan), np.nan)

        tracks = data.screened
        trend = Trend.of(self.regressors, tracks.with_values(by_row(rest)), [each.tracks for each in others])
        anomalies = rest - _as_it_starts(trend, points)
        starts = {each.name: float(each.to_natural(x)) for each, x in zip(own.parameters, theta, strict=True)}
        priors = Priors(tracks, by_row(rest), by_row(anomalies), self.heavy_tails)
        return Screened(self.data_sets, trend, starts, priors), anomalies

    def _of_others(self, number: int, screened: Screened, parts: Sequence[Part]) -> np.ndarray:
        """They may lie where the tracks' trend is poor, so their own spread counts if it is the larger."""
        data = self.data_sets[number]
        mean = PriorMean.of([mean_of([part for part in parts if part.role != "errors"], data.points)])
        theta = [each.to_working(screened.starts.get(each.name, each.start)) for each in mean.parameters]
        anomalies = (
            data.values - _as_it_starts(screened.trend, data.points) - mean.offset - mean.design @ theta
        )
        spread = screened.priors.spread
        return self._chances(number, anomalies, max(spread, 2 * np.median([*np.abs(anomalies), 0, 0])))

    def _chances(self, number: int, anomalies: np.ndarray, sd: float) -> np.ndarray:
        chances = np.ones(len(anomalies))
        free = np.flatnonzero(~self._stuck[number])
        chances[free] = fault_chances(
            self._records[number].subset(free), anomalies[free], sd, self._witnesses
        )
        return chances

    def _marked(self, number: int, chances: np.ndarray) -> Measurements:
        data = self.data_sets[number]
        kinds = [chances < MOST_DOUBT, self._stuck[number], self._records[number].on_land]
        faults = np.select(kinds, [Fault.NONE, Fault.STUCK, Fault.ON_LAND], Fault.GROSS)
        return replace(data, faults=data.by_row(faults, Fault.NONE)) if faults.any() else data

    @cached_property
    def _eddy(self) -> Eddy:
        return defaults.eddy(self.data_sets[0].tracks)

    @cached_property
    def _records(self) -> list[Record]:
        """Each station is a tag of its own."""
        records = []
        first_tag = 0
        for data in self.data_sets:
            tracks, points = data.tracks, data.points
            tag = tracks.animal[points.rows] if data.is_on_tracks else np.arange(len(points))
            days = np.zeros(len(points)) if points.days is None else points.days
            records.append(
                Record(data.values, first_tag + tag, days, self._eddy.places(points), _ashore(data))
            )
            first_tag += len(tracks)
        return records

    @cached_property
    def _stuck(self) -> list[np.ndarray]:
        """By the values as they were read, since a correction would hide their being equal."""
        day = self._eddy.time / 30  # for less, quiet water can hold a sensor's last digit
        return [
            stuck_values(record._replace(values=data.as_read), _at_a_limit(data.tracks, data.as_read), day)
            for data, record in zip(self.data_sets, self._records, strict=True)
        ]

    @cached_property
    def _witnesses(self) -> Witnesses:
        every = Record(*map(np.concatenate, zip(*self._records, strict=True)))
        return Witnesses(every.subset(~np.concatenate(self._stuck)))


def _ashore(data: Measurements) -> np.ndarray:
    tracks = data.tracks
    if tracks.projection is None or not data.is_on_tracks:
        return np.zeros(len(data.points), bool)
    is_ashore = on_land(*tracks.projection.to_lonlat(data.points.xy))
    if is_ashore.mean() >= 0.5:  # these are data of the land
        return np.zeros(len(data.points), bool)
    return is_ashore | binary_closing(is_ashore, np.ones(_STRAYS + 1))


def _at_a_limit(tracks: Tracks, values: np.ndarray) -> np.ndarray:
    """Where sound values repeat: at the freezing point, or at the least that a sensor of another quantity detects."""
    if tracks.variable == "temperature" and tracks.units in FROM_CELSIUS:
        factor, offset = FROM_CELSIUS[tracks.units]
        return np.isin(np.digitize((values - offset) / factor, _FREEZING), 1)
    return (tracks.variable != "salinity") & ((values == 0) | (values == values.min()) & (values > 0))


def _as_it_starts(trend: Trend, points: Points) -> np.ndarray:
    return trend.design(points) @ [each.start for each in trend.parameters]


def _least_squares(
    own: PriorMean, table: np.ndarray, values: np.ndarray, is_kept: np.ndarray, fixed: Mapping[str, float]
) -> np.ndarray:
    """The working values of the parameters of `own`, fitted together with the trend's columns in `table`."""
    parameters = adjust(
        own.parameters, fixed={each.name: fixed[each.name] for each in own.parameters if each.name in fixed}
    )
    theta = np.array([each.to_working(each.start) for each in parameters], float)
    is_free = np.array([not each.fixed for each in parameters], bool)
    if not is_free.any():
        return theta
    both = np.column_stack([values - own.offset - own.design @ theta, own.design[:, is_free]])[is_kept]
    basis = np.linalg.qr(table[is_kept])[0]
    left = both - basis @ (basis.T @ both)
    # What the trend can stand for, but for rounding, is left to the trend.
    left *= np.linalg.norm(left, axis=0) > 1e-8 * np.linalg.norm(both, axis=0)
    theta[is_free] += np.linalg.lstsq(left[:, 1:], left[:, 0])[0]
    return np.clip(theta, *np.transpose([each.working_bounds for each in parameters]))
