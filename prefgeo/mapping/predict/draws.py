"""Draws, which are joint through space, time, depth and variables."""

from collections.abc import Mapping
from copy import deepcopy
from functools import partial
from numbers import Integral

import numpy as np
import xarray as xr

from prefgeo import threads
from prefgeo.errors import InputError
from prefgeo.inference import plain_numerics
from prefgeo.mapping.levels.level import Level, Solved
from prefgeo.mapping.predict.grids import MAX_CELLS
from prefgeo.mapping.predict.mixing import Mixing
from prefgeo.mapping.predict.moments import Moments, atlas_at, moments, unresolved
from prefgeo.mapping.predict.possible_draws import PossibleDraws
from prefgeo.mapping.predict.quantities import Quantity
from prefgeo.mapping.predict.targets import Means, Targets
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.typing import Seed

_MOST_NUMBERS = 8 * MAX_CELLS
_MOST_POINTS_ON_NODES = 2_000_000  # what the nodes leave out is drawn at them all together
_NUMBERS_AT_ONCE = 10_000_000


def draws(
    column: WaterColumn,
    quantities: Mapping[str, Quantity],
    targets: Targets,
    count: int,
    seed: Seed,
    fine: bool,
) -> dict[str, xr.DataArray]:
    depth_count = len(targets.depths.pressures)
    width = len(quantities) * depth_count
    by_place = len(column.levels) + len(column.curvatures)
    _require_few(column, targets, count, max(width, by_place))
    rng = np.random.default_rng(seed)
    results = targets.defined
    means = targets.means(results)
    # The quantities overwrite the components that they are made of, so that there is only one large array.
    drawn = np.full((count, max(width, by_place), len(targets)), np.nan)
    has_limits = len(means) and any(map(column.is_sea_water, column.variables))

    def draw(number: int, level: Level) -> list[np.ndarray]:
        solved = level.around(means.points)
        _draw_level(solved, means, drawn[:, number], results, rng, fine)
        find = partial(moments, solved, observation=False, parameter_uncertainty=True)
        return means.in_batches(find) if has_limits else []

    of_levels = list(filter(None, column.of_own_parts(draw)))
    for number, (mean, sd) in enumerate(column.curvatures, len(column.levels)):
        drawn[:, number, results] = mean + fine * sd * rng.standard_normal((count, len(results)))
    bias_sds = column.constants[len(column.curvatures) :, 1, None]
    biases = np.zeros((count, *bias_sds.shape))
    if bias_sds.any():
        biases = bias_sds * rng.standard_normal(biases.shape)

    for batch in threads.slices(len(results), _NUMBERS_AT_ONCE // 40 // max(drawn.shape[1], means.moments)):
        some = results[batch]
        mixing = Mixing(column, means[batch], targets.depths_of(some), of_casts="point" in targets.dims)
        atlas = np.array([atlas_at(model, mixing.means) for model in column.own_models])
        own_moments = [np.array([each[batch] for each in kind]) for kind in zip(*of_levels, strict=True)]
        made_possible = PossibleDraws(mixing, Moments(*own_moments)) if of_levels else np.asarray
        for run in _runs(count, len(some) * drawn.shape[1] * len(targets.depths.weights)):
            own = np.hstack([drawn[run, :by_place, some], np.repeat(biases[run], len(some), axis=2)])
            values = made_possible(mixing.values(own, atlas))
            drawn[run, :width, some] = np.hstack(
                [each.transform.back(mixing.sums(each, values)) for each in quantities.values()]
            )
    if 2 * width <= drawn.shape[1]:
        drawn = drawn[:, :width].copy()
    arrays = {}
    for number, (name, quantity) in enumerate(quantities.items()):
        own = drawn[:, number * depth_count :][:, :depth_count]
        array = targets.shaped(own, "draw", **quantity.label_at(targets).attrs())
        arrays[name] = array.assign_coords(quantity.coords)
    return arrays


def _require_few(column: WaterColumn, targets: Targets, count: int, width: int) -> None:
    if not (isinstance(count, Integral) and 1 <= count <= _MOST_NUMBERS / (width * len(targets))):
        raise InputError(
            f"Cannot make {count!r} draws of {len(targets):,} places. Ask for fewer, or a coarser grid."
        )
    most = _MOST_POINTS_ON_NODES if any(part.node_scales for part in column.whole.parts) else MAX_CELLS
    if (points := len(targets.defined) * targets.moments) > most:
        raise InputError(
            f"These draws would be joint over {points:,} places and times; the limit is {most:,}. "
            "Ask for fewer dates, or a coarser grid."
        )


def _draw_level(
    solved: Solved, means: Means, out: np.ndarray, results: np.ndarray, rng: np.random.Generator, fine: bool
) -> None:
    """Fill the columns `results` of `out`, whose rows are the draws."""
    model, posterior = solved
    if not len(means):
        return
    independent = [part for part in model.parts if part.unresolved_root(means.points[:1]) is None]
    fine_sd = np.zeros(len(means))
    batches = means.batches()
    runs = _runs(len(out), max(len(means.points) // len(batches), len(posterior.mode)))
    for batch in batches:
        some = means[batch]
        surface = some.of(model.surface.at(some.points))
        # Every batch of places must see the same latent values, and so the same random numbers.
        stream = rng if batch is batches[-1] else deepcopy(rng)
        for run in runs:
            out[run, results[batch]] = posterior.draw(surface, run.stop - run.start, stream)
        if fine:
            resolved = posterior.variance(surface, parameter_uncertainty=False)
            fine_sd[batch] = np.sqrt(
                unresolved(independent, model, posterior.estimates.values, some, resolved)
            )
    runs = _runs(len(out), len(means.points) + len(posterior.mode))
    for part in model.parts:
        if not any(part is each for each in independent):
            root = part.unresolved_root(some.points if len(batches) == 1 else means.points[:])
            assert root is not None
            for run in runs:
                white = rng.standard_normal((root.shape[1], run.stop - run.start))
                with plain_numerics():
                    out[run, results] += means.mean(root.matmat(white)).T
            del root
    for run in runs if fine else ():
        out[run, results] += fine_sd * rng.standard_normal((run.stop - run.start, len(means)))


def _runs(count: int, size: int) -> list[slice]:
    """Of the draws, so that arrays with `size` numbers for each stay small."""
    return threads.slices(count, max(_NUMBERS_AT_ONCE // max(size, 1), 1))
