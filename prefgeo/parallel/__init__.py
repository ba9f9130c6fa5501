"""Running named tasks here, on local processes or on an executor. Nothing here knows of fits."""

from prefgeo.parallel.outcome import Outcome, require_any
from prefgeo.parallel.running import run
from prefgeo.parallel.workers import HERE, Workers

__all__ = ["HERE", "Outcome", "Workers", "require_any", "run"]
