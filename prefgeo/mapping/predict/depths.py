"""At which depths to predict: one, several, each row's own, or through a layer."""

from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.mapping.predict.water_column import WaterColumn

PRESSURE = {
    "standard_name": "sea_water_pressure_due_to_sea_water",
    "long_name": "pressure",
    "units": "dbar",
    "positive": "down",
}
_MEAN = "depth: mean"


class Depths(NamedTuple):
    """Each result is a sum over `pressures` (results, terms, places or 1), by `weights` (terms).

    `method` says so in CF's words, if there are several terms. In a layer that is `cut` at the sea floor, the weights
    are (terms, places).
    """

    pressures: np.ndarray
    weights: np.ndarray
    coords: dict[str, Any]
    method: str = ""

    @classmethod
    def asked(cls, column: WaterColumn, depth: Any) -> Self:
        """One depth, a list of them, a slice for the mean over a layer, or None for those fitted."""
        if isinstance(depth, slice):
            layer = cls.layer(column, depth.start, depth.stop)
            return layer._replace(weights=layer.weights / layer.weights.sum(), method=_MEAN)
        if column.depths[0] is None:
            if depth is not None:
                raise InputError(
                    "This fit is of the surface alone. Leave depth out, or read with a list of depths."
                )
            return cls(np.zeros((1, 1, 1)), np.ones(1), {})
        if depth is None:
            depth = column.depths if column.has_depth_axis else column.depths[0]
        given = np.asarray(depth)
        if given.dtype.kind not in "fiu" or given.ndim > 1 or not given.size or not column.holds(given).all():
            raise InputError(
                f"depth must be from {column.depths[0]:g} to {column.depths[-1]:g} dbar, where the fit has levels: "
                f"a number, a list, or slice(top, bottom) for a mean. Got {depth!r}."
            )
        coordinate = xr.Variable(["depth"][: given.ndim], given.astype(float), PRESSURE)
        return cls(given.astype(float).reshape(-1, 1, 1), np.ones(1), {"depth": coordinate})

    @classmethod
    def layer(cls, column: WaterColumn, top: float | None, bottom: float | None) -> Self:
        """The integral over pressure."""
        top, bottom = column.ends(top, bottom)
        pressures, thickness = column.quadrature(top, bottom)
        coords = {
            f"layer_{end}": xr.Variable(
                (), float(depth), {"long_name": f"{end} of the layer", "units": "dbar"}
            )
            for end, depth in (("top", top), ("bottom", bottom))
        }
        return cls(pressures[None, :, None], thickness, coords, "depth: sum")

    @property
    def dims(self) -> tuple[str, ...]:
        return ("depth",) if "depth" in self.coords and self.coords["depth"].dims == ("depth",) else ()

    @property
    def words(self) -> str:
        """To follow a quantity's name."""
        if "layer_top" in self.coords:
            return " from {:g} to {:g} dbar".format(*self.ends)
        return (
            f" at {self.coords['depth'].item():g} dbar"
            if self.coords and not self.coords["depth"].ndim
            else ""
        )

    @property
    def ends(self) -> tuple[float, float]:
        """A layer's top and bottom."""
        return self.coords["layer_top"].item(), self.coords["layer_bottom"].item()

    @property
    def weights_by_place(self) -> np.ndarray:
        """(terms, places or 1)."""
        return self.weights.reshape(len(self.weights), -1)

    def are_above(self, floor: np.ndarray) -> np.ndarray:
        """(results, places): whether there is water, given the pressure at the floor."""
        if self.method:
            return floor[None] > self.ends[0]
        return self.pressures[:, 0] <= floor

    def pass_through(self, floor: np.ndarray) -> np.ndarray:
        """Where a layer begins in water and ends below the floor."""
        if not self.method:
            return np.zeros(len(floor), bool)
        return self.are_above(floor)[0] & (floor < self.ends[1])

    def cut(self, column: WaterColumn, floor: np.ndarray) -> Self:
        """With any layer ending at the floor."""
        if not (is_cut := self.pass_through(floor)).any():
            return self
        edges = np.unique(np.clip(column.depths, *self.ends))[:, None]
        starts, ends = edges[:-1], edges[1:]
        kept = np.where(is_cut, np.clip((floor - starts) / (ends - starts), 0, 1), 1)
        # Between two levels the rule keeps its shape, and shrinks toward the upper one.
        starts, kept = (each.repeat(len(self.weights) // len(starts), axis=0) for each in (starts, kept))
        weights = self.weights[:, None] * kept
        if self.method == _MEAN:
            weights /= weights.sum(axis=0)
        return self._replace(pressures=starts + (self.pressures - starts) * kept, weights=weights)

    def interpolation(self, column: WaterColumn, variable: str) -> np.ndarray:
        """(results, places or 1, components): a variable, from the levels' values and the constants."""
        by_term = column.interpolation(variable, self.pressures)
        return np.einsum("qn,rqnk->rnk", self.weights_by_place, by_term)

    def of_places(self, which: np.ndarray) -> Self:
        if self.pressures.shape[-1] == 1:
            return self
        weights = self.weights if self.weights.ndim == 1 else self.weights[:, which]
        return self._replace(pressures=self.pressures[..., which], weights=weights)
