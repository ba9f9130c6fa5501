"""The stages of a fit, in order."""

import logging

from prefgeo import progress
from prefgeo.inference import adjust
from prefgeo.mapping.estimation import solve
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.model import Model
from prefgeo.mapping.neighbours import from_neighbours
from prefgeo.mapping.position_error import allowing_for_positions
from prefgeo.mapping.robust import is_needed, made_robust

logger = logging.getLogger("prefgeo")


def fitted(model: Model, robust: bool | None, solver: str | None) -> Fit:
    robust = is_needed(model) if robust is None else robust
    logger.info("Fitting %s values on %s", f"{len(model.measurements.points):,}", model.surface.mesh)
    with progress.bar("Fitting"):
        model, first = from_neighbours(allowing_for_positions(model, solver)), None
        if model.fixed:
            adjust(model.parameters(), fixed=model.fixed)  # refuses a misspelt name before the long search
        if robust and model.sampler:
            model, first = made_robust(model, solver)
        return Fit(model, solve(model, solver, first))
