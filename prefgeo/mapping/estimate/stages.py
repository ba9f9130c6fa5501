"""The stages of a fit, in order."""

import logging

from prefgeo import progress
from prefgeo.inference import Posterior, adjust
from prefgeo.mapping.estimate.laplace_stage import solve
from prefgeo.mapping.estimate.neighbour_stage import from_neighbours
from prefgeo.mapping.estimate.position_error import allowing_for_positions
from prefgeo.mapping.estimate.robust import is_needed, made_robust
from prefgeo.mapping.estimate.walk_stage import with_robust_walk
from prefgeo.mapping.model import Model
from prefgeo.sampling import can_be_robust

logger = logging.getLogger("prefgeo")


def estimated(model: Model, robust: bool | None, solver: str | None) -> tuple[Model, Posterior]:
    """The model as the stages leave it, and its posterior."""
    robust = is_needed(model) if robust is None else robust
    logger.info("Fitting %s values", f"{len(model.measurements.points):,}")
    logger.debug("The mesh is %s", model.surface.mesh)
    with progress.bar("Fitting"):
        model = allowing_for_positions(model, solver)
        # The robust walk reads the random fields alone, so they must hold the whole anomaly.
        if robust and not model.trend.holds_anomaly and can_be_robust(model.sampler, model.screened):
            return with_robust_walk(model, model.sampler, solver)
        model = from_neighbours(model)
        first = None
        if model.fixed:
            adjust(model.parameters(), fixed=model.fixed)  # refuses a misspelt name before the long search
        if robust and model.sampler:
            model, first = made_robust(model, solver)
        return model, solve(model, solver, first)
