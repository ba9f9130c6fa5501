"""The errors of positions that were worked out from daylight."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.inference import Parameter
from prefgeo.movement.time_queries import days_in
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

JULIAN_YEAR = 365.25


@savable("movement.LightError")
@dataclass(frozen=True, kw_only=True)
class LightError:
    """The errors of light-based positions, in degrees.

    They are normal. The standard deviation is `sx` in longitude, and sy / √(cos²(season ± b0) + a0) in latitude.

    Parameters
    ----------
    first_known : bool, default True
        Whether each track's first fix, the release, is exact.
    last_known : bool, default False
        Whether its last, the recovery, is exact.
    bias : bool, optional
        Whether to estimate the mean errors `bx` and `by`. Only a known position can show them, so by default they
        are estimated if there is one.
    equinox : bool, default True
        Whether latitude's error grows near the equinoxes. If not, it is `sy` all year.

    Raises
    ------
    InputError
        If a bias is asked for with no known position.

    References
    ----------
    Sibert and others (2006). Inter-annual variation in large-scale movement of Atlantic bluefin tuna determined
    from pop-up satellite archival tags. Supplementary material.

    Examples
    --------
    >>> import prefgeo as pg
    >>> pg.movement.LightError(last_known=True).first_known
    True
    """

    first_known: bool = True
    last_known: bool = False
    bias: bool | None = None
    equinox: bool = True

    def __post_init__(self) -> None:
        if self.bias and not (self.first_known or self.last_known):
            raise InputError("A bias cannot be estimated unless the first or the last position is known.")


def error_parameters(error: LightError) -> list[Parameter]:
    biased = (error.first_known or error.last_known) if error.bias is None else error.bias
    bias = [Parameter(name, 0.0, unit="degree", bounds=(-50, 50)) for name in ("bx", "by")]
    spread = [Parameter(n, sd, "log", "degree", bounds=(1e-4, 50)) for n, sd in (("sx", 0.5), ("sy", 1.5))]
    season = [
        Parameter("a0", 0.02, "log", bounds=(1e-6, 50)),
        Parameter("b0", 0.0, unit="day", typical=5.0, bounds=(-80, 80)),
    ]
    return (bias if biased else []) + spread + (season if error.equinox else [])


def known_fixes(tracks: Tracks, error: LightError) -> np.ndarray:
    """Whether each fix is exact."""
    is_first, days = np.diff(tracks.animal, prepend=-1) != 0, days_in(tracks)
    is_last = np.roll(is_first, -1) & (days > days[is_first][is_first.cumsum() - 1])
    return (is_first & error.first_known) | (is_last & error.last_known)


def light_errors(working: Mapping[str, Any], solar_day: Any, is_known: Any, xp: Any = np) -> tuple[Any, Any]:
    """The mean and the variance of each fix's error, both (n, 2), at these working values of the parameters."""
    is_estimated = ~is_known[:, None]
    variance = xp.exp(2 * xp.array([working["sx"], working["sy"]])) * is_estimated
    if "a0" in working:
        sign = xp.where(solar_day % JULIAN_YEAR < JULIAN_YEAR / 2, -1, 1)
        daylight = xp.cos(2 * np.pi * (solar_day + sign * working["b0"]) / JULIAN_YEAR)
        variance = xp.column_stack([variance[:, 0], variance[:, 1] / (daylight**2 + xp.exp(working["a0"]))])
    return xp.array([working.get("bx", 0.0), working.get("by", 0.0)]) * is_estimated, variance


def solar_days(times: pd.Series) -> np.ndarray:
    """J: the day, where day 1 is the last 21 June or 21 December before all of these times.

    >>> solar_days(pd.Series(pd.to_datetime(["1999-01-21", "1999-07-01"], utc=True)))
    array([ 32., 193.])
    """
    start = times.min()
    solstices = [
        pd.Timestamp(start.year + y, month, 21, tz="UTC") for y, month in ((-1, 12), (0, 6), (0, 12))
    ]
    solstice = max(day for day in solstices if day <= start)
    return ((times - solstice) / pd.Timedelta(days=1)).to_numpy(float) + 1
