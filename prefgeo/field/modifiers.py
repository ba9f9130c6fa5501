"""A user's request to let a covariate shape a field."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.field.by_covariate import CovariateCoordinate, ScaledByCovariate
from prefgeo.field.gridded import Gridded
from prefgeo.field.matern import Matern
from prefgeo.field.node_field import NodeField
from prefgeo.field.part import Part
from prefgeo.field.points import Points
from prefgeo.field.regressors import Covariate, require_defined
from prefgeo.field.wrapper import Wrapper
from prefgeo.inference import Parameter
from prefgeo.tracks import Tracks, depth_asked


@dataclass(frozen=True, eq=False)
class Modifier(ABC):
    """`Scaled` or `WithCoordinate`."""

    field: Matern | Part | Modifier
    by: xr.DataArray

    @abstractmethod
    def _around(self, part: Part, covariate: Covariate) -> Part: ...


@dataclass(frozen=True, eq=False)
class Scaled(Modifier):
    """A field whose standard deviation is multiplied by a power of a covariate.

    The power is estimated, as ``power[name]``, with a standard normal prior. The field's own sd is then that at the
    covariate's geometric mean over the data. Fields that are scaled by one covariate share the power.

    Parameters
    ----------
    field : Matern or Part or Scaled or WithCoordinate
        With a `Matern` inside, give the result to `pg.fit` in `field`. With a `Part`, give it in `parts`.
    by : xr.DataArray
        A grid of positive values, such as the eddy kinetic energy. It may change with time.

    Examples
    --------
    >>> import numpy as np
    >>> import prefgeo as pg
    >>> tracks, truth = pg.simulate(seed=0)
    >>> energy = np.exp(truth["x"] / 100 + 0 * truth).rename("energy")
    >>> fit = pg.fit(tracks, field=pg.Scaled(pg.Matern(nodes=True), by=energy), sampler=None)
    >>> "power[energy]" in fit.parameters.index
    True
    """

    def _around(self, part: Part, covariate: Covariate) -> Part:
        points = Points.measured_in(covariate.tracks)
        grid = covariate.grid.array
        if (grid <= 0).any():
            raise InputError(
                f"An sd can follow only a positive covariate, and {covariate.name!r} falls to {float(grid.min()):g}. "
                "Add a constant to it, or give its exponential."
            )
        if (mean := part.mean_at(points)).parts or mean.constant.any():
            raise InputError(
                f"{part} has a mean, and only a part with none can be scaled. Make the mean a part too."
            )
        logarithm = replace(
            covariate, grid=replace(covariate.grid, array=grid.copy(data=np.log(grid.values)))
        )
        power = Parameter(f"power[{covariate.name}]", 0.0, bounds=(-5.0, 5.0), prior=(0.0, 1.0))
        return ScaledByCovariate(part, logarithm, float(logarithm.at(points).mean()), power)


@dataclass(frozen=True, eq=False)
class WithCoordinate(Modifier):
    """A field whose kernel has a covariate as one more coordinate, so that correlation follows its contours.

    The scale in that coordinate is estimated, as ``field_scale[name]``, in the covariate's units.

    Parameters
    ----------
    field : Matern or Scaled or WithCoordinate
        The `Matern` must be one that changes, or is held at nodes. Give the result to `pg.fit` in `field`.
    by : xr.DataArray
        A grid, such as the logarithm of the sea floor's depth. It may change with time if the field does.

    Examples
    --------
    >>> import prefgeo as pg
    >>> tracks, truth = pg.simulate(seed=0)
    >>> floor = pg.simulate(seed=1).truth.rename("floor")
    >>> fit = pg.fit(tracks, field=pg.WithCoordinate(pg.Matern(nodes=True), by=floor), sampler=None)
    >>> "field_scale[floor]" in fit.parameters.index
    True
    """

    def _around(self, part: Part, covariate: Covariate) -> Part:
        if isinstance(part, Wrapper):
            return replace(part, part=self._around(part.part, covariate))
        if not isinstance(part, NodeField):
            raise InputError("Only a field on nodes takes another coordinate. Use pg.Matern(nodes=True).")
        if covariate.changes_with_time and not part.changes_with_time:
            raise InputError(
                f"The coordinate {covariate.name!r} changes with time, and its field does not. "
                "Select one time of it, or use pg.Matern(changing=True)."
            )
        (column,) = covariate.columns()
        scale = Parameter(
            f"{part.name}_scale[{covariate.name}]",
            column.spread,
            "log",
            column.unit,
            bounds=(1e-3 * column.spread, 1e3 * column.spread),
            prior=(float(np.log(column.spread)), float(np.log(4))),
        )
        return replace(part, coordinates=[*part.coordinates, CovariateCoordinate(covariate, scale)])


def unmodified(request: object) -> Any:
    """What is inside all the modifiers."""
    return unmodified(request.field) if isinstance(request, Modifier) else request


def modified(request: object, part: Part, data_sets: Sequence[Tracks], reach: np.ndarray) -> Part:
    """`part` was made from the `unmodified` request, for the first data set. Grids are kept round `reach`."""
    if not isinstance(request, Modifier):
        return part
    tracks = data_sets[0]
    grid = Gridded.covering(request.by, reach, tracks, depth_asked(tracks)).near(reach, tracks)
    covariate = Covariate(tracks, str(grid.array.name or "covariate"), replace(grid, smooth=True))
    for data in data_sets:
        require_defined([covariate], Points.of(data))
    return request._around(modified(request.field, part, data_sets, reach), covariate)
