"""The walk's parameters, with starts and sizes from the data, so that the search does not depend on their units."""

import numpy as np

from prefgeo.errors import InputError
from prefgeo.field import Surface
from prefgeo.inference import Parameter, numerics
from prefgeo.lazy_jax import jax
from prefgeo.sampling.preferences import Preference, function_of
from prefgeo.sampling.steps import Steps
from prefgeo.tracks import Tracks

_UNITS = {"step_sd": "km / √day", "behaviour_sd": "1 / √day", "speed": "km / day"}
_ALPHA_UNITS = {
    "paper": "km² / day / {}²",
    "preferred_value": "km² / day / {}²",
    "gradient": "km² / day / {}",
}


def walk_parameters(
    tracks: Tracks, steps: Steps, surface: Surface, preference: str | Preference, shift: float
) -> dict[str, Parameter]:
    """Every parameter that a walk may have, by name."""
    values, per_step = tracks.values[np.isfinite(tracks.values)], steps.usual_interval**-0.5
    mean, sd = float(values.mean()), float(values.std())
    misses = steps.velocities(tracks.xy) - 0.5 * steps.velocities(tracks.xy, -1)
    step_sd = float(np.sqrt(np.mean(misses**2 * steps.intervals()[:, None])))
    step_sd = max(step_sd, 1e-6 * tracks.extent * per_step)
    speed, seen = step_sd * per_step, values + (-mean if preference == "preferred_value" else shift)
    alpha = speed / _usual_pull(preference, seen, surface)

    units = _UNITS if tracks.length_unit and tracks.time_unit else dict.fromkeys(_UNITS, "")
    alpha_unit = (
        units["speed"] and tracks.units and _ALPHA_UNITS.get(str(preference), "").format(tracks.units)
    )
    listed = [
        Parameter("alpha", 0.0, unit=alpha_unit, typical=alpha),
        Parameter("step_sd", step_sd, "log", units["step_sd"], bounds=(1e-3 * step_sd, 100 * step_sd)),
        Parameter(
            "behaviour_sd", per_step / 10, "log", units["behaviour_sd"], bounds=(per_step / 1e4, 3 * per_step)
        ),
        Parameter("step_ratio", 1.0, "log", bounds=(0.01, 100)),
        Parameter("step_rho", 0.0, typical=0.3, bounds=(-0.99, 0.99)),
        Parameter("preferred_value", mean, unit=tracks.units, typical=sd, prior=(mean, 3 * sd)),
        Parameter("alpha_sd", 0.1 * alpha, "log", alpha_unit, bounds=(1e-5 * alpha, 100 * alpha)),
        *(Parameter(name, 0.0, unit=units["speed"], typical=speed) for name in "uv"),
    ]
    return {parameter.name: parameter for parameter in listed}


def _usual_pull(preference: str | Preference, values: np.ndarray, surface: Surface) -> float:
    """The size of the preference function over the values, on a slope like the first field's."""
    levels = np.quantile(values, np.linspace(0.05, 0.95, 10))
    gradient = np.full(2, 0.7 * values.std() / surface.length_scale)
    if callable(preference):
        with numerics():
            pulls = jax.vmap(function_of(preference), (0, None))(levels, gradient)
    else:
        pulls = function_of(preference)(levels[:, None], gradient)
    pull = float(np.sqrt(np.mean(np.square(np.asarray(pulls)))))
    if not 0 < pull < np.inf:
        raise InputError(
            "The preference function is zero or not finite over the values. Check it, and shift."
        )
    return pull
