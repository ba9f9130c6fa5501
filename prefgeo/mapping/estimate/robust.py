"""The robust fit, which keeps a sampler that is only roughly right from bending the map. See docs/model.md."""

from dataclasses import replace

from prefgeo.inference import Posterior
from prefgeo.mapping.estimate.laplace_stage import fit_values
from prefgeo.mapping.model import Model


def is_needed(model: Model) -> bool:
    """With a second field, or a fine error, to carry the values, a field is free to explain the positions instead."""
    is_flexible = len(model.surface.fields) > 1 or any(part.is_ocean for part in model.errors)
    return is_flexible and model.sampler is not None and model.sampler.can_bend_surface


def made_robust(model: Model, solver: str | None) -> tuple[Model, Posterior | None]:
    """The model with its variance parameters from the values alone, and any fit that it took to get them."""
    assert model.sampler is not None
    model = replace(model, sampler=model.sampler.for_robust_fit(model.screened), robust=True)
    names = [parameter.name for parameter in model.variance_parameters]
    if model.earlier is not None and set(names) <= set(model.earlier.names):
        return model, None
    standard = fit_values(model, solver)
    return replace(model, earlier=standard.estimates.only(names)), standard
