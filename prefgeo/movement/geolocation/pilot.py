"""A quick fit that knows of neither land nor temperature. It gives the grid's extent, and the search's start."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from prefgeo.errors import FitWarning
from prefgeo.inference import Parameter
from prefgeo.movement.argos import ArgosError
from prefgeo.movement.gdcrw import GDCRW
from prefgeo.movement.light import LightError, error_parameters, walk_parameters
from prefgeo.movement.movement_fit import MovementFit
from prefgeo.movement.state_space import fit
from prefgeo.tracks import Tracks

_LEAST_DIFFUSIVITY = (
    30.0  # nmi²/day. Light alone often finds none, and a search from there would need many grids
)


def fit_pilot(
    tracks: Tracks, error: LightError, fixed: Mapping[str, float]
) -> tuple[MovementFit, list[Parameter]]:
    """With u, v, D and the errors' parameters, each of which starts at the pilot's estimate."""
    parameters = [*walk_parameters(""), *error_parameters(error)]
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        if tracks.projection is None:
            return _planar(tracks, parameters)
        pilot = fit(tracks, error=error, fixed={p.name: fixed[p.name] for p in parameters if p.name in fixed})
    values = pilot.estimates.values
    values["D"] = max(values["D"], _LEAST_DIFFUSIVITY)
    return pilot, [replace(p, start=values[p.name]) for p in parameters]


def _planar(tracks: Tracks, parameters: list[Parameter]) -> tuple[MovementFit, list[Parameter]]:
    pilot = fit(
        tracks, model=GDCRW.random_walk(drift=True), error=ArgosError(distribution="gaussian", ellipses=False)
    )
    found = pilot.estimates.values
    sd = float(np.mean([value for name, value in found.items() if name.startswith("tau")]))
    starts = {"u": found["mu_x"], "v": found["mu_y"], "D": found["step_sd"] ** 2 / 2, "sx": sd, "sy": sd}
    typical = {"u": found["step_sd"] / 3, "v": found["step_sd"] / 3, "bx": sd, "by": sd}
    bounds = dict.fromkeys(("sx", "sy"), (sd / 100, sd * 100))
    return pilot, [
        Parameter(
            p.name, starts.get(p.name, 0.0), p.transform, "", typical.get(p.name, 1.0), bounds.get(p.name)
        )
        for p in parameters
    ]
