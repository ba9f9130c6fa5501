"""The preferential correlated random walk of Dinsdale and Salibian-Barrera (2019)."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import shapely

from prefgeo.errors import InputError, warn
from prefgeo.field import Surface
from prefgeo.geo import Projection, Regions
from prefgeo.inference import Estimates, Latent, Linear, LocalTerm, Parameter, Posterior, Term, normal
from prefgeo.registry import savable
from prefgeo.sampling import step_weights, walk_tables
from prefgeo.sampling.preferences import Preference, function_of
from prefgeo.sampling.sampler import Sampler
from prefgeo.sampling.step_density import StepDensity, StepResiduals
from prefgeo.sampling.steps import Steps
from prefgeo.sampling.switching import Switching
from prefgeo.sampling.walk_parameters import walk_parameters
from prefgeo.tracks import Tracks
from prefgeo.typing import Polygons

LEAST_STEPS = 5
_FIRST_BEHAVIOUR_SD = 2.0
_SWITCHABLE = {"alpha": ["alpha"], "step_sd": ["step_sd"], "drift": ["u", "v"]}


@savable("sampling.PreferentialCRW")
@dataclass(frozen=True, kw_only=True)
class PreferentialCRW(Sampler):
    """Animals that mix keeping their course with following the surface, by a weight that wanders in time.

    Parameters
    ----------
    shift : float, optional
        Added to the surface before the preference function sees it. For the paper's function the default is sd −
        min of the values, which keeps one sign everywhere and gives the same map in °C as in K; else it is 0.
    preference : str or Preference, default "paper"
        ``"paper"``, −(T + shift) ∇T; ``"gradient"``, −∇T; ``"preferred_value"``, −(T − T*) ∇T with T* estimated; or
        your own JAX function of the value and the gradient. It is multiplied by `alpha`.
    regions : Regions or Polygons, optional
        Polygons, as for `Regions`. A step takes the parameters of the region in which it starts.
    by_region : Sequence[str], default ("alpha", "step_sd")
        Which of ``"alpha"``, ``"step_sd"`` and ``"drift"`` differ by region.
    drift : bool, default False
        Estimate a foraging drift, `u` eastward and `v` northward. Naming it in `by_region` implies this.
    by_animal : bool, default False
        Let each animal have its own alpha, spread round the common one by `alpha_sd`.
    isotropic : bool, default True
        If False, steps have a full covariance: `step_ratio` is their eastward sd over their northward one,
        `step_rho` is the correlation, and `step_sd` is the geometric mean of the two.
    min_steps : int, default 30
        A region with fewer steps gets no parameters of its own.
    dispersion : float, optional
        Keep the paper's walk, and divide its steps' log-likelihood by this. The default walk needs none.
    discount_outliers : bool, optional
        Keep the paper's walk, and give less weight to steps far outside the rest, as at a bad fix or a coast.

    Raises
    ------
    InputError
        If an option is out of range, or the regions cannot be read.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> import shapely
    >>> import prefgeo as pg
    >>> sampler = pg.PreferentialCRW(preference="gradient", regions={"west": shapely.box(-150, -150, 0, 150)})
    >>> print(sampler)
    preferential correlated random walk (preference 'gradient'; alpha, step_sd by region)
    """

    can_bend_surface = True
    harmless_at_zero: ClassVar[Mapping[str, str]] = {
        "behaviour_sd": "the foraging weight is constant along each track",
        "alpha_sd": "the animals share one alpha",
    }

    shift: float | None = None
    preference: str | Preference = "paper"
    regions: Regions | Polygons | None = None
    by_region: Sequence[str] = ("alpha", "step_sd")
    drift: bool = False
    by_animal: bool = False
    isotropic: bool = True
    min_steps: int = 30
    dispersion: float | None = None
    discount_outliers: bool | None = None

    def __post_init__(self) -> None:
        function_of(self.preference)
        if self.shift is not None and not (isinstance(self.shift, Real) and np.isfinite(self.shift)):
            raise InputError(f"shift must be a number or None, not {self.shift!r}.")
        if self.shift and self.preference == "preferred_value":
            raise InputError("The preferred value takes the place of shift. Leave shift out.")
        by_region = (self.by_region,) if isinstance(self.by_region, str) else tuple(self.by_region)
        if not set(by_region) <= set(_SWITCHABLE):
            raise InputError(
                f"by_region takes any of {', '.join(map(repr, _SWITCHABLE))}; got {self.by_region!r}."
            )
        if self.dispersion is not None and not 1 <= self.dispersion < np.inf:
            raise InputError(f"dispersion must be 1 or more, not {self.dispersion!r}.")
        if self.min_steps < 1:
            raise InputError(f"min_steps must be at least 1, not {self.min_steps!r}.")
        object.__setattr__(self, "by_region", by_region)
        object.__setattr__(self, "drift", bool(self.drift) or "drift" in by_region)
        if self.regions is not None and not isinstance(self.regions, Regions):
            object.__setattr__(self, "regions", Regions(self.regions))

    def methods(self) -> str:
        regional = f", with parameters by region ({', '.join(self.regions.names)})" if self.regions else ""
        return f"a correlated random walk that responds to the surface (Dinsdale and Salibian-Barrera, 2019){regional}"

    def __str__(self) -> str:
        options = [f"preference {getattr(self.preference, '__name__', self.preference)!r}"]
        options += [f"shift {self.shift:.4g}"] if self.shift else []
        options += [f"{', '.join(self.by_region)} by region"] if self.regions and self.by_region else []
        options += ["alpha by animal"] if self.by_animal else []
        options += [] if self.isotropic else ["full step covariance"]
        options += [f"dispersion {self.dispersion:.3g}"] if (self.dispersion or 1) > 1 else []
        return f"preferential correlated random walk ({'; '.join(options)})"

    @property
    def is_divisible(self) -> bool:
        return not self.by_animal

    def for_data(self, tracks: Tracks) -> Self:
        steps = Steps.of(tracks)
        if len(steps) < LEAST_STEPS:
            raise InputError(
                f"The preferential walk needs at least {LEAST_STEPS} steps, each of three fixes in a row, "
                f"and these data have {len(steps)}. Use sampler=None for the standard model, "
                "or PreferentialSites for fixed sites."
            )
        if self.by_animal and len(np.unique(tracks.animal[steps.rows()])) < 3:
            raise InputError("by_animal needs the steps of at least three animals. Leave it out.")
        switching = self.switching(tracks, steps)
        few = {
            name: n for name, n in zip(switching.names, switching.counts, strict=True) if n < self.min_steps
        }
        if not switching.counts[-1]:
            few.popitem()  # regions that cover everything leave nothing elsewhere
        if self.regions and few:
            listed = ", ".join(f"{name!r} ({count})" for name, count in few.items())
            warn(
                f"These regions have fewer than {self.min_steps} steps, and take the shared values: {listed}."
            )
        if self.shift is not None or self.preference != "paper":
            return self
        return replace(self, shift=float(np.nanstd(tracks.values, ddof=1) - np.nanmin(tracks.values)))

    def for_robust_fit(self, tracks: Tracks) -> Self:
        dispersion = self.dispersion or step_weights.dispersion(Steps.of(tracks), tracks.xy)
        return replace(self, dispersion=dispersion, discount_outliers=self.discount_outliers is not False)

    def fallback(self, values: Mapping[str, float]) -> dict[str, float]:
        return {"behaviour_sd": values["behaviour_sd"] / 4}

    def indifferent(self, names: Collection[str]) -> dict[str, float]:
        values = {name: 0.0 for name in names if name.split("[")[0] == "alpha"}
        return values | {name: np.nan for name in ("alpha_sd", "preferred_value") if name in names}

    def without_preference(self) -> Self:
        # With no alpha there can be none for each animal either.
        return replace(self, by_animal=False)

    def without_regions(self, fixed: Collection[str]) -> Self:
        # The polygons stay, though nothing differs between them, so that each step keeps its weight.
        if self.regions is None:
            return super().without_regions(fixed)
        switchable = tuple(f"{name}[" for names in _SWITCHABLE.values() for name in names)
        if by_region := [name for name in fixed if name.startswith(switchable)]:
            raise InputError(
                f"With {by_region[0]} fixed, the model with no regions is not a special case of this one. Free it."
            )
        return replace(self, by_region=())

    def outlines(self, tracks: Tracks) -> Mapping[str, shapely.Geometry]:
        return self.regions.in_plane(tracks.projection) if self.regions else {}

    def residual_table(self, tracks: Tracks, residuals: Sequence[np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame(residuals[0], Steps.of(tracks).rows(), ["step_x", "step_y"])

    def table(self, name: str, tracks: Tracks, surface: Surface, posterior: Posterior) -> pd.DataFrame:
        if name not in walk_tables.TABLES:
            return super().table(name, tracks, surface, posterior)
        return walk_tables.TABLES[name](self, tracks, surface, posterior)

    def remarks(self, tracks: Tracks, estimates: Estimates) -> list[str]:
        keeps_its_sign = self.preference == "gradient" or (
            self.preference == "paper" and np.nanmin(tracks.values) + (self.shift or 0) >= 0
        )
        if (
            not keeps_its_sign
            or not estimates.converged
            or estimates.notes().get("alpha", "fixed") == "fixed"
        ):
            return []
        lower, upper = estimates.table().loc["alpha", ["lower", "upper"]]
        if lower > 0 or upper < 0:
            return [f"The animals move toward {'lower' if lower > 0 else 'higher'} values."]
        return ["The data show no clear preference."]

    def switching(self, tracks: Tracks, steps: Steps) -> Switching:
        varying = [name for choice in self.by_region for name in _SWITCHABLE[choice]]
        return Switching.of(self.regions, tracks, steps.rows(), varying, self.min_steps)

    def terms(self, tracks: Tracks, surface: Surface) -> list[Term]:
        require_gradient(surface)
        steps = Steps.of(tracks)
        rows, days, switching = steps.rows(), steps.days[steps.middle], self.switching(tracks, steps)
        parameters, behaviour = self.parameters(tracks, steps, surface), self.behaviour(steps)
        points = surface.points(tracks.xy[rows], days)
        inputs = {"value": surface.at(points) + (self.shift or 0.0)}
        inputs["d_dx"], inputs["d_dy"] = surface.gradient_at(points)
        inputs["behaviour"] = behaviour[steps.middle]
        inputs["alpha"] = switching.by_step(parameters["alpha"])
        inputs["log_step_sd"] = switching.by_step(parameters["step_sd"])
        priors = [_random_walk_prior(behaviour, steps, parameters["behaviour_sd"])]
        if self.preference == "preferred_value":
            inputs["value"] -= Linear.repeat(parameters["preferred_value"], len(steps))
        if self.drift:
            east, north = (switching.by_step(parameters[name]) for name in "uv")
            directions = compass(tracks.projection, tracks.xy[rows])
            inputs["drift_x"], inputs["drift_y"] = (east * e + north * n for e, n in directions)
        if self.by_animal:
            deviations = self.deviations(tracks)
            inputs["alpha"] += deviations[tracks.animal[rows]]
            priors.append(LocalTerm(normal, {"residual": deviations[:], "log_sd": parameters["alpha_sd"]}))
        function = function_of(self.preference)
        weights = np.ones(len(steps))
        if self.discount_outliers:
            weights = step_weights.outlier_weights(steps, tracks.xy, switching.region)
        data = _step_data(tracks, steps) | {"step_weight": weights}
        if not self.isotropic:
            inputs["log_step_ratio"] = Linear.repeat(parameters["step_ratio"], len(steps))
            inputs["step_rho"] = Linear.repeat(parameters["step_rho"], len(steps))
            data["compass"] = np.moveaxis(compass(tracks.projection, tracks.xy[rows]), -1, 0)
        share = 1 / (self.dispersion or 1)
        return [LocalTerm(StepDensity(function), inputs, data, StepResiduals(function), days, share), *priors]

    @staticmethod
    def behaviour(steps: Steps) -> Latent:
        # The logit of the foraging weight at each of the walk's fixes.
        return Latent("behaviour", len(steps.fixes))

    @staticmethod
    def deviations(tracks: Tracks) -> Latent:
        return Latent("alpha_deviation", len(tracks.names))

    def parameters(self, tracks: Tracks, steps: Steps, surface: Surface) -> dict[str, Parameter]:
        return walk_parameters(tracks, steps, surface, self.preference, self.shift or 0.0)


def require_gradient(surface: Surface) -> None:
    if not surface.has_gradient:
        raise InputError(
            "The preferential walk follows the surface's gradient, and a field of smoothness 1 has none: its slope "
            "grows without limit as the mesh is refined. Use smoothness 2, or sampler=None for the standard model."
        )


def compass(projection: Projection | None, xy: np.ndarray) -> np.ndarray:
    """(2, 2, n): the x and then y parts of a unit eastward and a unit northward vector."""
    angle = np.radians(projection.north_angle(*projection.to_lonlat(xy))) if projection else np.zeros(len(xy))
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def _step_data(tracks: Tracks, steps: Steps) -> dict[str, np.ndarray]:
    last_velocity = steps.velocities(tracks.xy, -1)
    data = {"step": steps.moves(tracks.xy), "interval": steps.intervals(), "last_velocity": last_velocity}
    shrinking = tracks.domain.scale(tracks.xy)[:, None] ** -2
    if (errors := tracks.velocity_errors) is not None:
        errors = errors * shrinking
        (now, shared), before = errors[steps.rows()].T, errors[steps.rows(-1), 0]
        limit = np.sqrt(now * before)  # which the covariance may pass, if rows have been left out since
        data["velocity_errors"] = np.column_stack([now, np.clip(shared, -limit, limit), before])
    elif (covariance := tracks.position_covariance) is not None:
        covariance = covariance * shrinking[..., None]
        data["position_errors"] = np.stack([covariance[steps.rows(offset)] for offset in (-1, 0, 1)], axis=1)
        data["last_interval"] = steps.intervals(-1)
    return data


def _random_walk_prior(behaviour: Latent, steps: Steps, sd: Parameter) -> Term:
    """A random walk along each segment, from a proper start that keeps short segments well posed."""
    later = np.flatnonzero(~steps.begins)
    change = behaviour[:] - behaviour[np.arange(behaviour.size) - 1] * ~steps.begins
    log_sd = np.full(len(steps.fixes), np.log(_FIRST_BEHAVIOUR_SD))
    log_sd[later] = 0.5 * np.log(steps.days[later] - steps.days[later - 1])
    scaled = Linear.combine([sd], ~steps.begins[:, None]) + log_sd
    return LocalTerm(normal, {"residual": change, "log_sd": scaled})
