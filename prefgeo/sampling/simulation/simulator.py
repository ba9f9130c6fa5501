"""Simulated data, with the surface that they came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.special import softmax

from prefgeo.display import as_html
from prefgeo.errors import InputError
from prefgeo.geo import polygon_in_plane
from prefgeo.sampling.preferential_crw import PreferentialCRW
from prefgeo.sampling.simulation.walker import ByRegion, Walker, movement_table
from prefgeo.sampling.simulation.world import World, world_of
from prefgeo.sampling.sites import PreferentialSites
from prefgeo.tracks import Tracks, read
from prefgeo.typing import Seed, Time

_LEAST_INTERVAL = 0.03  # of the mean interval, added to each


class Simulation(NamedTuple):
    """What `pg.simulate` returns. It unpacks as ``tracks, truth``.

    Attributes
    ----------
    tracks : Tracks
        The simulated fixes and values.
    truth : xr.DataArray
        The surface that they measured, on a grid.

    Examples
    --------
    >>> import prefgeo as pg
    >>> pg.simulate(seed=1).truth.dims
    ('y', 'x')
    """

    tracks: Tracks
    truth: xr.DataArray

    def _repr_html_(self) -> str:
        cells = ", ".join(f"{size:,} in {name}" for name, size in self.truth.sizes.items())
        return as_html([{"Simulated truth": [f"A grid of {cells}"]}]) + self.tracks._repr_html_()


def simulate(
    *,
    seed: Seed = None,
    sampler: PreferentialCRW | PreferentialSites | None = None,
    animals: int = 3,
    fixes: int = 100,
    interval: float = 0.1,
    thin: int = 3,
    burn_in: int = 60,
    release: Sequence[float] | None = None,
    start: Time = "2024-01-01",
    surface: xr.DataArray | None = None,
    size: float = 300.0,
    mean: float = 5.0,
    field_sd: float = 1.5**0.5,
    field_scale: float = 25.0,
    noise_sd: float = 0.1**0.5,
    alpha: ByRegion = 100.0,
    step_sd: ByRegion = 3.0,
    step_ratio: float = 1.0,
    step_rho: float = 0.0,
    u: ByRegion = 0.0,
    v: ByRegion = 0.0,
    alpha_sd: float = 0.0,
    preferred_value: float | None = None,
    behaviour_sd: float = 0.1,
    behaviour_start: float = -1.5,
    preference: float = 1.0,
) -> Simulation:
    """Simulate preferential sampling. The defaults are the design of Dinsdale and Salibian-Barrera (2019).

    Parameters
    ----------
    seed : Seed, optional
        For the random draws.
    sampler : PreferentialCRW or PreferentialSites, optional
        A walk, for its preference function, shift (0 unless given) and regions; or sites, with their boundary.
    animals : int, default 3
        The number of tracks.
    fixes : int, default 100
        The most fixes in each. For sites, their number.
    interval : float, default 0.1
        The mean duration of a step. Each is random.
    thin : int, default 3
        Keep one fix in this many. With thinning, the fitted movement parameters differ from those given here.
    burn_in : int, default 60
        The number of first steps to drop.
    release : Sequence[float], optional
        Where every track begins. By default anywhere.
    start : Time, default "2024-01-01"
        When they begin, for geographic data or a changing surface.
    surface : xr.DataArray, optional
        A grid to take as the truth, on lon and lat or on x and y, at whose edges and gaps animals turn back. If it
        has a `time` axis, animals steer by it and measure it as it is at their own time, in days from `start`;
        sites all measure it at `start`. By default the truth is a Matérn field on a planar square of side `size`,
        centred on the origin. There, a track ends at the edge, and is drawn again if it has made no more than half
        of its steps.
    size : float, default 300.0
        The side of the square, if there is no `surface`.
    mean : float, default 5.0
        The mean of the default surface.
    field_sd : float, optional
        Its standard deviation.
    field_scale : float, default 25.0
        Its scale.
    noise_sd : float, optional
        The standard deviation of a measurement's error.
    alpha : ByRegion, default 100.0
        The strength of the preference. With regions it may be a dict by region, and so may `step_sd`, `u` and `v`.
    step_sd : ByRegion, default 3.0
        The randomness of a step.
    step_ratio : float, default 1.0
        A step's eastward standard deviation over its northward one.
    step_rho : float, default 0.0
        The correlation between the two.
    u : ByRegion, default 0.0
        The eastward drift.
    v : ByRegion, default 0.0
        The northward drift.
    alpha_sd : float, default 0.0
        The spread of alpha between animals.
    preferred_value : float, optional
        The value that they seek, with ``PreferentialCRW(preference="preferred_value")``.
    behaviour_sd : float, default 0.1
        How quickly the logit of the foraging weight wanders.
    behaviour_start : float, default -1.5
        The logit of the foraging weight at the start of each track.
    preference : float, default 1.0
        For sites, the change in the log of their density for each unit of the surface.

    Returns
    -------
    Simulation
        The tracks and the truth.

    Raises
    ------
    InputError
        If an option is out of range, or the surface does not cover the tracks' period.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> import prefgeo as pg
    >>> tracks, truth = pg.simulate(seed=1)
    >>> tracks.names, truth.dims
    (['1', '2', '3'], ('y', 'x'))
    """
    _require_positive(
        animals=animals,
        fixes=fixes,
        interval=interval,
        thin=thin,
        size=size,
        field_scale=field_scale,
        step_ratio=step_ratio,
    )
    if not abs(step_rho) < 1:
        raise InputError(f"step_rho must lie between -1 and 1, not {step_rho!r}.")
    if min(burn_in, field_sd, noise_sd, alpha_sd, behaviour_sd) < 0:
        raise InputError("burn_in and the standard deviations cannot be negative.")
    rng, sampler = np.random.default_rng(seed), sampler or PreferentialCRW()
    world = (
        World.random(size, mean, field_sd, field_scale, rng) if surface is None else world_of(surface, start)
    )
    if isinstance(sampler, PreferentialSites):
        frame = pd.DataFrame(_sites(sampler, world, fixes, preference, rng), columns=["x", "y"])
        if world.epoch is not None:
            frame["time"] = 0.0
    else:
        if (sampler.preference == "preferred_value") != (preferred_value is not None):
            raise InputError(
                "preferred_value and PreferentialCRW(preference='preferred_value') go together. Give both."
            )
        shift = (sampler.shift or 0.0) - (preferred_value or 0.0)
        movement = movement_table(sampler, alpha=alpha, step_sd=step_sd, u=u, v=v)
        walker = Walker(
            sampler,
            world,
            movement,
            shift,
            behaviour_sd,
            behaviour_start,
            surface is None,
            step_ratio,
            step_rho,
        )
        frames = [
            _track(walker, release, burn_in + thin * fixes, interval, alpha_sd * rng.standard_normal(), rng)
            .iloc[burn_in::thin]
            .assign(track=f"{animal + 1:0{len(str(animals))}}")
            for animal in range(animals)
        ]
        frame = pd.concat(frames, ignore_index=True)
    days = np.asarray(frame.get("time", np.zeros(len(frame))))
    frame["value"] = world.value(frame[["x", "y"]].to_numpy(), days) + noise_sd * rng.standard_normal(
        len(frame)
    )
    return Simulation(
        _as_tracks(frame, world, start),
        world.truth.assign_attrs(source="Simulated by prefgeo") if surface is None else world.truth,
    )


def _track(
    walker: Walker,
    release: Sequence[float] | None,
    length: int,
    interval: float,
    own_alpha: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    world = walker.world
    for _ in range(1000):
        if release is None:
            start = world.anywhere(1, rng)[0]
        else:
            start = world.projection.to_plane(*release)[0] if world.projection else np.array(release, float)
        if not world.allows(start):
            raise InputError(f"The release point {release} is on land or outside the surface. Move it.")
        intervals = interval * (_LEAST_INTERVAL + rng.exponential(size=length - 1))
        path = walker.walk(start, intervals, own_alpha, rng)
        if len(path) > length / 2:
            return pd.DataFrame(
                {"time": np.r_[0, intervals.cumsum()][: len(path)], "x": path[:, 0], "y": path[:, 1]}
            )
    raise InputError("Every animal left the square early. Raise size, or lower fixes, step_sd or alpha.")


def _sites(
    sampler: PreferentialSites, world: World, count: int, preference: float, rng: np.random.Generator
) -> np.ndarray:
    """Given their number, the sites of a Poisson process are independent draws in proportion to its rate."""
    candidates = world.anywhere(max(200_000, 200 * count), rng)
    candidates = candidates[
        shapely.contains_xy(polygon_in_plane(sampler.boundary, world.projection), *candidates.T)
    ]
    if len(candidates) < 10 * count:
        raise InputError(
            "The boundary covers too little of the surface. Check its coordinates, or change size."
        )
    values = world.value(candidates, np.zeros(len(candidates)))
    return rng.choice(candidates, count, replace=False, p=softmax(preference * values))


def _as_tracks(frame: pd.DataFrame, world: World, start: Any) -> Tracks:
    if world.projection is not None:
        frame["lon"], frame["lat"] = world.projection.to_lonlat(
            np.column_stack([frame.pop("x"), frame.pop("y")])
        )
    if "time" in frame and (world.projection is not None or world.epoch is not None):
        frame["time"] = (pd.Timestamp(start) + pd.to_timedelta(frame["time"], unit="D")).dt.round("s")
    described = {
        key: world.truth.attrs[key] for key in ("units", "standard_name") if key in world.truth.attrs
    }
    return replace(
        read(frame), citation="Simulated data", variable=str(world.truth.name or "value"), **described
    )


def _require_positive(**numbers: float) -> None:
    for name, number in numbers.items():
        if not 0 < number < np.inf:
            raise InputError(f"{name} must be positive, not {number!r}.")
