"""What every model's simulation needs: values for its parameters, and the truth kept beside the fixes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from prefgeo.errors import InputError
from prefgeo.inference import Parameter, adjust
from prefgeo.movement.time_queries import coordinates
from prefgeo.tracks import Tracks, with_frame


def simulation_parameters(
    of_movement: list[Parameter], of_errors: list[Parameter], values: Mapping[str, float]
) -> list[Parameter]:
    """Those of the errors, and those that start at zero, need no value."""
    if missing := [p.name for p in of_movement if p.start != 0 and p.name not in values]:
        raise InputError(f"parameters must also give {', '.join(missing)}.")
    return adjust(of_movement + of_errors, fixed=values)


def with_true_positions(true: Tracks, xy: np.ndarray) -> Tracks:
    """Tracks seen at `xy`, with their true positions as further columns."""
    truth: Any = true.to_frame()[coordinates(true)].add_prefix("true_")
    seen = true.with_positions(xy)
    return with_frame(seen, seen.to_frame().assign(**truth))
