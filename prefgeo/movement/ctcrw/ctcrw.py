"""The continuous-time correlated random walk: velocity is an Ornstein-Uhlenbeck process."""

from dataclasses import dataclass

from prefgeo.registry import savable


@savable("movement.CTCRW")
@dataclass(frozen=True, kw_only=True)
class CTCRW:
    """The continuous-time correlated random walk.

    On each axis of the plane, dV = −beta (V − mu) dt + sigma dB and dX = V dt.

    Parameters
    ----------
    isotropic : bool, default True
        Whether both axes share `beta` and `sigma`. If not, they are ``beta_x``, ``beta_y`` and so on.
    drift : bool, default False
        Whether to estimate the mean velocity, ``mu_x`` and ``mu_y``.

    References
    ----------
    Johnson and others (2008). Continuous-time correlated random walk model for animal telemetry data. Ecology 89,
    1208–1215.

    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, paper III.

    Examples
    --------
    >>> import prefgeo as pg
    >>> pg.movement.CTCRW(drift=True)
    CTCRW(isotropic=True, drift=True)
    """

    isotropic: bool = True
    drift: bool = False
