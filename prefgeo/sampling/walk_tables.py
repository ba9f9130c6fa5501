"""What a fit of the preferential walk says of the animals."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import expit

from prefgeo.errors import InputError
from prefgeo.field import Surface
from prefgeo.inference import Z95, Latent, Linear, Parameter, Posterior
from prefgeo.sampling.steps import Steps
from prefgeo.sampling.switching import Switching
from prefgeo.tracks import Tracks


class Walk(Protocol):
    """What the tables read of `PreferentialCRW`."""

    @property
    def regions(self) -> object: ...

    @property
    def drift(self) -> bool: ...

    @property
    def by_animal(self) -> bool: ...

    def switching(self, tracks: Tracks, steps: Steps) -> Switching: ...

    def parameters(self, tracks: Tracks, steps: Steps, surface: Surface) -> dict[str, Parameter]: ...

    def behaviour(self, steps: Steps) -> Latent: ...

    def deviations(self, tracks: Tracks) -> Latent: ...


def foraging(walk: Walk, tracks: Tracks, surface: Surface, posterior: Posterior) -> pd.DataFrame:
    steps = Steps.of(tracks)
    logits = _with_intervals(posterior, walk.behaviour(steps)[steps.fix_of(np.arange(len(tracks)))])
    weights = expit(logits[["estimate", "lower", "upper"]]).rename(columns={"estimate": "foraging_weight"})
    return tracks.places().join(weights)


def by_region(walk: Walk, tracks: Tracks, surface: Surface, posterior: Posterior) -> pd.DataFrame:
    steps = Steps.of(tracks)
    if walk.regions is None:
        raise InputError("This fit has no regions. Fit with pg.PreferentialCRW(regions=...).")
    switching = walk.switching(tracks, steps)
    parameters = walk.parameters(tracks, steps, surface)
    tables = []
    for name in ("alpha", "step_sd", *("uv" if walk.drift else "")):
        parameter, table = parameters[name], _with_intervals(posterior, switching.by_region(parameters[name]))
        table["se"] *= parameter.natural_slope(table["estimate"])
        table[["estimate", "lower", "upper"]] = parameter.to_natural(
            table[["estimate", "lower", "upper"]].to_numpy()
        )
        shared = ~switching.estimated | (name not in switching.varying)
        tables.append(
            table.assign(
                unit=parameter.unit,
                steps=switching.counts,
                shared=shared,
                region=switching.names,
                parameter=name,
            )
        )
    named = switching.names if switching.counts[-1] else switching.names[:-1]
    return pd.concat(tables).set_index(["region", "parameter"]).loc[named]


def by_animal(walk: Walk, tracks: Tracks, surface: Surface, posterior: Posterior) -> pd.DataFrame:
    if not walk.by_animal:
        raise InputError(
            "This fit has one alpha for every animal. Fit with pg.PreferentialCRW(by_animal=True)."
        )
    steps = Steps.of(tracks)
    alpha, switching = walk.parameters(tracks, steps, surface)["alpha"], walk.switching(tracks, steps)
    overall = switching.by_region(alpha).mixed(np.tile(switching.counts / len(steps), (len(tracks.names), 1)))
    table = _with_intervals(posterior, overall + walk.deviations(tracks)[:]).assign(unit=alpha.unit)
    return table.set_axis(pd.Index(tracks.names, name="track"))


TABLES: dict[str, Callable[..., pd.DataFrame]] = {
    "foraging": foraging,
    "by_region": by_region,
    "by_animal": by_animal,
}


def _with_intervals(posterior: Posterior, linear: Linear) -> pd.DataFrame:
    estimate, se = posterior.mean(linear), np.sqrt(posterior.variance(linear))
    return pd.DataFrame(
        {"estimate": estimate, "se": se, "lower": estimate - Z95 * se, "upper": estimate + Z95 * se}
    )
