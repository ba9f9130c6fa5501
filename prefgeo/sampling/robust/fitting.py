"""Fitting the robust walk, given the standard model's posterior."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple, TypeGuard

import numpy as np
from scipy.special import chdtri

from prefgeo.field import Surface
from prefgeo.inference import Estimates, Linear, Parameter, Posterior
from prefgeo.sampling.preferential_crw import PreferentialCRW, require_gradient
from prefgeo.sampling.robust.alphas import Alphas, alphas_of
from prefgeo.sampling.robust.own_velocity import OwnVelocity, Paths
from prefgeo.sampling.robust.pull import Regression, Sensed, differences
from prefgeo.sampling.robust.response import follows_the_gradient, response, shift_of, values_along
from prefgeo.sampling.robust.robust_walk import RobustWalk, pull_of, random_fields
from prefgeo.sampling.robust.shape import fitted_shape
from prefgeo.sampling.robust.words import Size
from prefgeo.sampling.sampler import Sampler
from prefgeo.sampling.steps import Steps
from prefgeo.sampling.walk_tables import by_animal
from prefgeo.tracks import Tracks

_LEVEL = 0.05  # of the test that a preference must pass before it moves the map
_STEEPNESS = (
    4  # with which the correction then grows. At 1, a fifth of the gain on the paper's design is lost
)
_ROUNDS = 3  # in which the pull is taken out of the velocities, and the movement fitted again
_MODEL_ERROR = 0.2  # of the pull: about how far it is out on real paths, however many steps they have
_SAMPLED = 200  # steps, at which the gradient's variance is measured


def can_be_robust(sampler: Sampler | None, tracks: Tracks) -> TypeGuard[PreferentialCRW]:
    """Some options are those of the walk that remembers one step, and ask for it."""
    if type(sampler) is not PreferentialCRW:
        return False
    if sampler.dispersion is not None or sampler.discount_outliers is not None:
        return False
    values = np.nanquantile(tracks.values, [0.1, 0.5, 0.9]) + (sampler.shift or 0.0)
    gradient = 10 * float(np.nanstd(tracks.values)) / tracks.extent
    return follows_the_gradient(sampler.preference, values, gradient)


class Unpulled(NamedTuple):
    """The animals' own movement, if nothing pulls them. `once` holds the estimates that a pull does not change."""

    paths: Paths
    parameters: Mapping[str, Parameter]
    own: OwnVelocity
    movement: Estimates
    once: list[Estimates]


def fit_unpulled(
    walk: PreferentialCRW, tracks: Tracks, surface: Surface, fixed: Mapping[str, float]
) -> Unpulled:
    """The `surface` need not be fitted yet."""
    require_gradient(surface)
    paths = Paths(tracks, Steps.of(tracks), walk)
    parameters = walk.parameters(tracks, paths.steps, surface)
    own, movement = paths.fitted(fixed)
    once = [replace(movement.only(["behaviour_sd"]), nll=0.0, problem="")]
    if not walk.isotropic:
        once.append(fitted_shape(paths.residuals(own), paths.compass, parameters, fixed))
        paths = replace(paths, shape=once[-1].values)
        own, movement = paths.fitted(fixed)
        movement = movement.followed_by(once[-1])
    return Unpulled(paths, parameters, own, movement, once)


def fit_walk(
    unpulled: Unpulled,
    surface: Surface,
    standard: Posterior,
    null_covariance: Callable[[Linear], np.ndarray],
    fixed: Mapping[str, float],
) -> tuple[RobustWalk, Estimates]:
    paths, parameters, own, movement, once = unpulled
    walk, tracks, steps = paths.walk, paths.tracks, paths.steps
    points = surface.points(tracks.xy[steps.rows()], steps.days[steps.middle])
    fields = Surface(random_fields(surface, standard.estimates.values))
    gradient = fields.gradient_at(points)
    squares = _gradient_squares(gradient, fields.unresolved_gradient(points), standard)
    usual_gradient = float(np.sqrt(np.einsum("nii->", squares) / len(squares)))
    alphas = alphas_of(paths, parameters)
    pull = pull_of(paths, gradient, usual_gradient, alphas.shift)
    sensed = Sensed(pull, np.column_stack([standard.mean(each) for each in pull]), null_covariance)

    regression = Regression(paths, own, sensed, alphas, immediacy=0.5)
    statistic, df = regression.test()
    posterior = regression.fitted(fixed)
    is_fixed = all(each.name in fixed for each in alphas.parameters)
    if is_fixed:
        weight = float(posterior.mean(alphas.by_group).any())
        nll = movement.nll
    else:
        weight = max(0.0, 1 - (float(chdtri(df, _LEVEL)) / max(statistic, 1e-9)) ** _STEEPNESS)
        nll = movement.nll - statistic / 2
    if weight:
        for _ in range(_ROUNDS):
            coefficients = alphas.coefficients(posterior) if is_fixed else regression.unpooled()
            regression = regression.with_best_immediacy(coefficients)
            paths = replace(paths, pull=regression.velocities(coefficients))
            own, movement = paths.refitted(own, movement.values, fixed)
            regression = replace(regression, paths=paths, own=own)
        movement = reduce(Estimates.followed_by, once, movement)
        posterior = _with_model_error(regression.fitted(fixed), alphas)

    estimates = replace(posterior.estimates.followed_by(movement), nll=nll)
    statistics = {"preference": (statistic, df)} | _test_of_regions(estimates)
    alpha, se = _by_region_and_animal(walk, paths, parameters["alpha"], posterior)
    values = standard.estimates.values | estimates.values
    size = _size(paths, squares, usual_gradient, shift_of(walk, values))
    table = by_animal(walk, tracks, surface, posterior) if walk.by_animal else None
    fitted = RobustWalk(
        walk, values, own, usual_gradient, regression.immediacy, alpha, se, weight, size, statistics, table
    )
    return fitted, estimates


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
    """Of the preference if that differs by region, or else of the drift. Real animals' speeds always differ."""
    for kinds in (["alpha"], ["u", "v"], ["step_sd"]):
        sets = [[name for name in estimates.names if name.startswith(f"{kind}[")] for kind in kinds]
        if len(sets[0]) > 1:
            is_free = not any(estimates.notes()[name] == "fixed" for names in sets for name in names)
            return {"regions": differences(estimates, sets)} if is_free else {}
    return {}


def _with_model_error(posterior: Posterior, alphas: Alphas) -> Posterior:
    estimates = posterior.estimates
    sizes = alphas.sizes(estimates.values)
    added = np.diag(
        [(_MODEL_ERROR * sizes.get(each.name, 0.0)) ** 2 * (not each.fixed) for each in estimates.parameters]
    )
    return posterior.with_estimates(replace(estimates, covariance=estimates.covariance + added))


def _gradient_squares(gradient: list[Linear], unresolved: np.ndarray, standard: Posterior) -> np.ndarray:
    """E[∇T ∇Tᵀ] at a sample of the steps, with the part that the values leave unknown."""
    some = _sample(len(unresolved))
    gradient = [each[some] for each in gradient]
    mean = np.column_stack([standard.mean(each) for each in gradient])
    squares = standard.covariance(gradient, parameter_uncertainty=False) + unresolved[some]
    return squares + mean[:, :, None] * mean[:, None]


def _size(paths: Paths, squares: np.ndarray, usual_gradient: float, shift: float) -> Size:
    values = values_along(paths.tracks, paths.steps.rows()) + shift
    matrices = response(paths.walk.preference, values, usual_gradient)
    some = matrices[_sample(len(values))]
    pull = float(np.sqrt(np.einsum("nij,njk,nik->", some, squares, some) / len(some)))
    downhill = -np.einsum("nii->n", matrices) / (np.sqrt(2) * np.linalg.norm(matrices, axis=(1, 2)) + 1e-300)
    sign = int(np.sign(downhill[0])) if np.abs(downhill.mean()) > 0.99 else 0
    return Size(usual_gradient, pull, replace(paths, shape={}).speed, sign)


def _sample(count: int) -> np.ndarray:
    return np.arange(0, count, -(-count // _SAMPLED))
