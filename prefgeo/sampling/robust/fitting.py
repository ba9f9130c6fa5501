"""Fitting the robust walk, given the standard model's posterior."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeGuard

import numpy as np
from scipy.special import chdtri

from prefgeo.field import Points, Surface
from prefgeo.inference import Estimates, Linear, LocalTerm, Parameter, Posterior, normal
from prefgeo.sampling.preferential_crw import PreferentialCRW, require_gradient
from prefgeo.sampling.robust.own_velocity import Paths
from prefgeo.sampling.robust.pull import Alphas, Regression, Sensed, differences
from prefgeo.sampling.robust.response import follows_the_gradient, response, values_along
from prefgeo.sampling.robust.robust_walk import RobustWalk, pull_of, random_fields
from prefgeo.sampling.robust.words import Size
from prefgeo.sampling.sampler import Sampler
from prefgeo.sampling.steps import Steps
from prefgeo.sampling.walk_tables import by_animal
from prefgeo.tracks import Tracks

_LEVEL = 0.05  # of the test that a preference must pass before it moves the map
_ROUNDS = 3  # in which the pull is taken out of the velocities, and the movement fitted again
_MODEL_ERROR = 0.2  # of each alpha: about how far it is out on real paths, however many steps they have
_SAMPLED = 200  # steps, at which the gradient's variance is measured


def can_be_robust(sampler: Sampler | None, tracks: Tracks) -> TypeGuard[PreferentialCRW]:
    """Some options are those of the walk that remembers one step, and ask for it."""
    if type(sampler) is not PreferentialCRW or sampler.preference == "preferred_value":
        return False
    if sampler.dispersion is not None or sampler.discount_outliers is not None:
        return False
    values = np.nanquantile(tracks.values, [0.1, 0.5, 0.9]) + (sampler.shift or 0.0)
    gradient = 10 * float(np.nanstd(tracks.values)) / tracks.extent
    return (
        sampler.isotropic and not sampler.drift and follows_the_gradient(sampler.preference, values, gradient)
    )


def fit_walk(
    walk: PreferentialCRW,
    tracks: Tracks,
    surface: Surface,
    standard: Posterior,
    null_covariance: Callable[[Linear], np.ndarray],
    fixed: Mapping[str, float],
) -> tuple[RobustWalk, Estimates]:
    require_gradient(surface)
    steps = Steps.of(tracks)
    paths = Paths(tracks, steps, walk.switching(tracks, steps))
    points = surface.points(tracks.xy[steps.rows()], steps.days[steps.middle])
    fields = Surface(random_fields(surface, standard.estimates.values))
    gradient = fields.gradient_at(points)
    size = _size(walk, paths, fields, points, standard)
    pull = pull_of(walk, paths, gradient, size.gradient)
    sensed = Sensed(pull, np.column_stack([standard.mean(each) for each in pull]), null_covariance)
    parameters = walk.parameters(tracks, steps, surface)
    alphas = _alphas(walk, paths, parameters)

    own, movement = paths.fitted(fixed)
    regression = Regression(paths, own, sensed, alphas, immediacy=0.5)
    statistic = regression.statistic()
    df = len(alphas.parameters)
    posterior = regression.fitted(fixed)
    is_fixed = all(each.name in fixed for each in alphas.parameters)
    if is_fixed:
        weight = float(posterior.mean(alphas.by_group).any())
        nll = movement.nll
    else:
        weight = max(0.0, 1 - float(chdtri(df, _LEVEL)) / max(statistic, 1e-9))
        nll = movement.nll - statistic / 2
    if weight:
        of_behaviour = replace(movement.only(["behaviour_sd"]), problem="")
        for _ in range(_ROUNDS):
            alpha = posterior.mean(alphas.by_group) if is_fixed else regression.unpooled()
            regression = regression.with_best_immediacy(alpha)
            paths = replace(paths, pull=regression.velocities(alpha))
            own, movement = paths.refitted(own, movement.values, fixed)
            regression = replace(regression, paths=paths, own=own)
        movement = movement.followed_by(of_behaviour)
        posterior = _with_model_error(regression.fitted(fixed), alphas.parameters)

    estimates = replace(posterior.estimates.followed_by(movement), nll=nll)
    statistics = {"preference": (statistic, df)} | _test_of_regions(estimates)
    alpha, se = _by_region_and_animal(walk, paths, parameters["alpha"], posterior)
    values = standard.estimates.values | movement.values
    table = by_animal(walk, tracks, surface, posterior) if walk.by_animal else None
    fitted = RobustWalk(
        walk, values, own, size.gradient, regression.immediacy, alpha, se, weight, size, statistics, table
    )
    return fitted, estimates


def _alphas(walk: PreferentialCRW, paths: Paths, parameters: Mapping[str, Parameter]) -> Alphas:
    animal = paths.tracks.animal[paths.steps.rows()]
    region = paths.switching.region * ("alpha" in paths.switching.varying)
    keys = np.column_stack([region, animal * walk.by_animal])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    by_group = paths.switching.by_step(parameters["alpha"])[first]
    if not walk.by_animal:
        return Alphas(group.ravel(), by_group, [])
    deviations = walk.deviations(paths.tracks)
    prior = LocalTerm(normal, {"residual": deviations[:], "log_sd": parameters["alpha_sd"]})
    return Alphas(group.ravel(), by_group + deviations[animal[first]], [prior])


def _by_region_and_animal(
    walk: PreferentialCRW, paths: Paths, alpha: Parameter, posterior: Posterior
) -> tuple[np.ndarray, np.ndarray]:
    by_region = paths.switching.by_region(alpha)
    estimate = posterior.mean(by_region)[:, None]
    se = np.sqrt(posterior.from_parameters([by_region])[:, 0])
    if walk.by_animal:
        estimate = estimate + posterior.mean(walk.deviations(paths.tracks)[:])
    return estimate, se


def _test_of_regions(estimates: Estimates) -> dict[str, tuple[float, int]]:
    """Of the preference, if that differs by region. Real animals' speeds always do."""
    for name in ("alpha", "step_sd"):
        regional = [each for each in estimates.parameters if each.name.startswith(f"{name}[")]
        if len(regional) > 1:
            names = [each.name for each in regional]
            is_free = not any(each.fixed for each in regional)
            return {"regions": (differences(estimates, names), len(names) - 1)} if is_free else {}
    return {}


def _with_model_error(posterior: Posterior, alphas: list[Parameter]) -> Posterior:
    estimates = posterior.estimates
    is_free_alpha = [each in alphas and not each.fixed for each in estimates.parameters]
    added = np.diag((_MODEL_ERROR * estimates.theta * is_free_alpha) ** 2)
    return posterior.with_estimates(replace(estimates, covariance=estimates.covariance + added))


def _size(walk: PreferentialCRW, paths: Paths, fields: Surface, points: Points, standard: Posterior) -> Size:
    """With the part of the gradient that the values leave unknown."""
    which = np.arange(0, len(points), -(-len(points) // _SAMPLED))
    some = points[which]
    gradient = fields.gradient_at(some)
    mean = np.column_stack([standard.mean(each) for each in gradient])
    squares = standard.covariance(gradient, parameter_uncertainty=False) + fields.unresolved_gradient(some)
    squares += mean[:, :, None] * mean[:, None]
    usual = float(np.sqrt(np.einsum("nii->", squares) / len(which)))
    values = values_along(paths.tracks, paths.steps.rows()) + (walk.shift or 0.0)
    matrices = response(walk.preference, values, usual)
    pull = float(np.sqrt(np.einsum("nij,njk,nik->", matrices[which], squares, matrices[which]) / len(which)))
    downhill = -np.einsum("nii->n", matrices) / (np.sqrt(2) * np.linalg.norm(matrices, axis=(1, 2)) + 1e-300)
    sign = int(np.sign(downhill[0])) if np.abs(downhill.mean()) > 0.99 else 0
    return Size(usual, pull, paths.speed, sign)
