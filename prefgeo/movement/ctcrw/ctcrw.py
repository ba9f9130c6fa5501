"""The continuous-time correlated random walk: velocity is an Ornstein-Uhlenbeck process."""

from dataclasses import dataclass

from prefgeo.registry import savable


@savable("movement.CTCRW")
@dataclass(frozen=True, kw_only=True)
class CTCRW:
    """dV = −beta (V − mu) dt + sigma dB and dX = V dt, on each axis of the plane.

    Parameters
    ----------
    isotropic
        Whether both axes share `beta` and `sigma`. If not, they are ``beta_x``, ``beta_y`` and so on.
    drift
        Whether to estimate the mean velocity, ``mu_x`` and ``mu_y``.
    """

    isotropic: bool = True
    drift: bool = False
