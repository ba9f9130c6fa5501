"""Fitting the levels in turn, each given those beside it."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from prefgeo import progress
from prefgeo.errors import InputError, warn
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.model import Model
from prefgeo.mapping.profiles.parents import Parent, Shares
from prefgeo.mapping.profiles.profile_fit import ProfileFit
from prefgeo.mapping.robust import variance_parameters
from prefgeo.mapping.specification import Options, specified
from prefgeo.mapping.stages import fitted
from prefgeo.tracks import NoSuchVariable, NoValues, Profiles, Tracks, read_like

logger = logging.getLogger("prefgeo")


class Level(NamedTuple):
    depth: Any
    variable: str


def fit_levels(profiles: Profiles, options: Options) -> ProfileFit:
    if len(profiles.variables) > 1 and options.noise_sd is not None:
        raise InputError("noise_sd is in one variable's units, so it cannot go with several. Leave it out.")
    tracks = {Level(data.depth, str(data.variable)): data for data in profiles.levels()}
    for data in tracks.values():
        data.require_values()
    sensed, others = _sensed(profiles, options.responds_to), _others_by_level(profiles, options.others)
    fits: dict[Level, Fit] = {}
    shares: dict[Level, Shares] = {}
    with progress.bar("Levels", len(tracks), "level") as bar:
        for level, parents in _parents_in_order(profiles).items():
            covariates = [partial(Parent.of, shares[each]) for each in parents]
            model = specified(tracks[level], others[level], options, covariates, with_sampler=level == sensed)
            logger.info("Level %d of %d: %s", len(fits) + 1, len(tracks), model.quantity)
            fits[level] = fitted(
                model if level == sensed else _own_fixed(model), options.robust, options.solver
            )
            fits[level] = replace(fits[level], posterior=fits[level].posterior.with_factor(None))
            shares[level] = Shares(fits[level])
            bar.update()
    return ProfileFit.of([fits[level] for level in tracks], list(tracks).index(sensed), profiles)


def _parents_in_order(profiles: Profiles) -> dict[Level, list[Level]]:
    """Outward from the depth with most values. So a cast that covers that depth has every value's parents."""
    depths = list(profiles.depths)
    root = int(np.argmax([np.isfinite(profiles.level(depth).values).sum() for depth in depths]))
    order = {}
    for index in sorted(range(len(depths)), key=lambda index: abs(index - root)):
        inward = [] if index == root else [depths[index + (1 if index < root else -1)]]
        for number, variable in enumerate(profiles.variables):
            parents = [Level(depth, variable) for depth in inward]
            parents += [
                Level(depth, other)
                for other in profiles.variables[:number]
                for depth in (depths[index], *inward)
            ]
            order[Level(depths[index], variable)] = parents
    return order


def _sensed(profiles: Profiles, responds_to: Any) -> Level:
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
    return Level([*depths, profiles.depths[0]][0], [*names, profiles.variables[0]][0])


def _others_by_level(profiles: Profiles, others: Any) -> dict[Level, dict[str, Tracks]]:
    """Each set of other data joins the levels at which it has values."""
    named = {} if others is None else others if isinstance(others, Mapping) else {"others": others}
    found: dict[Level, dict[str, Tracks]] = {
        Level(depth, variable): {} for variable in profiles.variables for depth in profiles.depths
    }
    for name, source in named.items():
        for data in _levels_of(source, profiles):
            is_plain = data.variable == "value" and len(profiles.variables) == 1
            level = Level(data.depth, profiles.variables[0] if is_plain else str(data.variable))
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


def _levels_of(source: Any, profiles: Profiles) -> list[Tracks]:
    if isinstance(source, Profiles):
        return source.levels()
    if isinstance(source, Tracks):
        return [source]
    levels = []
    for variable in profiles.variables:
        like = profiles.level(variable=variable)
        depths = {} if like.depth is None else {"depth": profiles.depths}
        with suppress(NoSuchVariable, NoValues):
            levels += _levels_of(
                read_like(source, replace(like, selection=like.selection | depths)), profiles
            )
    return levels


def _own_fixed(model: Model) -> Model:
    """Without the values of parameters that only other levels have, such as the sampler's."""
    names = {*variance_parameters(model), *(parameter.name for parameter in model.trend.parameters)}
    return replace(model, fixed={name: value for name, value in model.fixed.items() if name in names})
