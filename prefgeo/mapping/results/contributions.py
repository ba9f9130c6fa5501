"""What each platform adds to a map, as maps, a table and a figure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.display import Block, Summarised, Table
from prefgeo.errors import InputError
from prefgeo.plot import dated, plot_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 24


@dataclass(frozen=True, eq=False, repr=False)
class Contributions(Summarised):
    """What `Fit.contributions` returns. Print it for its table.

    Attributes
    ----------
    maps : xr.Dataset
        Along the dimension `platform`: the map's `sd_without` those data and its `sd_with` them, the `fall` in
        variance, and that fall as a `share` of the variance without them.
    casts : Mapping[str, pd.DataFrame]
        The places of each platform's casts.

    Examples
    --------
    >>> import prefgeo as pg
    >>> fit = pg.fit(pg.simulate(seed=0).tracks, sampler=None)
    >>> added = fit.contributions(fit.tracks.names[:2], resolution=20)
    >>> added.maps["share"].dims
    ('platform', 'y', 'x')
    >>> added.table.columns.tolist()
    ['casts', 'sd_without', 'sd_with', 'fall', 'share', 'greatest_share', 'unit']
    """

    maps: xr.Dataset
    casts: Mapping[str, pd.DataFrame]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each platform, time and depth. Variances are averaged over the map, each cell by its area."""
        maps = self.maps.reset_coords(drop=True)
        places = [dim for dim in maps.dims if dim not in ("platform", "time", "depth")]
        areas = xr.apply_ufunc(np.cos, maps["lat"] * np.pi / 180) if "lat" in places else xr.DataArray(1.0)
        without, with_it, fall = (
            each.weighted(areas).mean(places)
            for each in (maps["sd_without"] ** 2, maps["sd_with"] ** 2, maps["fall"])
        )
        columns = {
            "casts": ("platform", [len(self.casts[name]) for name in maps["platform"].values]),
            "sd_without": np.sqrt(without),
            "sd_with": np.sqrt(with_it),
            "fall": fall,
            "share": fall / without,
            "greatest_share": maps["share"].fillna(0).max(places).where(fall.notnull()),
        }
        table = xr.Dataset(columns).to_dataframe(list(fall.dims))
        return table.assign(unit=maps["sd_with"].attrs.get("units", ""))

    def plot(self, *, title: str | None = None) -> Figure:
        """Draw the share of the variance that each platform removes, with its casts.

        Parameters
        ----------
        title : str, optional
            The heading. By default the quantity, with its depth and date.

        Returns
        -------
        Figure
            One map for each platform, time and depth.

        Raises
        ------
        InputError
            If the maps are not on a grid, or there are too many.
        """
        share = self.maps["share"]
        others = [dim for dim in ("platform", "time", "depth") if dim in share.dims]
        counts = [share.sizes[dim] for dim in others]
        if np.prod(counts) > _MOST_PANELS:
            raise InputError(
                f"That would be {np.prod(counts)} maps. Ask for fewer platforms, times or depths."
            )
        panels, casts = {}, {}
        for index in np.ndindex(*counts):
            one = share.isel(dict(zip(others, index, strict=True)))
            name = str(one["platform"].item())
            heading = name + dated("", xr.Dataset(coords={dim: one[dim].variable for dim in others[1:]}))
            panels[heading] = one
            casts[heading] = self.casts[name].drop(columns="time", errors="ignore")
        return plot_panels(panels, tracks=casts, title=title or self._title())

    def _title(self) -> str:
        return dated(str(self.maps["fall"].long_name), self.maps)

    def _blocks(self) -> list[Block]:
        return [[self._title()], Table(self.table)]
