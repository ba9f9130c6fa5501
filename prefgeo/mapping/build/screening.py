"""Setting aside wild positions and gross values, before anything else reads the data."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from prefgeo.errors import warn
from prefgeo.field import Part, Points, Regressor, Trend
from prefgeo.inference import adjust
from prefgeo.mapping.build.priors import Priors
from prefgeo.mapping.model import PriorMean, mean_of
from prefgeo.measurement import follows_on_track
from prefgeo.tracks import Tracks, in_own_plane, wild_positions

_MOST_PASSES = 4  # each finds the errors that a larger one had hidden


def without_wild_positions(
    tracks: Tracks, others: Mapping[str, Tracks]
) -> tuple[Tracks, dict[str, Tracks], pd.DataFrame | None]:
    """With the rows that were dropped, if any were."""
    tracks, dropped = _without_wild_positions(tracks, "tracks")
    wild = [dropped]
    kept = {}
    for name, data in others.items():
        kept[name], dropped = _without_wild_positions(data, name)
        wild.append(dropped)
    return tracks, kept, pd.concat(wild) if any(map(len, wild)) else None


def _without_wild_positions(tracks: Tracks, name: str) -> tuple[Tracks, pd.DataFrame]:
    """The other fixes, in a plane that suits them; and the rows dropped."""
    wild = wild_positions(tracks)
    rows = tracks.places().assign(value=tracks.values, data=name)[wild]
    if not wild.any():
        return tracks, rows
    warn(
        f"{wild.sum():,} of {len(tracks):,} fixes of the {name} lie too far from the rest to be true, and were "
        "dropped. The fit's outliers() lists them."
    )
    report = deepcopy(tracks.report)
    report.drop(tracks.to_frame(), wild, "at wild positions")
    return in_own_plane(replace(tracks.subset(~wild), report=report)), rows


class Screened(NamedTuple):
    """The rows whose values are `gross`, and what the rest say: the trend, other means' `starts`, and the priors."""

    gross: np.ndarray
    trend: Trend
    starts: dict[str, float]
    priors: Priors


class Screening(NamedTuple):
    """`values` are those of the tracks' rows, on the model's scale."""

    tracks: Tracks
    values: np.ndarray
    others: Sequence[Tracks]
    regressors: Sequence[Regressor]
    fixed: Mapping[str, float]
    heavy_tails: bool
    stations: bool

    def with_parts(self, parts: Sequence[Part]) -> Screened:
        """Fit the mean by least squares, and again without the values that the likelihood finds gross."""
        points = Points.measured_in(self.tracks)
        joined = follows_on_track(self.tracks, stations=self.stations)
        own = PriorMean.of(
            [mean_of(parts, points)], [each for part in parts for each in part.prior_parameters()]
        )
        gross = np.zeros(len(self.tracks), bool)
        for _ in range(_MOST_PASSES):
            screened, anomalies = self._without(gross, own, points)
            gross = np.zeros(len(self.tracks), bool)
            gross[points.rows] = screened.priors.noise().gross_errors(
                self.values[points.rows], anomalies, joined
            )
            if np.array_equal(gross, screened.gross):
                break
        return screened

    def _without(self, gross: np.ndarray, own: PriorMean, points: Points) -> tuple[Screened, np.ndarray]:
        """With every value's anomaly from the mean."""
        values = self.values[points.rows]
        is_kept = ~gross[points.rows]
        table = np.column_stack([np.ones(len(points)), *(each.kept_at(points) for each in self.regressors)])
        theta = _least_squares(own, table, values, is_kept, self.fixed)
        rest = values - own.offset - own.design @ theta

        def by_row(of_values: np.ndarray) -> np.ndarray:
            rows = np.full(len(self.tracks), np.nan)
            rows[points.rows] = np.where(is_kept, of_values, np.nan)
            return rows

        trend = Trend.of(self.regressors, self.tracks.with_values(by_row(rest)), self.others)
        anomalies = rest - trend.design(points) @ [each.start for each in trend.parameters]
        starts = {each.name: float(each.to_natural(x)) for each, x in zip(own.parameters, theta, strict=True)}
        priors = Priors(self.tracks, by_row(rest), by_row(anomalies), self.heavy_tails)
        return Screened(gross, trend, starts, priors), anomalies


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
