"""The coordinates in which a data set is fitted, predicted and simulated: one plane, or the sphere."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pyproj
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from prefgeo.errors import InputError, warn
from prefgeo.geo.box import Box, finite_points, first_longitude
from prefgeo.geo.domain import EARTH_RADIUS, PLANE, Domain, Sphere, enclosing_centre, on_unit_sphere
from prefgeo.registry import savable
from prefgeo.typing import CRS

ELLIPSOID = pyproj.Geod(ellps="WGS84")

SPHERE = "sphere"

_UTM_SCALE_ERROR = 0.01
_NOTABLE_SCALE_ERROR = 0.10
_WIDEST_RADIUS = 75.0  # degrees of arc; a stereographic plane's scale then varies by a factor of 1.6
_NEAR_A_POLE = 5.0  # degrees from the centre of the data


@savable("geo.Projection")
@dataclass(frozen=True)
class Projection:
    """A map projection whose plane is measured in km. Two are equal when their planes are.

    Attributes
    ----------
    description : str
        Its name.
    wkt : str
        Its definition.

    Examples
    --------
    >>> projection = Projection.choose([70, 76], [-50, -48])
    >>> projection.description
    'UTM zone 43S'
    >>> projection.to_plane([75], [0]).round()
    array([[  500., 10000.]])
    """

    wkt: str = field(repr=False)
    description: str = field(compare=False)
    first_longitude: float = field(compare=False, repr=False)
    """Longitudes come back between this and 360 degrees east of it."""
    cap: tuple[float, float, float] = field(compare=False, repr=False)
    """Longitude, latitude and radius in degrees of a circle round the data."""
    given: bool = field(default=False, compare=False, repr=False)
    """Whether the user named this reference system, and so may have coordinates in it."""
    central_scale: float | None = field(default=None, repr=False)
    """Set if lengths are measured on the sphere. The plane then only gives places their coordinates."""

    @classmethod
    def choose(cls, lon: ArrayLike, lat: ArrayLike, crs: CRS | None = None) -> Self:
        """The best plane for some points: UTM if its scale is within 1% over them, or else a stereographic one.

        Parameters
        ----------
        lon : ArrayLike
            Longitudes in degrees.
        lat : ArrayLike
            Latitudes in degrees.
        crs : CRS, optional
            A plane to use instead.

        Returns
        -------
        Projection
            With a warning if its distances are wrong by over 10%.

        Raises
        ------
        InputError
            If no plane can show the points.
        """
        lon, lat = finite_points(lon, lat)
        outline = _outline(lon, lat)
        cap = _enclosing_cap(*outline)
        about_data = first_longitude(lon), cap
        if crs is not None and not (crs := parse_crs(crs)).is_geographic:
            projection = cls(
                crs.to_wkt(), crs.name if crs.name != "unknown" else crs.srs, *about_data, given=True
            )
        else:
            projection = cls(*_utm(*cap[:2]), *about_data)
            if lat.min() < -80 or lat.max() > 84 or projection._error(*outline) > _UTM_SCALE_ERROR:
                projection = cls(*_stereographic(lon, lat, cap), *about_data)

        error = projection._error(*outline)
        if not np.isfinite(error):
            raise InputError(f"{projection.description} cannot show {Box.around(lon, lat)}. Leave out crs.")
        if error > _NOTABLE_SCALE_ERROR:
            remedy = "Choose a smaller area with bbox." if crs is None else "Check crs, or leave it out."
            warn(f"Distances in {projection.description} are wrong by up to {error:.0%} here. {remedy}")
        return projection

    @classmethod
    def plane_or_sphere(cls, lon: ArrayLike, lat: ArrayLike, crs: CRS | None = None) -> Self:
        """The choice that `read` makes: the sphere, if the best plane's distances would be wrong by over 10%.

        Parameters
        ----------
        lon : ArrayLike
            Longitudes in degrees.
        lat : ArrayLike
            Latitudes in degrees.
        crs : CRS, optional
            A plane to use instead, or ``"sphere"``.

        Returns
        -------
        Projection
            A plane or the sphere.
        """
        lon, lat = finite_points(lon, lat)
        outline = _outline(lon, lat)
        cap = _enclosing_cap(*outline)
        is_asked_for = isinstance(crs, str) and crs == SPHERE
        if not is_asked_for and (
            crs is not None or 1 - _central_scale(cap[2]) < _NOTABLE_SCALE_ERROR - 0.005
        ):
            return cls.choose(lon, lat, crs)
        if cap[2] > _WIDEST_RADIUS:
            cap = (*_opposite_the_widest_gap(*outline), 180.0)
        scale = _central_scale(cap[2]) if cap[2] <= _WIDEST_RADIUS else 1.0
        definition = f"+proj=stere +lon_0={cap[0]} +lat_0={cap[1]} +k_0={scale} +R={1000 * EARTH_RADIUS}"
        return cls(
            pyproj.CRS(definition).to_wkt(), "the sphere", first_longitude(lon), cap, central_scale=scale
        )

    @property
    def domain(self) -> Domain:
        return PLANE if self.central_scale is None else Sphere(self.central_scale)

    @property
    def is_global(self) -> bool:
        """Whether the data reach so far round the sphere that a mesh must cover all of it."""
        return self.domain.is_curved and self.cap[2] > _WIDEST_RADIUS

    @property
    def crs(self) -> pyproj.CRS:
        """The coordinate reference system. Its own unit is usually the metre."""
        return _machinery(self.wkt)[0]

    def to_plane(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """From degrees to the plane.

        Parameters
        ----------
        lon : ArrayLike
            Longitudes in degrees.
        lat : ArrayLike
            Latitudes in degrees.

        Returns
        -------
        np.ndarray
            Km, with shape (n, 2). NaN where there are no coordinates.
        """
        _, transformer, km = _machinery(self.wkt)
        lon, lat = np.broadcast_arrays(np.atleast_1d(lon).astype(float), np.atleast_1d(lat).astype(float))
        xy = km * np.stack(transformer.transform((lon + 180) % 360 - 180, lat), axis=-1)
        return np.where(np.isfinite(xy), xy, np.nan)

    def to_lonlat(self, xy: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """From the plane to degrees.

        Parameters
        ----------
        xy : ArrayLike
            Km, with shape (..., 2).

        Returns
        -------
        tuple[np.ndarray, np.ndarray]
            Longitudes, in the convention of the data, and latitudes.
        """
        xy = np.asarray(xy, float)
        lon, lat = _inverse(self.wkt, xy.tobytes()).reshape(2, *xy.shape[:-1]).copy()
        return (lon - self.first_longitude) % 360 + self.first_longitude, lat

    def jacobian(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """What takes km east and north on the ground to km in the plane.

        Parameters
        ----------
        lon : ArrayLike
            Longitudes in degrees.
        lat : ArrayLike
            Latitudes in degrees.

        Returns
        -------
        np.ndarray
            Matrices, with shape (n, 2, 2).
        """
        lon, lat = np.broadcast_arrays(np.atleast_1d(lon).astype(float), np.atleast_1d(lat).astype(float))
        step_km = 0.01

        def moved(azimuth: float) -> np.ndarray:
            azimuths, metres = np.full(lon.shape, azimuth), np.full(lon.shape, 1000 * step_km)
            return self.to_plane(*ELLIPSOID.fwd(lon, lat, azimuths, metres)[:2])

        return np.stack([moved(90) - moved(270), moved(0) - moved(180)], axis=-1) / (2 * step_km)

    def north_angle(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """The angle from the plane's y axis to true north. Add it to a compass bearing.

        Parameters
        ----------
        lon : ArrayLike
            Longitudes in degrees.
        lat : ArrayLike
            Latitudes in degrees.

        Returns
        -------
        np.ndarray
            Degrees clockwise.
        """
        north = self.jacobian(lon, lat)[..., 1]
        return np.degrees(np.arctan2(north[..., 0], north[..., 1]))

    def scale(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """How much the plane stretches lengths.

        Parameters
        ----------
        lon : ArrayLike
            Longitudes in degrees.
        lat : ArrayLike
            Latitudes in degrees.

        Returns
        -------
        np.ndarray
            Km in the plane for each km on the ground.
        """
        with np.errstate(invalid="ignore"):
            return np.sqrt(np.abs(np.linalg.det(self.jacobian(lon, lat))))

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**fields | {"cap": tuple(fields["cap"])})

    def _error(self, lon: np.ndarray, lat: np.ndarray) -> float:
        """The largest relative error of a short distance, in any direction."""
        jacobian = self.jacobian(lon, lat)
        if not np.isfinite(jacobian).all():
            return np.inf
        return float(np.abs(np.linalg.svd(jacobian, compute_uv=False) - 1).max())


def domain_of(projection: Projection | None) -> Domain:
    return PLANE if projection is None else projection.domain


def parse_crs(crs: Any) -> pyproj.CRS:
    """Anything that pyproj takes, provided that it gives horizontal positions."""
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"crs {crs!r} is not a known reference system. Give one like 'EPSG:32743'."
        ) from None
    if not (parsed.is_geographic or parsed.is_projected):
        raise InputError(f"crs {parsed.name!r} is neither a map projection nor longitude and latitude.")
    return parsed


def lonlat_from(crs: pyproj.CRS, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of coordinates in a reference system's own units."""
    return _machinery(crs.to_wkt())[1].transform(np.asarray(x), np.asarray(y), direction="INVERSE")


@lru_cache(4)  # a model's parts, and its levels, ask for the same points in turn
def _inverse(wkt: str, xy: bytes) -> np.ndarray:
    _, transformer, km = _machinery(wkt)
    x, y = np.frombuffer(xy).reshape(-1, 2).T / km
    lonlat = np.array(transformer.transform(x, y, direction="INVERSE")).reshape(2, -1)
    return np.where(np.isfinite(lonlat), lonlat, np.nan)


@lru_cache(maxsize=64)
def _machinery(wkt: str) -> tuple[pyproj.CRS, pyproj.Transformer, float]:
    crs = pyproj.CRS.from_wkt(wkt)
    km_per_unit = crs.axis_info[0].unit_conversion_factor / 1000
    return crs, pyproj.Transformer.from_crs(4326, crs, always_xy=True), km_per_unit


def _utm(lon: float, lat: float) -> tuple[str, str]:
    zone = int((lon + 180) % 360 // 6) + 1
    code, hemisphere = (32700, "S") if lat < 0 else (32600, "N")
    return pyproj.CRS.from_epsg(code + zone).to_wkt(), f"UTM zone {zone}{hemisphere}"


def _stereographic(lon: np.ndarray, lat: np.ndarray, cap: tuple[float, float, float]) -> tuple[str, str]:
    centre_lon, centre_lat, radius = cap
    box = Box.around(lon, lat)
    if radius > _WIDEST_RADIUS:
        raise InputError(
            f"The positions ({box}) are too widely spread for any one plane. Choose a part with bbox."
        )
    pole = np.copysign(90, centre_lat)
    polar_radius = np.abs(lat - pole).max()
    if polar_radius <= _WIDEST_RADIUS and (
        box.east - box.west > 270 or abs(centre_lat - pole) < _NEAR_A_POLE
    ):
        centre_lon, centre_lat, radius = 0.0, pole, polar_radius
        description = f"{'south' if pole < 0 else 'north'} polar stereographic"
    else:
        description = f"stereographic centred on longitude {centre_lon:g}, latitude {centre_lat:g}"
    definition = (
        f"+proj=stere +lon_0={centre_lon} +lat_0={centre_lat} +k_0={_central_scale(radius)} +datum=WGS84"
    )
    return pyproj.CRS(definition).to_wkt(), description


def _central_scale(radius: float) -> float:
    """It shrinks the centre as much as the rim is stretched, which halves the largest error."""
    return round(2 / (1 + float(np.cos(np.radians(min(radius, 179) / 2))) ** -2), 4)


def _opposite_the_widest_gap(lon: np.ndarray, lat: np.ndarray) -> tuple[float, float]:
    """A centre whose antipode, which has no coordinates, is far from the data and on no round number."""
    candidates = np.mgrid[-179.37:180:3, -59.37:60:3].reshape(2, -1)
    gaps = KDTree(on_unit_sphere(lon, lat)).query(-on_unit_sphere(*candidates))[0]
    centre_lon, centre_lat = candidates[:, gaps.argmax()]
    return round(float(centre_lon), 2), round(float(centre_lat), 2)


def _outline(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One point in each occupied square degree: enough to judge a projection, whatever the rows' order."""
    order = np.lexsort((lon % 360, lat))
    squares = np.floor(lon[order] % 360) * 1000 + np.floor(lat[order])
    chosen = order[np.unique(squares, return_index=True)[1]]
    return lon[chosen], lat[chosen]


def _enclosing_cap(lon: np.ndarray, lat: np.ndarray) -> tuple[float, float, float]:
    """Nearly the smallest circle round the points."""
    points = on_unit_sphere(lon, lat)
    centre = enclosing_centre(points)
    x, y, z = centre / max(np.linalg.norm(centre), 1e-12)
    radius = np.arccos(np.clip(points @ (x, y, z), -1, 1)).max()
    centre_lon, centre_lat, radius = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)), radius])
    return round(float(centre_lon), 1), round(float(centre_lat), 1), round(float(radius), 1)
