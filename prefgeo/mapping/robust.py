"""The robust fit, which keeps a sampler that is only roughly right from bending the map. See docs/model.md."""

from dataclasses import replace

from prefgeo.inference import Posterior
from prefgeo.mapping.estimation import fit_values
from prefgeo.mapping.model import Model


def is_needed(model: Model) -> bool:
    """With a second field, or a fine error, to carry the values, a field is free to explain the positions instead."""
    is_flexible = len(model.surface.fields) > 1 or any(part.is_ocean for part in model.errors)
    return is_flexible and model.sampler is not None and model.sampler.can_bend_surface


def made_robust(model: Model, solver: str | None) -> tuple[Model, Posterior]:
    """The model with its variance parameters from the values alone, and the fit that gave them."""
    assert model.sampler is not None
    standard = fit_values(model, solver)
    sampler = model.sampler.for_robust_fit(model.tracks)
    earlier = standard.estimates.only(variance_parameters(model))
    return replace(model, sampler=sampler, robust=True, earlier=earlier), standard


def variance_parameters(model: Model) -> list[str]:
    """Those of the noise, the fields and the errors."""
    parameters = [data.likelihood.scale for data in model.data_sets]
    parameters += [parameter for part in model.parts for parameter in part.prior_parameters()]
    return list(dict.fromkeys(parameter.name for parameter in parameters))
