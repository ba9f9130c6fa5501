"""The keywords of `fit` and `predict`, for the functions that pass them on. A test holds them to the signatures."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from prefgeo.field import Matern, Modifier, Part
from prefgeo.geo import Regions
from prefgeo.mesh import Mesh
from prefgeo.sampling import Sampler
from prefgeo.tracks import Tracks
from prefgeo.typing import AtlasSource, Depth, Places, Polygons, Source, TrendTerm, When


class FitOptions(TypedDict, total=False):
    """Any of the keywords of `pg.fit`, but for `jobs` and `executor`."""

    transform: Literal["log", "none"] | Mapping[str, Literal["log", "none"]] | None
    field: Matern | Modifier | Sequence[Matern | Modifier] | Literal["frozen"] | None
    stationary: bool | None
    trend: TrendTerm | Sequence[TrendTerm] | None
    atlas: AtlasSource | Literal[False] | None
    floor: AtlasSource | Literal[False] | None
    track_error: bool | None
    tag_offset: bool
    tag_drift: bool | None
    calibrate: bool | None
    parts: Part | Modifier | Sequence[Part | Modifier] | None
    noise_sd: float | str | ArrayLike | Mapping[str, float | str] | None
    heavy_tails: bool | None
    sampler: Sampler | None
    responds_to: float | str | tuple[str, float] | None
    robust: bool | None
    others: Tracks | Source | Mapping[str, Tracks | Source] | None
    mesh: Mesh | None
    max_edge: float | None
    land: bool | Regions | Polygons | None
    fixed: Mapping[str, float] | None
    solver: str | None
    window: int | None


class PredictOptions(TypedDict, total=False):
    """Any of the keywords of `Fit.predict`, but for `jobs` and `executor`."""

    at: Tracks | Places | None
    observation: bool
    time: When | None
    bbox: Sequence[float] | None
    resolution: float | None
    mask_land: bool | None
    parameter_uncertainty: bool
    depth: Depth | None
    variable: str | None
