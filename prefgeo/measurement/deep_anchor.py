"""Each tag's offset and drift, from how its deep casts differ from the atlas and from other data there."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from prefgeo.inference import Z95, Joint, Latent, Linear, LocalTerm, Parameter, fit_laplace, normal
from prefgeo.registry import savable

_CELLS = (200.0, 800.0)  # km. In one cell the atlas is taken to be equally wrong
_BIN_DAYS = 5.0
_DRIFT_DAYS = 100.0
_ATLAS_ERROR = 0.02  # over the whole area: how far deep salinity may have changed since the atlas
_IN_A_CELL, _IN_A_BIN, _DRIFT = 0.03, 0.02, 0.03  # the priors' medians for these sds, in salinity
_WEAK = float(np.log(3))


@savable("measurement.Anchor")
class Anchor(NamedTuple):
    """`tags` has each one's `offset` at its `middle` day, and its `slope` for each day.

    `offset_sd` and `slope_sd` are their errors, beside the error `shared_sd` that all the offsets have in common.
    `spread` is the sd of a new tag's error about the others' mean.
    """

    tags: pd.DataFrame
    shared_sd: float
    spread: float
    casts: int


def anchored(deep: pd.DataFrame, middles: pd.Series, usual_offset: float, sharing: float) -> Anchor:
    """`deep` has each cast's `anomaly`, `day`, place `x`, `y`, `z` and `tag`, which is −1 for data with no offset.

    The sd of what the tags share is about `sharing` times that between them, so tags that agree are barely touched.
    """
    cells = [_cell_of(deep, size) for size in _CELLS]
    keys = [deep["tag"], deep["day"] // _BIN_DAYS, cells[0]]
    bins = deep.assign(fine=cells[0], broad=cells[1]).groupby([np.asarray(key) for key in keys]).median()
    tag, fine, broad = (bins[name].to_numpy(int) for name in ("tag", "fine", "broad"))

    offset_sd = _sd("offset_sd", usual_offset)
    cell_sd = _sd("cell_sd", _IN_A_CELL)
    drift_sd = _sd("drift_sd", _DRIFT)
    shared, area = Latent("shared", 1), Latent("area", 1)
    own, drifts = Latent("own", len(middles)), Latent("drift", len(middles))
    of_fine, of_broad = Latent("fine", cells[0].max() + 1), Latent("broad", cells[1].max() + 1)
    offsets = own[:] + shared[np.zeros(len(middles), int)]
    slopes = drifts[:] * (1 / _DRIFT_DAYS)
    errors = offsets[tag] + slopes[tag] * (bins["day"].to_numpy() - middles.to_numpy()[tag])
    expected = errors * (tag >= 0) + area[0 * tag] + of_fine[fine] + of_broad[broad]
    log_sds: list[tuple[Linear, Linear | Parameter]] = [
        (expected - bins["anomaly"].to_numpy(), _sd("bin_sd", _IN_A_BIN)),
        (own[:], offset_sd),
        (shared[:], Linear.combine([offset_sd, _sd("sharing", sharing)], np.ones((1, 2)))),
        (drifts[:], drift_sd),
        (area[:], Linear.known(np.log([_ATLAS_ERROR]))),
        (of_fine[:], cell_sd),
        (of_broad[:], cell_sd),
    ]
    terms = [LocalTerm(normal, {"residual": residual, "log_sd": log_sd}) for residual, log_sd in log_sds]
    posterior = fit_laplace(Joint(terms), gain_left=0.01)

    covariance = posterior.joint_covariance(offsets)
    is_seen = np.isin(np.arange(len(middles)), tag)
    with_mean = covariance[:, is_seen].mean(axis=1)
    shared_variance = with_mean[is_seen].mean()
    # The atlas may be as wrong as tags that were adjusted, so a shared bias is taken off only as it becomes clear.
    estimates = posterior.mean(offsets)
    mean = estimates[is_seen].mean()
    doubt = (Z95**2 * shared_variance / max(mean**2, Z95**2 * shared_variance)) ** 4
    tags = {
        "middle": middles,
        "offset": estimates - doubt * mean,
        "offset_sd": np.sqrt((np.diag(covariance) - 2 * with_mean + shared_variance).clip(1e-8)),
        "slope": posterior.mean(slopes),
        "slope_sd": np.sqrt(posterior.variance(slopes)),
    }
    spread = float(
        np.hypot(posterior.estimates.values["offset_sd"], posterior.estimates.values["drift_sd"] / 3)
    )
    return Anchor(pd.DataFrame(tags), float(np.sqrt(shared_variance)), spread, int(np.sum(deep["tag"] >= 0)))


def _cell_of(deep: pd.DataFrame, size: float) -> np.ndarray:
    return np.unique(deep[["x", "y", "z"]] // size, axis=0, return_inverse=True)[1].ravel()


def _sd(name: str, median: float) -> Parameter:
    return Parameter(
        name, median, "log", bounds=(median / 100, 100 * median), prior=(float(np.log(median)), _WEAK)
    )
