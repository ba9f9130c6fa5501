"""The steps as linear measurements of the pull, with the animals' own velocities as latent values."""

from collections.abc import Sequence

import numpy as np

from prefgeo.inference import Latent, Linear, LocalTerm, Term, normal
from prefgeo.sampling.robust.kalman import FIX, LONG, SHORT, WHITE, System


def step_terms(
    system: System, velocities: np.ndarray, pull: Sequence[Linear], immediacy: float
) -> list[Term]:
    count = len(velocities)
    steps = np.arange(count)
    first_fix = steps + np.cumsum(system.begins) - 1
    log_sd = np.log(system.variances) / 2
    log_fix_sd = np.empty(first_fix[-1] + 2)
    log_fix_sd[first_fix] = log_sd[:, FIX]
    log_fix_sd[first_fix + 1] = log_sd[:, FIX]
    terms: list[Term] = []
    for axis, velocity, own_pull in zip("xy", velocities.T, pull, strict=True):
        short, long = (Latent(f"{name} along {axis}", count) for name in ("velocity", "course"))
        errors = Latent(f"error of a fix along {axis}", len(log_fix_sd))
        renewed = short[:] - short[steps - 1] * system.kept[:, SHORT]
        miss = (
            short[:]
            + long[:]
            + (errors[first_fix + 1] - errors[first_fix]) * (1 / system.intervals)
            - velocity
        )
        if immediacy < 1:
            renewed -= own_pull * ((1 - immediacy) * (1 - system.kept[:, SHORT]))
        if immediacy > 0:
            miss += own_pull * immediacy
        disturbances = [
            (renewed, log_sd[:, SHORT]),
            (long[:] - long[steps - 1] * system.kept[:, LONG], log_sd[:, LONG]),
            (miss, log_sd[:, WHITE]),
            (errors[:], log_fix_sd),
        ]
        terms += [
            LocalTerm(normal, {"residual": each, "log_sd": Linear.known(sd)}) for each, sd in disturbances
        ]
    return terms
