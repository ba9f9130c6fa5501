"""From each component's results to those of a quantity in the water column."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo import progress
from prefgeo.errors import InputError, warn
from prefgeo.field import Points
from prefgeo.mapping import gradients, prediction
from prefgeo.mapping.area_means import weighted_sum
from prefgeo.mapping.export import PRESSURE
from prefgeo.mapping.grids import require_few
from prefgeo.mapping.prediction import Label, Moments
from prefgeo.mapping.profiles.parents import ANOMALY, SHARES
from prefgeo.mapping.profiles.quantities import Quantity
from prefgeo.mapping.profiles.water_column import WaterColumn
from prefgeo.mapping.targets import Targets, Where
from prefgeo.tracks import Profiles, depths_of

_STEP = 1e-3  # in temperature or salinity, over which a quantity is differenced


class Depths(NamedTuple):
    """Each result is a sum over `pressures` (results, terms, places or 1), by `weights` (terms)."""

    pressures: np.ndarray
    weights: np.ndarray
    coords: dict[str, Any]

    @classmethod
    def asked(cls, column: WaterColumn, depth: Any) -> Self:
        """One depth, a list of them, a slice for the mean over a layer, or None for those fitted."""
        if isinstance(depth, slice):
            layer = cls.layer(column, depth.start, depth.stop)
            return layer._replace(weights=layer.weights / layer.weights.sum())
        if column.depths[0] is None:
            if depth is not None:
                raise InputError(
                    "This fit is of the surface alone. Leave depth out, or read with a list of depths."
                )
            return cls(np.zeros((1, 1, 1)), np.ones(1), {})
        given = np.asarray(column.depths if depth is None else depth)
        if given.dtype.kind not in "fiu" or given.ndim > 1 or not given.size or not column.holds(given).all():
            raise InputError(
                f"depth must be from {column.depths[0]:g} to {column.depths[-1]:g} dbar, where the fit has levels: "
                f"a number, a list, or slice(top, bottom) for a mean. Got {depth!r}."
            )
        coordinate = xr.Variable(["depth"][: given.ndim], given.astype(float), PRESSURE)
        return cls(given.astype(float).reshape(-1, 1, 1), np.ones(1), {"depth": coordinate})

    @classmethod
    def layer(cls, column: WaterColumn, top: float | None, bottom: float | None) -> Self:
        """The integral over pressure."""
        top, bottom = column.ends(top, bottom)
        pressures, thickness = column.quadrature(top, bottom)
        coords = {
            f"layer_{end}": xr.Variable(
                (), float(depth), {"long_name": f"{end} of the layer", "units": "dbar"}
            )
            for end, depth in (("top", top), ("bottom", bottom))
        }
        return cls(pressures[None, :, None], thickness, coords)

    @property
    def dims(self) -> tuple[str, ...]:
        return ("depth",) if "depth" in self.coords and self.coords["depth"].dims == ("depth",) else ()

    @property
    def words(self) -> str:
        """To follow a quantity's name."""
        if "layer_top" in self.coords:
            return " from {:g} to {:g} dbar".format(*(each.item() for each in self.coords.values()))
        return (
            f" at {self.coords['depth'].item():g} dbar"
            if self.coords and not self.coords["depth"].ndim
            else ""
        )

    def arranged(self, by_result: np.ndarray) -> np.ndarray:
        """Without the first axis, unless depth is a dimension."""
        return by_result if self.dims else by_result[0]


@dataclass(frozen=True, eq=False)
class Mixing:
    """A water column, and the places, times and depths at which it is asked about."""

    column: WaterColumn
    targets: Targets
    depths: Depths

    @classmethod
    def of(cls, column: WaterColumn, where: Where, depth: Any) -> Self:
        at = where.at.to_long() if isinstance(where.at, Profiles) else where.at
        own = None
        if isinstance(at, pd.DataFrame) and depth is None and column.depths[0] is not None:
            own = depths_of(at)
        depths = depth if isinstance(depth, Depths) else Depths.asked(column, depth)
        targets = Targets.of(column.whole, where._replace(at=at))
        if own is not None:
            if outside := (~column.holds(own)).sum():
                warn(f"{outside:,} of {len(own):,} places lie above or below the depths fitted, and are NaN.")
            by_result = np.tile(own, len(targets.used) // len(own))
            targets = targets.within(column.holds(by_result))
            coords = {"depth": xr.Variable("point", own, PRESSURE)}
            depths = Depths(by_result[None, None, targets.used], np.ones(1), coords)
        require_few(len(targets.used) * len(depths.pressures))
        template = targets.template.assign_coords(depths.coords)
        return cls(column, replace(targets, template=template), depths)

    def label(self, quantity: Quantity) -> Label:
        return quantity.label._replace(name=quantity.label.name + self.depths.words)

    def moments(self, quantities: Sequence[Quantity], **options: bool) -> list[Moments]:
        """Those of a quantity that is not linear come from its slopes at the estimate."""
        own = self._own_moments(**options)
        values = self._values(own.mean, own.atlas) + self._from_own_casts()
        found = []
        for quantity in quantities:
            results = [self._result(quantity, pressures, values, own) for pressures in self.depths.pressures]
            found.append(
                Moments(*(self.depths.arranged(np.array(each)) for each in zip(*results, strict=True)))
            )
        return found

    def draws(self, quantities: Sequence[Quantity], count: int, seed: Any, fine: bool) -> list[np.ndarray]:
        """For each quantity, (draw, [depth], places)."""
        column, targets, rng = self.column, self.targets, np.random.default_rng(seed)
        width = max(len(column.fits) + len(column.bulges), len(quantities) * len(self.depths.pressures))
        prediction.require_few_draws(count, width * len(targets.used), targets)
        own = [
            prediction.draws(fit._mapped, fit.posterior, targets, count, rng, fine)
            for fit in column.own_parts
        ]
        own += [mean + fine * sd * rng.standard_normal(own[0].shape) for mean, sd in column.bulges]
        atlas = self._padded([prediction.atlas_at(fit.model, targets.means) for fit in column.own_parts], 0.0)
        of_casts = self._from_own_casts()
        each_draw = [self._values(drawn, atlas) + of_casts for drawn in np.swapaxes(own, 0, 1)]
        return [
            np.array(
                [
                    self.depths.arranged(
                        np.array([self._sum(quantity, at, values) for at in self.depths.pressures])
                    )
                    for values in each_draw
                ]
            )
            for quantity in quantities
        ]

    def gradient(self, variable: str) -> tuple[np.ndarray, np.ndarray]:
        """The bulges are the same everywhere, and so have none."""
        column, count = self.column, len(self.column.fits)
        parts = [gradients.moments(fit._mapped, fit.posterior, self.targets) for fit in column.own_parts]
        means, covariances = (np.array(each) for each in zip(*parts, strict=True))
        atlas = np.array([gradients.of_atlas(fit.model, self.targets.means) for fit in column.own_parts])
        shares = np.einsum("q,rqnk->rnk", self.depths.weights, column.shares(variable, self.depths.pressures))
        shares, loadings = shares[..., :count], shares[..., :count] @ column.loadings[ANOMALY][:count, :count]
        mean = np.einsum("rnk,kni->rni", shares, atlas) + np.einsum("rnk,kni->rni", loadings, means - atlas)
        covariance = np.einsum("rnk,knij->rnij", loadings**2, covariances)
        return self.depths.arranged(mean), self.depths.arranged(covariance)

    def _own_moments(self, **options: bool) -> Moments:
        """Each is (components, places)."""
        found = []
        with progress.bar("Levels", len(self.column.fits), "level") as bar:
            for fit in self.column.own_parts:
                found.append(prediction.moments(fit._mapped, fit.posterior, self.targets, **options))
                bar.update()
        mean, sd = self.column.bulges.T
        of_bulges = Moments._make([mean, sd**2, *np.zeros((5, len(mean))), mean])
        return Moments(*map(self._padded, zip(*found, strict=True), of_bulges))

    def _from_own_casts(self) -> np.ndarray | float:
        means = self.targets.means
        if self.targets.dims[-1] != "point" or means.moments > 1:
            return 0.0
        return self._padded(list(self.column.from_own_cast(means.points)), 0.0)

    def _padded(self, of_levels: Sequence[np.ndarray], of_bulges: Any) -> np.ndarray:
        shape = len(self.column.bulges), len(self.targets.means)
        return np.vstack([*of_levels, np.broadcast_to(np.reshape(of_bulges, (-1, 1)), shape)])

    def _values(self, own: np.ndarray, atlas: np.ndarray) -> np.ndarray:
        """The levels' values and the bulges, from the components'."""
        atlas = np.nan_to_num(atlas)
        return atlas + self.column.loadings[ANOMALY] @ (own - atlas)

    def _result(self, quantity: Quantity, pressures: np.ndarray, values: np.ndarray, own: Moments) -> Moments:
        column, inputs = self.column, self._inputs(quantity, pressures, values)
        slopes = np.zeros(values.T.shape)
        for number, variable in enumerate(quantity.variables):
            up, down = (
                [*inputs[:number], inputs[number] + step, *inputs[number + 1 :]] for step in (_STEP, -_STEP)
            )
            rise = (quantity.function(*up) - quantity.function(*down)) / (2 * _STEP)
            slopes += np.einsum("q,qn,qnk->nk", self.depths.weights, rise, column.shares(variable, pressures))
        squares, of_noise, of_tag = ((slopes @ column.loadings[share]).T ** 2 for share in SHARES)
        needed = np.abs(slopes).sum(axis=0)[:, None] > 0
        return Moments(
            self._sum(quantity, pressures, values),
            np.sum(squares * own.variance, axis=0),
            np.sum(of_noise * own.noise, axis=0),
            np.sum(of_tag * own.of_tag, axis=0),
            np.sum(squares * own.of_fields, axis=0),
            np.sum(squares * own.prior, axis=0),
            (slopes.T * own.unseen_season).any(axis=0),
            self._sum(quantity, pressures, np.where(needed, own.atlas, 0.0)),
        )

    def _sum(self, quantity: Quantity, pressures: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.depths.weights @ quantity.function(*self._inputs(quantity, pressures, values))

    def _inputs(self, quantity: Quantity, pressures: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
        variables = [
            np.einsum("qnk,kn->qn", self.column.shares(name, pressures), values)
            for name in quantity.variables
        ]
        return [*variables, pressures, *self._places]

    @cached_property
    def _places(self) -> Sequence[np.ndarray]:
        xy = self.targets.means.points.xy[:: self.targets.means.moments]
        projection = self.column.whole.tracks.projection
        return projection.to_lonlat(xy) if projection else ()


def area_sum(
    column: WaterColumn, shares: np.ndarray, points: Points, areas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `shares`, the mean and variance of a weighted sum over points.

    A bulge is taken not to average away.
    """
    own = [weighted_sum(fit._mapped, fit.posterior, points, areas) for fit in column.own_parts]
    mean, variance = np.vstack([own, column.bulges ** [1, 2]]).T
    backgrounds = [fit.model.trend.background(points) for fit in column.own_parts]
    atlas = np.r_[[0.0 if each is None else areas @ each for each in backgrounds], 0 * column.bulges[:, 0]]
    loadings = shares @ column.loadings[ANOMALY]
    return shares @ atlas + loadings @ (mean - atlas), loadings**2 @ variance
