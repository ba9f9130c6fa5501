"""The robust walk's stages: the standard model, the walk given that, and then the surface given the walk."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from prefgeo import threads
from prefgeo.inference import (
    Estimates,
    Joint,
    Latent,
    Linear,
    Posterior,
    Term,
    adjust,
    fit_laplace,
    plain_numerics,
)
from prefgeo.mapping.estimate.laplace_stage import fit_gaussian, fit_values
from prefgeo.mapping.estimate.neighbour_stage import from_neighbours, with_own_nodes
from prefgeo.mapping.model import Model
from prefgeo.sampling import PreferentialCRW, RobustWalk, fit_unpulled, fit_walk, random_fields

logger = logging.getLogger("prefgeo")


def with_robust_walk(model: Model, walk: PreferentialCRW, solver: str | None) -> tuple[Model, Posterior]:
    """With no clear preference, the map is exactly the standard one."""
    of_values, unpulled = threads.both(
        partial(_standard, model, solver),
        partial(fit_unpulled, walk, model.screened, model.surface, model.fixed),
    )
    model, standard = of_values
    logger.info("Fitting the preference")
    covariance = _null_covariance(model, standard)
    sampler, of_walk = fit_walk(unpulled, model.surface, standard, covariance, model.fixed)
    estimates = standard.estimates.followed_by(of_walk)
    adjust(estimates.parameters, fixed=model.fixed)  # refuses a misspelt name
    variances = standard.estimates.only([each.name for each in model.variance_parameters])
    model = replace(model, sampler=sampler, robust=True, earlier=variances)
    posterior = standard
    if sampler.weight:
        model, posterior = _with_steps(_with_nodes_beside(model, standard.estimates), sampler, standard)
    joined = replace(
        posterior.estimates.followed_by(of_walk), nll=estimates.nll, evaluations=estimates.evaluations
    )
    return model, posterior.with_estimates(joined)


def _standard(model: Model, solver: str | None) -> tuple[Model, Posterior]:
    model = from_neighbours(replace(model, sampler=None))
    return model, fit_values(model, solver)


def _with_steps(model: Model, sampler: RobustWalk, standard: Posterior) -> tuple[Model, Posterior]:
    """A first solve gives the pull, and the second has the animals' own movement without it."""
    of_values = replace(model, sampler=None).terms()
    joints = []

    def roughly(of_steps: list[Term]) -> Posterior:
        joints.append(Joint([*of_values, *of_steps], solver=standard.solver))
        return fit_laplace(joints[0], earlier=standard.estimates, quadratic=True, rough=True)

    sampler, of_steps = sampler.refined(model.screened, model.surface, roughly, model.fixed)
    joint = Joint([*of_values, *of_steps], solver=standard.solver, like=joints.pop())
    return replace(model, sampler=sampler), fit_gaussian(model, joint)


def corrected(
    model: Model, estimates: Estimates, sampler: RobustWalk, solver: str | None
) -> tuple[Model, Posterior]:
    """The surface, from the values and the steps of another `sampler`."""
    model = _with_nodes_beside(replace(model, sampler=sampler), estimates)
    return model, fit_gaussian(model, model.joint(solver))


def _with_nodes_beside(model: Model, estimates: Estimates) -> Model:
    """Nodes beside the tracks hold the gradient across them."""
    if not any(part.node_scales for part in model.parts):
        return model
    return replace(with_own_nodes(replace(model, earlier=estimates)), earlier=model.earlier)


def _null_covariance(model: Model, standard: Posterior) -> Callable[[Linear], np.ndarray]:
    """That of an estimate, over the values that might have been, is the prior's less the posterior's."""
    estimates = standard.estimates
    priors = [prior for part in random_fields(model.surface, estimates.values) for prior in part.priors()]
    joint = Joint(priors, solver=standard.solver)
    theta = estimates.only(list(joint.layout.index)).theta
    with plain_numerics():
        factor = joint.cholesky.factor(joint.at(np.zeros(joint.layout.size), theta).hessian())
    is_mean = np.isin(estimates.names, [each.name for each in model.prior_mean.parameters])
    posterior = standard.with_estimates(
        replace(estimates, covariance=estimates.covariance * np.outer(is_mean, is_mean))
    )

    def covariance(linear: Linear) -> np.ndarray:
        linear = Linear(
            {key: part for key, part in linear.parts.items() if isinstance(key, Latent)}, linear.constant
        )
        with plain_numerics():
            white = factor.whiten(joint.layout.by_latent(linear).T.toarray())
        return white.T @ white - posterior.joint_covariance(linear)

    return covariance
