"""The continuous-time correlated random walk (CTCRW)."""

from prefgeo.movement.ctcrw.ctcrw import CTCRW
from prefgeo.movement.ctcrw.integrated_velocity import CTCRWProcess
from prefgeo.movement.ctcrw.transition import CTCRWTransition

__all__ = ["CTCRW", "CTCRWProcess", "CTCRWTransition"]
