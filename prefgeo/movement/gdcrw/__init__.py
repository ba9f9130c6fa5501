"""The generalised first-difference correlated random walk (GDCRW), with the DCRW and the random walk."""

from prefgeo.movement.gdcrw.correlated_walk import GDCRWProcess
from prefgeo.movement.gdcrw.gdcrw import GDCRW

__all__ = ["GDCRW", "GDCRWProcess"]
