"""State-space models whose densities, of any form, switch between regimes."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prefgeo.behaviour.switching.laplace_integral import laplace_integral
from prefgeo.behaviour.switching.regime_filter import (
    RegimeMixture,
    marginal_state,
    normal_nll,
    rts_step,
    switching_filter,
    switching_smoother,
)
from prefgeo.display import Table, as_html
from prefgeo.errors import FitError, InputError, warn
from prefgeo.files import PathLike
from prefgeo.inference import Estimates, Parameter, Result, adjust, maximum_likelihood, numerics
from prefgeo.movement import Normal
from prefgeo.registry import savable

_NATURAL = {"identity": jnp.asarray, "log": jnp.exp, "logit": jax.nn.sigmoid}


@savable("behaviour.Regimes")
class Regimes(NamedTuple):
    """What the filter and the smoother of a `SwitchingModel` return, for T times, n regimes and a state of size d.

    Attributes
    ----------
    nll : float
        The negative log-likelihood.
    probabilities : np.ndarray
        Of each regime, with shape (T, n).
    mean : np.ndarray
        Of the state, with shape (T, d).
    covariance : np.ndarray
        Of the state, with shape (T, d, d).

    Examples
    --------
    >>> import numpy as np
    >>> nll, probabilities, mean, covariance = Regimes(1.0, np.ones((5, 1)), np.zeros((5, 1)), np.ones((5, 1, 1)))
    """

    nll: float
    probabilities: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray

    def _repr_html_(self) -> str:
        sd = np.sqrt(np.einsum("tii->ti", self.covariance))
        columns = {"probability": self.probabilities, "mean": self.mean, "sd": sd}
        table = pd.concat({name: pd.DataFrame(each) for name, each in columns.items()}, axis="columns")
        caption = f"The first times, of {len(table):,}"
        return as_html([Table(table.head(10), caption), [f"Negative log-likelihood {self.nll:.3f}."]])


@dataclass(frozen=True, kw_only=True)
class SwitchingModel:
    """A state that is seen with noise, and whose laws depend on a Markov chain of regimes.

    The functions are written with ``jax.numpy``. Regimes count from 0, and `values` maps names to parameters.

    Parameters
    ----------
    switching : Callable[..., jax.Array]
        ``switching(values)``: the matrix of P(next regime | regime). The chain starts from its stationary law.
    initial : Callable[..., jax.Array]
        ``initial(x, regime, values)``: the log density of the first state.
    transition : Callable[..., jax.Array]
        ``transition(x, previous, regime, values)``: the log density of a state given the one before.
    measurement : Callable[..., jax.Array]
        ``measurement(y, x, regime, values)``: the log density, or log probability, of an observation.
    size : int, default 1
        The length of the state.

    References
    ----------
    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, paper V.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> import prefgeo as pg
    >>> from jax.scipy.stats import norm
    >>> model = pg.behaviour.SwitchingModel(
    ...     switching=lambda values: jnp.array([[0.9, 0.1], [0.1, 0.9]]),
    ...     initial=lambda x, regime, values: norm.logpdf(x, 5 * regime, 1),
    ...     transition=lambda x, previous, regime, values: norm.logpdf(x, 5 * regime, 1),
    ...     measurement=lambda y, x, regime, values: norm.logpdf(y, x, 0.5),
    ... )
    >>> model.filter([0.2, -0.4, 5.1, 4.7]).probabilities.argmax(axis=1)
    array([0, 0, 1, 1])
    """

    switching: Callable[..., jax.Array]
    initial: Callable[..., jax.Array]
    transition: Callable[..., jax.Array]
    measurement: Callable[..., jax.Array]
    size: int = 1

    def filter(self, observations: ArrayLike, values: Mapping[str, ArrayLike] | None = None) -> Regimes:
        """The regimes and states, given the observations so far.

        Parameters
        ----------
        observations : ArrayLike
            A row for each time. A row that holds NaN is missing.
        values : Mapping[str, ArrayLike], optional
            The parameters, by name.

        Returns
        -------
        Regimes
            At each time.

        Raises
        ------
        FitError
            If the densities have no smooth, finite mode.
        """
        return self._run(observations, values, smooth=False)

    def smooth(self, observations: ArrayLike, values: Mapping[str, ArrayLike] | None = None) -> Regimes:
        """The regimes and states, given all the observations.

        Parameters
        ----------
        observations : ArrayLike
            A row for each time. A row that holds NaN is missing.
        values : Mapping[str, ArrayLike], optional
            The parameters, by name.

        Returns
        -------
        Regimes
            At each time.

        Raises
        ------
        FitError
            If the densities have no smooth, finite mode.
        """
        return self._run(observations, values, smooth=True)

    def fit(
        self,
        observations: ArrayLike,
        parameters: Sequence[Parameter],
        *,
        fixed: Mapping[str, float] | None = None,
    ) -> "SwitchingFit":
        """Maximise the filter's likelihood.

        Parameters
        ----------
        observations : ArrayLike
            A row for each time. A row that holds NaN is missing.
        parameters : Sequence[Parameter]
            What to estimate, each with its start.
        fixed : Mapping[str, float], optional
            Parameters to hold at given values, by name.

        Returns
        -------
        SwitchingFit
            The estimates.
        """
        parameters = adjust(parameters, fixed=fixed)
        series = _series(observations)
        with numerics():
            self._check({p.name: jnp.asarray(float(p.start)) for p in parameters})
        likelihood = _Likelihood(self, tuple((p.name, p.transform) for p in parameters))
        fit = SwitchingFit(self, series, maximum_likelihood(likelihood, parameters, series))
        fit._warn_unless_converged()
        return fit

    def _run(self, observations: ArrayLike, values: Mapping[str, Any] | None, smooth: bool) -> Regimes:
        with numerics():
            arrays = {name: jnp.asarray(value, float) for name, value in (values or {}).items()}
            self._check(arrays)
            nll, *rest = map(np.array, _summarise(self, smooth, arrays, _series(observations)))
        if len(failed := np.flatnonzero(~np.isfinite(rest[1]).all(axis=1))):
            where = "somewhere" if smooth else f"at observation {failed[0]}"
            raise FitError(f"The densities have no smooth, finite mode {where}. Check them, and the values.")
        return Regimes(float(nll), *rest)

    def _check(self, values: Mapping[str, Any]) -> None:
        matrix = np.asarray(self.switching(values), float)
        square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
        if not (square and (matrix >= 0).all() and np.allclose(matrix.sum(axis=1), 1)):
            raise InputError(
                "switching must return a square matrix of probabilities whose rows each sum to 1."
            )


@savable("behaviour.SwitchingFit")
class SwitchingFit(Result):
    """What `SwitchingModel.fit` returns. A saved one holds what `smooth` gives, in place of the model's code.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> import prefgeo as pg
    >>> from jax.scipy.stats import norm
    >>> model = pg.behaviour.SwitchingModel(
    ...     switching=lambda values: jnp.ones((1, 1)),
    ...     initial=lambda x, regime, values: norm.logpdf(x, values["level"], 1),
    ...     transition=lambda x, previous, regime, values: norm.logpdf(x, values["level"], 1),
    ...     measurement=lambda y, x, regime, values: norm.logpdf(y, x, 1),
    ... )
    >>> round(model.fit([1.0, 2.0, 6.0], [Parameter("level", 0.0)]).estimates.values["level"], 1)
    3.0
    """

    def __init__(self, model: SwitchingModel | None, observations: np.ndarray, estimates: Estimates) -> None:
        self._model = model
        self._observations = observations
        self._estimates = estimates

    @property
    def estimates(self) -> Estimates:
        return self._estimates

    def smooth(self) -> Regimes:
        """The regimes and states at the estimates, given all the observations.

        Returns
        -------
        Regimes
            At each time.
        """
        if isinstance(self._smoothed, str):
            raise FitError(self._smoothed)
        return deepcopy(self._smoothed)

    def save(self, path: PathLike) -> None:
        """Write one NetCDF file, which `pg.load` opens in this and every later release.

        Parameters
        ----------
        path : PathLike
            The file to write.
        """
        super().save(path)
        if self._model is not None:
            warn(
                "The model's functions are not saved, as a file holds no code. The loaded fit gives the same "
                "summary and smooth(). Keep your script to fit or filter other observations."
            )

    def to_spec(self) -> dict[str, Any]:
        return {"observations": self._observations, "estimates": self._estimates, "smoothed": self._smoothed}

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        fit = cls(None, spec["observations"], spec["estimates"])
        fit._smoothed = spec["smoothed"]
        return fit

    @cached_property
    def _smoothed(self) -> Regimes | str:
        """Or why the smoother failed, so that such a fit can still be saved."""
        assert self._model is not None
        try:
            return self._model.smooth(self._observations, self.estimates.values)
        except FitError as error:
            return str(error)

    def _heading(self) -> list[str]:
        return [f"Regime-switching state-space model: {len(self._observations):,} observations"]


def _series(observations: ArrayLike) -> np.ndarray:
    try:
        series = np.array(observations, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("observations must be an array of numbers, with a row for each time.") from None
    if np.isinf(series).any() or np.isnan(series).all():
        raise InputError("observations must hold finite numbers, with NaN for any that are missing.")
    return series


@dataclass(frozen=True, eq=False)
class _PairIntegrals:
    """The model's integrals for one pair of regimes, each by Laplace's method."""

    model: SwitchingModel
    values: Mapping[str, Any]

    def filter(self, series: Any) -> tuple[Any, RegimeMixture, Any]:
        matrix = jnp.asarray(self.model.switching(self.values), float)
        count = len(matrix)
        # The small leak gives a chain that never leaves some regimes a stationary law too.
        stationary = jnp.linalg.solve((jnp.eye(count) - (1 - 1e-12) * matrix + 1).T, jnp.ones(count))
        log_density, state = jax.vmap(self.first, (0, None))(jnp.arange(count), series[0])
        joint = jnp.log(jnp.maximum(stationary, 1e-300)) + log_density
        start = RegimeMixture(jax.nn.log_softmax(joint), state)
        switches = jnp.broadcast_to(matrix, (len(series) - 1, count, count))
        evidence, mixtures = switching_filter(self.update, start, switches, series[1:])
        mixtures = jax.tree.map(lambda one, many: jnp.concatenate([one[None], many]), start, mixtures)
        return -evidence - jax.nn.logsumexp(joint), mixtures, switches

    def first(self, regime: Any, y: Any) -> tuple[Any, Normal]:
        def nll(x: Any) -> Any:
            return -jnp.sum(self.model.initial(x, regime, self.values)) - self._seen(y, x, regime)

        return laplace_integral(nll, jnp.zeros(self.model.size))

    def update(self, before: Normal, regime: Any, y: Any) -> tuple[Any, Normal]:
        d = self.model.size

        def nll(pair: Any) -> Any:
            return self._prior(pair, before, regime) - self._seen(y, pair[d:], regime)

        log_density, joint = laplace_integral(nll, jnp.tile(before.mean, 2))
        return log_density, Normal(joint.mean[d:], joint.covariance[d:, d:])

    def smoothing_step(self, now: Normal, later: Normal, regime: Any, _: Any) -> tuple[Any, Normal]:
        d = self.model.size
        joint = laplace_integral(lambda pair: self._prior(pair, now, regime), jnp.tile(now.mean, 2))[1]
        forecast = Normal(joint.mean[d:], joint.covariance[d:, d:])
        log_fit, linear = rts_step(now, forecast, joint.covariance[:d, d:], later)

        def nll(pair: Any) -> Any:
            return (
                self._prior(pair, now, regime) + normal_nll(pair[d:], later) - normal_nll(pair[d:], forecast)
            )

        joint = laplace_integral(nll, jnp.append(linear.mean, later.mean))[1]
        smoothed = Normal(joint.mean[:d], joint.covariance[:d, :d])
        # Dividing by the forecast can leave no mode, and then the linearised answer stands.
        found = jnp.isfinite(smoothed.covariance).all()
        return log_fit, jax.tree.map(partial(jnp.where, found), smoothed, linear)

    def _prior(self, pair: Any, before: Normal, regime: Any) -> Any:
        previous, x = jnp.split(pair, 2)
        return normal_nll(previous, before) - jnp.sum(self.model.transition(x, previous, regime, self.values))

    def _seen(self, y: Any, x: Any, regime: Any) -> Any:
        missing = jnp.isnan(y).any()
        log_density = self.model.measurement(jnp.where(missing, 1.0, y), x, regime, self.values)
        return jnp.where(missing, 0.0, jnp.sum(log_density))


@dataclass(frozen=True)
class _Likelihood:
    model: SwitchingModel
    transforms: tuple[tuple[str, str], ...]

    def __call__(self, theta: Any, series: Any) -> Any:
        values = {name: _NATURAL[kind](x) for (name, kind), x in zip(self.transforms, theta, strict=True)}
        return _PairIntegrals(self.model, values).filter(series)[0]


@jax.jit(static_argnums=(0, 1))
def _summarise(model: SwitchingModel, smooth: bool, values: Mapping[str, Any], series: Any) -> Any:
    pairs = _PairIntegrals(model, values)
    nll, mixtures, switches = pairs.filter(series)
    if smooth:
        mixtures = switching_smoother(pairs.smoothing_step, mixtures, switches, series[1:])
    return nll, jnp.exp(mixtures.log_weight), *marginal_state(mixtures)
