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


class Depths(NamedTuple):
    """Each result is a sum over `pressures` (results, terms, places or 1), by `weights` (terms).

    `method` says so in CF's words, if there are several terms.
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
            return layer._replace(weights=layer.weights / layer.weights.sum(), method="depth: mean")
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
            return " from {:g} to {:g} dbar".format(*(each.item() for each in self.coords.values()))
        return (
            f" at {self.coords['depth'].item():g} dbar"
            if self.coords and not self.coords["depth"].ndim
            else ""
        )

    def of_places(self, which: np.ndarray) -> Self:
        return self if self.pressures.shape[-1] == 1 else self._replace(pressures=self.pressures[..., which])
