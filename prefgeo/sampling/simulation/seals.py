"""A ready-made example: simulated seals in a simulated sea round Kerguelen."""

import numpy as np
import xarray as xr

from prefgeo.geo import KM_PER_DEGREE, on_land
from prefgeo.sampling.preferential_crw import PreferentialCRW
from prefgeo.sampling.simulation.random_field import random_field
from prefgeo.sampling.simulation.simulator import Simulation, simulate

_CELL = 0.1  # degrees of latitude, which at 50°S are as long as 0.155 of longitude
_COLONY = (70.9, -49.6)


def simulate_seals(
    *,
    seed: int | np.random.Generator | None = None,
    animals: int = 10,
    fixes: int = 200,
    alpha: float = 200.0,
) -> Simulation:
    """Simulate seals that leave Kerguelen, report about three times a day, and favour cold water.

    The sea warms northward across a meandering front, and has eddies. It does not change with time. Only the
    coastline is real.

    Parameters
    ----------
    seed : int or np.random.Generator, optional
        For the random draws.
    animals : int, default 10
        The number of seals.
    fixes : int, default 200
        The number of fixes of each.
    alpha : float, default 200.0
        The strength of their preference.

    Returns
    -------
    Simulation
        The tracks and the true temperature.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> import prefgeo as pg
    >>> pg.simulate_seals(seed=0, animals=2, fixes=30).tracks
    <Tracks: 60 fixes of 2 tracks, 60 values of temperature, UTM zone 4...>
    """
    rng = np.random.default_rng(seed)
    lon, lat = np.arange(56, 90, 0.155), np.arange(-60, -41, _CELL)
    meanders, eddies = (
        random_field((len(lat), len(lon)), KM_PER_DEGREE * _CELL, scale, rng) for scale in (200, 45)
    )
    north_of_front = lat[:, None] + 49 + 1.2 * meanders
    temperature = 5 + 0.35 * north_of_front + 1.2 * np.tanh(north_of_front / 1.5) + 0.45 * eddies
    truth = xr.DataArray(
        np.where(on_land(*np.meshgrid(lon, lat)), np.nan, temperature),
        {"lat": lat, "lon": lon},
        name="temperature",
        attrs={
            "units": "degree_Celsius",
            "standard_name": "sea_water_temperature",
            "source": "Simulated by prefgeo",
        },
    )
    return simulate(
        seed=rng,
        sampler=PreferentialCRW(shift=2),
        surface=truth,
        release=_COLONY,
        animals=animals,
        fixes=fixes,
        interval=0.33,
        thin=1,
        burn_in=0,
        alpha=alpha,
        step_sd=12,
        behaviour_sd=0.05,
        behaviour_start=-1.5,
        noise_sd=0.1,
    )
