"""Several depths or variables, fitted together. Each level is conditioned on its neighbours: see docs/profiles.md."""

from prefgeo.mapping.profiles.conditioning import fit_levels
from prefgeo.mapping.profiles.profile_fit import ProfileFit

__all__ = ["ProfileFit", "fit_levels"]
