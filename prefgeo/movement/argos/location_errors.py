"""The errors of satellite fixes: by Argos class, by error ellipse, and of GPS."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.inference import Linear, LocalTerm, Parameter, normal
from prefgeo.movement.argos.scale_mixture import weight_penalty
from prefgeo.movement.bivariate import matrix
from prefgeo.movement.weak_priors import interval_and_speed, positive_parameter
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

# Round figures in km, east and north, of the size of each class's errors on diving animals. They start the
# search and centre the weak priors.
USUAL_SCALES = {
    "G": (0.03, 0.03),
    "3": (0.3, 0.2),
    "2": (0.5, 0.3),
    "1": (1.0, 0.6),
    "0": (3.0, 2.0),
    "A": (2.0, 1.5),
    "B": (5.0, 3.0),
}
USUAL_DF = 4.0
DF_RANGE = (3.0, 100.0)
ELLIPSE = "ellipse"
UNCLASSED = "unclassed"


@savable("movement.ArgosError")
@dataclass(frozen=True, kw_only=True)
class ArgosError:
    """Errors of Argos and GPS fixes, which one table may mix.

    A fix with an error ellipse has that shape, stretched by ``scale_major`` and ``scale_minor``. Any other has
    the scales ``tau_east[class]`` and ``tau_north[class]``, where GPS is class G and no class is "unclassed".

    Parameters
    ----------
    distribution : Literal["t", "gaussian"], default "t"
        "t", with ``df[class]`` or ``df[ellipse]`` degrees of freedom, or "gaussian".
    ellipses : bool, default True
        Whether to use the ellipses of fixes that have them.

    References
    ----------
    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, paper III.

    Examples
    --------
    >>> import prefgeo as pg
    >>> pg.movement.ArgosError(distribution="gaussian")
    ArgosError(distribution='gaussian', ellipses=True)
    """

    distribution: Literal["t", "gaussian"] = "t"
    ellipses: bool = True

    def __post_init__(self) -> None:
        if self.distribution not in ("t", "gaussian"):
            raise InputError(f"distribution must be 't' or 'gaussian', not {self.distribution!r}.")


def _whitened(first: Any, second: Any, log_first: Any, log_second: Any, log_weight: Any, **_: Any) -> Any:
    return jnp.array([first * jnp.exp(-log_first), second * jnp.exp(-log_second)]) * jnp.exp(log_weight / 2)


def _gaussian(
    first: Any, second: Any, log_first: Any, log_second: Any, log_weight: Any, log_area: Any
) -> Any:
    return normal(first, log_first - log_weight / 2) + normal(second, log_second - log_weight / 2) + log_area


def _student_t(log_df: Any, **fix: Any) -> Any:
    return _gaussian(**fix) + weight_penalty(fix["log_weight"], jnp.exp(log_df))


class FixErrors:
    """An `ArgosError` laid out on some tracks.

    A fix's error in the plane is ``axes @ (scales * e)``, where e is standard normal or standard t.
    `turn` takes the directions of its axes to east and north.
    """

    def __init__(self, error: ArgosError, tracks: Tracks) -> None:
        frame = tracks.to_frame().reindex(columns=["lon", "lat", "lc", "smaj", "smin", "eor"])
        self.tracks = tracks
        self.heavy_tailed = error.distribution == "t"
        major, minor, bearing = frame[["smaj", "smin", "eor"]].to_numpy(float).T
        has_ellipse = error.ellipses & (major > 0) & (minor > 0) & np.isfinite(major + minor + bearing)
        classes = frame["lc"].astype(object).where(frame["lc"].isin(list(USUAL_SCALES)), UNCLASSED)
        labels = pd.Categorical(classes.mask(has_ellipse, ELLIPSE), [*USUAL_SCALES, UNCLASSED, ELLIPSE])
        labels = labels.remove_unused_categories()
        self.groups = list(labels.categories)
        self.group = np.asarray(labels.codes, int)
        self.scales = [self._scales_of(group) for group in self.groups]
        self.df = [
            replace(positive_parameter(f"df[{group}]", USUAL_DF, "", prior_sd=1.0), bounds=DF_RANGE)
            for group in self.groups
        ]
        heading = np.radians(np.where(has_ellipse, bearing, 90))
        self.turn = matrix(np.sin(heading), -np.cos(heading), np.cos(heading), np.sin(heading))
        # Argos's semi-axes are √2 standard deviations, in metres. Planar data gives them in its own unit.
        sd = np.column_stack([major, minor]) / np.sqrt(2) / (1000 if tracks.projection else 1)
        self.axes = self.turn * np.where(has_ellipse[:, None], sd, 1)[:, None, :]
        if tracks.projection is not None:
            self.axes = tracks.projection.jacobian(frame["lon"], frame["lat"]) @ self.axes

    @property
    def parameters(self) -> list[Parameter]:
        return [p for pair in self.scales for p in pair] + (self.df if self.heavy_tailed else [])

    def term(self, position: list[Linear]) -> LocalTerm:
        """The fixes, given the animal's x and y at each. Every weight is 1 until `with_weights` replaces it."""
        x, y = (Linear.known(seen) - true for seen, true in zip(self.tracks.xy.T, position, strict=True))
        inverse = np.linalg.inv(self.axes)
        inputs = {"log_weight": Linear.known(np.zeros(len(x)))}
        for i, name in enumerate(["first", "second"]):
            inputs[name] = x * inverse[:, i, 0] + y * inverse[:, i, 1]
            inputs[f"log_{name}"] = Linear.choose([pair[i] for pair in self.scales], self.group)
        if self.heavy_tailed:
            inputs["log_df"] = Linear.choose(self.df, self.group)
        data = {"log_area": np.linalg.slogdet(self.axes)[1]}
        return LocalTerm(
            _student_t if self.heavy_tailed else _gaussian, inputs, data, _whitened, self.tracks.days
        )

    def starting_log_weights(self) -> np.ndarray:
        """Log-weights at which no fix is trusted to better than a few usual steps.

        From full weight, a track of sparse fixes bends through a wild one, which then never looks wrong.
        """
        scales = np.array([[p.start for p in pair] for pair in self.scales])[self.group]
        log_area = np.linalg.slogdet(self.axes * scales[:, None, :])[1]
        return np.minimum(log_area - 2 * np.log(3 * np.prod(interval_and_speed(self.tracks))), 0)

    def collapsed(self, values: Mapping[str, float]) -> list[str]:
        """The scales that are too small to be true: a hundredth of the usual, or a metre where none is usual."""
        names = []
        for group, pair in zip(self.groups, self.scales, strict=True):
            most = 0.001 if group == UNCLASSED and self.tracks.projection else np.inf
            names += [p.name for p in pair if values[p.name] < min(p.start / 100, most)]
        return names

    def simulate(self, values: Mapping[str, float], rng: np.random.Generator) -> np.ndarray:
        """An error for each fix, (n, 2) in the plane."""
        errors = np.array([[values[p.name] for p in pair] for pair in self.scales])[self.group]
        errors *= rng.standard_normal(errors.shape)
        if self.heavy_tailed:
            df = np.array([values[p.name] for p in self.df])[self.group]
            errors /= np.sqrt(rng.chisquare(df) / df)[:, None]
        return (self.axes @ errors[..., None])[..., 0]

    def _scales_of(self, group: str) -> list[Parameter]:
        if group == ELLIPSE:
            return [positive_parameter(f"scale_{axis}", 1.0, "", prior_sd=1.5) for axis in ("major", "minor")]
        if group != UNCLASSED and self.tracks.projection is not None:
            guesses = USUAL_SCALES[group]
            prior_sd = 1.5
        else:
            guesses = (0.2 * float(np.prod(interval_and_speed(self.tracks))),) * 2
            prior_sd = 3.0
        return [
            positive_parameter(f"tau_{axis}[{group}]", guess, self.tracks.length_unit, prior_sd=prior_sd)
            for axis, guess in zip(("east", "north"), guesses, strict=True)
        ]
