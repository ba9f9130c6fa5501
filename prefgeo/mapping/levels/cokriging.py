"""Fitting the levels in turn, each given those beside it. See docs/model.md."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from prefgeo import progress, threads
from prefgeo.errors import InputError, warn
from prefgeo.field import Points
from prefgeo.mapping.build.alignment import by_name, in_frame_of, levels_read
from prefgeo.mapping.build.assembly import built
from prefgeo.mapping.build.options import Options
from prefgeo.mapping.build.scale import transform_for
from prefgeo.mapping.levels.fitting import fit_level
from prefgeo.mapping.levels.level import Level, levels_at_once
from prefgeo.mapping.levels.parents import Parent, Shares
from prefgeo.mapping.levels.shares import shares_of
from prefgeo.mapping.model import Model
from prefgeo.parallel import Workers
from prefgeo.tracks import Profiles, Tracks

logger = logging.getLogger("prefgeo")

_NEARLY_ALL = 0.9  # the casts that lack the first level do not inform it


class Key(NamedTuple):
    depth: Any
    variable: str


def fit_levels(profiles: Profiles, options: Options, workers: Workers) -> tuple[list[Level], int]:
    """By variable and then depth; and which of them the sampler sees."""
    own_options = options.by_variable(profiles.variables)
    tracks = {Key(data.depth, str(data.variable)): data for data in profiles.levels()}
    for data in tracks.values():
        data.require_values()
    sensed = _sensed(profiles, options.responds_to)
    others = _others_by_level(profiles, options.others)
    every_set = [profiles, *(data for named in others.values() for data in named.values())]
    transforms = {
        name: transform_for(
            [data for key in tracks if key.variable == name for data in (tracks[key], *others[key].values())],
            own,
        )
        for name, own in own_options.items()
    }
    order = _parents_in_order(profiles, sensed if options.sampler_for(tracks[sensed]) else None)
    levels: dict[Key, Level] = {}
    shares: dict[Key, Shares] = {}
    begun: list[Key] = []

    def prepare(key: Key) -> Callable[[], None]:
        covariates = [partial(Parent.of, levels[each].model, shares[each]) for each in order[key]]
        own = own_options[key.variable]
        model = built(
            tracks[key],
            others[key],
            own,
            covariates,
            with_sampler=key == sensed,
            transform=transforms[key.variable],
        )
        begun.append(key)
        logger.info("Level %d of %d: %s", len(begun), len(tracks), model.quantity)
        return partial(fit, key, model if key == sensed else _own_fixed(model))

    def fit(key: Key, model: Model) -> None:
        level = levels[key] = fit_level(model, options, workers)
        level.release()
        if any(key in each for each in order.values()):
            shares[key] = shares_of(level, _casts(level.model.tracks, every_set), workers)
        bar.update()

    rows = max(len(tracks[key]) + sum(map(len, others[key].values())) for key in tracks)
    with progress.bar("Levels", len(tracks), "level") as bar:
        threads.when_ready(order, prepare, min(len(profiles.variables), levels_at_once(rows, workers)))
    return [levels[key] for key in tracks], list(tracks).index(sensed)


def _casts(frame: Tracks, data_sets: Iterable[Tracks]) -> Points:
    return Points.joined([Points.of(in_frame_of(frame, data)) for data in data_sets])


def _parents_in_order(profiles: Profiles, first: Key | None) -> dict[Key, list[Key]]:
    """Outward from the depth with most values. So a cast that covers that depth has every value's parents.

    The level `first` takes its place if it has nearly as many, and so holds the whole of its own anomaly.
    """
    depths = list(profiles.depths)
    variables = profiles.variables
    counts = [np.isfinite(profiles.level(depth).values).sum() for depth in depths]
    root = int(np.argmax(counts))
    if first is not None and counts[depths.index(first.depth)] >= _NEARLY_ALL * counts[root]:
        root = depths.index(first.depth)
        variables = sorted(variables, key=lambda name: name != first.variable)
    order = {}
    for index in sorted(range(len(depths)), key=lambda index: abs(index - root)):
        inward = [] if index == root else [depths[index + (1 if index < root else -1)]]
        for number, variable in enumerate(variables):
            parents = [Key(depth, variable) for depth in inward]
            parents += [
                Key(depth, other) for other in variables[:number] for depth in (depths[index], *inward)
            ]
            order[Key(depths[index], variable)] = parents
    return order


def _sensed(profiles: Profiles, responds_to: Any) -> Key:
    """A depth, a variable, or both in either order."""
    given = (
        [] if responds_to is None else responds_to if isinstance(responds_to, list | tuple) else [responds_to]
    )
    depths = [each for each in given if isinstance(each, Real) and each in profiles.depths]
    names = [each for each in given if isinstance(each, str) and each in profiles.variables]
    if len(depths) > 1 or len(names) > 1 or len(depths) + len(names) < len(given):
        raise InputError(
            f"responds_to must be a depth, a variable or a pair of them, from {profiles.levels_in_words()}; "
            f"got {responds_to!r}."
        )
    return Key([*depths, profiles.depths[0]][0], [*names, profiles.variables[0]][0])


def _others_by_level(profiles: Profiles, others: Any) -> dict[Key, dict[str, Tracks]]:
    """Each set of other data joins the levels at which it has values."""
    found: dict[Key, dict[str, Tracks]] = {
        Key(depth, variable): {} for variable in profiles.variables for depth in profiles.depths
    }
    for name, source in by_name(others).items():
        for data in levels_read(source, profiles):
            is_plain = data.variable == "value" and len(profiles.variables) == 1
            level = Key(data.depth, profiles.variables[0] if is_plain else str(data.variable))
            if level in found and np.isfinite(data.values).any():
                found[level][name] = data
        unused = sum(name not in each for each in found.values())
        if unused == len(found):
            raise InputError(
                f"{name!r} holds no values of {profiles.levels_in_words()}. Read it with the same variable and depth."
            )
        if unused:
            warn(f"{name!r} has no values at {unused} of the {len(found)} levels.")
    return found


def _own_fixed(model: Model) -> Model:
    """Without the values of parameters that only other levels have, such as the sampler's."""
    names = {parameter.name for parameter in (*model.variance_parameters, *model.prior_mean.parameters)}
    return replace(model, fixed={name: value for name, value in model.fixed.items() if name in names})
