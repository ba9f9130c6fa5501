"""Whether a variable is modelled as it was read, or by its logarithm."""

from collections.abc import Sequence

import numpy as np

from prefgeo.errors import InputError
from prefgeo.mapping.build.options import Options
from prefgeo.measurement import IDENTITY, Logarithm, Transform
from prefgeo.tracks import Tracks

_LOGNORMAL = ("chlorophyll", "fluorescence")
_WITHOUT_A_TRUE_ZERO = (
    "temperature",
    "salinity",
    "bottom_temperature",
    "temperature_minimum",
    "dynamic_height",
)
_NOISE_ABOUT_ZERO = 0.25  # of the high values: a negative reading beyond this is no mere noise
_SKEWED = 3.0  # the upper tail's length over the lower one's


def transform_for(data_sets: Sequence[Tracks], options: Options) -> Transform:
    """One for all these data, which are of one variable."""
    first = data_sets[0]
    values = np.concatenate([data.values[np.isfinite(data.values)] for data in data_sets])
    if options.transform is None:
        is_usual = options.is_screened and first.variable in _LOGNORMAL and "log" not in first.units.lower()
        return Logarithm.of(values) if is_usual and _are_positive(values) else IDENTITY
    if options.transform == "none":
        return IDENTITY
    if not _are_positive(values):
        raise InputError(
            f"transform='log' is for a positive quantity, but {np.sum(values <= 0):,} of the {len(values):,} values "
            f"of {first.variable} are zero or less, down to {values.min():.4g}. Leave transform out, or if those "
            "are faults, read again with value_range."
        )
    return Logarithm.of(values)


def would_suit_logarithm(tracks: Tracks) -> bool:
    """By quantiles, so that a few gross errors do not count as skew."""
    values = tracks.values[np.isfinite(tracks.values)]
    if tracks.variable in _WITHOUT_A_TRUE_ZERO or not _are_positive(values):
        return False
    quantiles = np.quantile(values, [0.05, 0.5, 0.95])
    below, above = np.diff(quantiles)
    log_below, log_above = np.diff(Logarithm.of(values)(quantiles))
    return bool(above > _SKEWED * below and 2 * log_above * below < above * log_below)


def _are_positive(values: np.ndarray) -> bool:
    """But for noise about zero, and a few faults."""
    low, high = np.quantile(values, [0.02, 0.98])
    return bool(high > 0 and low > -_NOISE_ABOUT_ZERO * high)
