"""A user's request for a Matérn field."""

from dataclasses import dataclass

import numpy as np

from prefgeo.errors import InputError
from prefgeo.mesh import Mesh


@dataclass(frozen=True, kw_only=True)
class Matern:
    """A Gaussian field with Matérn covariance. Its `field_sd` and `field_scale` are estimated.

    Parameters
    ----------
    smoothness : int, default 2
        2 gives a field with a gradient, which the preferential walk needs; 1 a rougher one.
    anisotropic : bool, default False
        Let correlation reach further in one direction, which is estimated, than across it.
    scale_prior : tuple[float, float], optional
        (median, factor) of a log-normal prior on the scale: about two times in three, it lies within that factor of
        the median. Correlation falls to 0.14 at about √(8 · smoothness) scales.
    changing : bool, default False
        Let the field change with time. Its correlation fades as exp(−lag / `field_time`), which is estimated.
    time_prior : tuple[float, float], optional
        (median, factor) of a log-normal prior on that time.
    nodes : bool, default False
        Hold the field at nodes that follow the data, and not on a mesh, so that it is as fine as they are dense. A
        changing field is always held so.
    mesh : Mesh, optional
        A mesh for this field alone.

    Raises
    ------
    InputError
        If a prior is not a positive median and a factor above 1, or the options do not go together.

    References
    ----------
    Lindgren, Rue and Lindström (2011). An explicit link between Gaussian fields and Gaussian Markov random fields.
    Journal of the Royal Statistical Society B 73, 423–498.

    Vecchia (1988). Estimation and model identification for continuous spatial processes. Journal of the Royal
    Statistical Society B 50, 297–312.

    Examples
    --------
    >>> import prefgeo as pg
    >>> eddies = pg.Matern(changing=True, scale_prior=(50, 2), time_prior=(30, 4))
    >>> eddies.on_nodes
    True
    """

    smoothness: int = 2
    anisotropic: bool = False
    scale_prior: tuple[float, float] | None = None
    changing: bool = False
    time_prior: tuple[float, float] | None = None
    nodes: bool = False
    mesh: Mesh | None = None

    def __post_init__(self) -> None:
        if self.smoothness not in (1, 2):
            raise InputError(f"smoothness must be 1 or 2, not {self.smoothness!r}.")
        for name, prior in (("scale_prior", self.scale_prior), ("time_prior", self.time_prior)):
            if prior is not None and not (np.shape(prior) == (2,) and 0 < prior[0] < np.inf and prior[1] > 1):
                raise InputError(
                    f"{name} must be a positive median and a factor above 1, like (100, 2); got {prior!r}."
                )
        if self.time_prior is not None and not self.changing:
            raise InputError("time_prior is for a field that changes. Set changing=True, or leave it out.")
        if self.on_nodes and self.anisotropic:
            raise InputError(
                "A changing field, or one on nodes, cannot be anisotropic in any direction. "
                "With stationary=False it may reach further east than north."
            )

    @property
    def on_nodes(self) -> bool:
        return self.nodes or self.changing
