"""The switching correlated walk's integrals for one pair of regimes, which have closed forms.

The state is x, y and their velocities. A t error is a normal one whose precision is scaled by a gamma weight,
and a quadrature sums over that weight: Laplace's method would have to choose between the two modes that an
outlier makes, and the likelihood would jump.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from prefgeo.behaviour.markov_chain import ChainDesign, MarkovChain
from prefgeo.behaviour.switching.regime_filter import (
    RegimeMixture,
    marginal_state,
    rts_step,
    switching_filter,
    switching_smoother,
)
from prefgeo.movement import CTCRWTransition, Normal, kalman, product, t_mixture


class ArgosFixes(NamedTuple):
    """Each fix's place, its error's `axes` and `group`, and the variance of a segment's unknown first place."""

    xy: Any
    axes: Any
    group: Any
    diffuse_variance: Any


class _Row(NamedTuple):
    xy: Any
    first: Any
    transition: Any  # for each regime, the matrix that moves the state on
    noise: Any  # and the covariance that is added
    error: Any
    log_share: Any  # of each component of the error
    variance_factor: Any  # and the factor on its covariance


@dataclass(frozen=True)
class SwitchingWalkLikelihood:
    """θ holds each state's log beta, each one's log sigma, two log scales a group, any log df, and the chain's."""

    chain: MarkovChain
    groups: int
    heavy_tailed: bool

    def __call__(self, theta: Any, chain_design: ChainDesign, fixes: ArgosFixes) -> Any:
        return -switching_filter(_update, self._start(), *self._rows(theta, chain_design, fixes))[0]

    @jax.jit(static_argnums=0)
    def smooth(self, theta: Any, chain_design: ChainDesign, fixes: ArgosFixes) -> tuple[Any, Normal]:
        """The states' probabilities, and the law of position and velocity, given all the fixes."""
        switches, rows = self._rows(theta, chain_design, fixes)
        filtered = switching_filter(_update, self._start(), switches, rows)[1]
        smoothed = switching_smoother(
            _smoothing_step, filtered, *jax.tree.map(lambda x: x[1:], (switches, rows))
        )
        return jnp.exp(smoothed.log_weight), marginal_state(smoothed)

    @jax.jit(static_argnums=0)
    def tails(self, theta: Any, chain_design: ChainDesign, fixes: ArgosFixes) -> Any:
        """The forecast probabilities of less, and of more, than each fix's x and its y given x: (n, 2, 2)."""
        switches, rows = self._rows(theta, chain_design, fixes)
        filtered = switching_filter(_update, self._start(), switches, rows)[1]
        return jax.vmap(_tails)(jax.tree.map(lambda x: jnp.roll(x, 1, axis=0), filtered), switches, rows)

    def _start(self) -> RegimeMixture:
        n = self.chain.states
        return RegimeMixture(jnp.full(n, -np.log(n)), Normal(jnp.zeros((n, 4)), jnp.zeros((n, 4, 4))))

    def _rows(self, theta: Any, chain_design: ChainDesign, fixes: ArgosFixes) -> tuple[Any, _Row]:
        n = self.chain.states
        g = self.groups
        count = len(fixes.xy)
        beta, sigma, scales, df = jnp.split(
            jnp.exp(theta[: len(theta) - self.chain.size]), [n, 2 * n, 2 * (n + g)]
        )
        first = jnp.zeros(count, bool).at[chain_design.first].set(True)
        step = CTCRWTransition.over(chain_design.elapsed[:, None], beta, jnp)
        transition = _both_axes(
            1, step.move_coefficient * (1 + step.autocorrelation), 0, step.autocorrelation
        )
        position_variance = step.move_variance + step.move_coefficient**2 * step.velocity_variance
        crossed = step.move_coefficient * step.velocity_variance
        noise = _both_axes(
            *(sigma**2 * x for x in (position_variance, crossed, crossed, step.velocity_variance))
        )
        initial = _both_axes(fixes.diffuse_variance, 0, 0, sigma**2 / (2 * beta))
        transition, noise = (
            jnp.where(first[:, None, None, None], *pair) for pair in [(0, transition), (initial, noise)]
        )
        root = fixes.axes * scales.reshape(g, 2)[fixes.group, None, :]
        log_share, variance_factor = (
            t_mixture(df) if self.heavy_tailed else (jnp.zeros((g, 1)), jnp.ones((g, 1)))
        )
        rows = _Row(
            fixes.xy,
            first,
            transition,
            noise,
            product(root, root.mT),
            log_share[fixes.group],
            variance_factor[fixes.group],
        )
        return self.chain.switches(theta[len(theta) - self.chain.size :], chain_design), rows


def _both_axes(*cells: Any) -> Any:
    """The 4 × 4 matrix that applies one of 2 × 2, given by rows, to position and velocity on each axis."""
    places = [np.kron(cell.reshape(2, 2), np.eye(2)) for cell in np.eye(4)]
    return sum(jnp.asarray(cell)[..., None, None] * place for cell, place in zip(cells, places, strict=True))


def _forecast(before: Normal, regime: Any, row: _Row) -> Normal:
    transition = row.transition[regime]
    mean = jnp.sum(transition * before.mean, axis=1) + row.first * jnp.append(row.xy, jnp.zeros(2))
    return Normal(mean, product(product(transition, before.covariance), transition.T) + row.noise[regime])


def _innovation(ahead: Normal, row: _Row) -> tuple[Any, ...]:
    """The fix's gap from the forecast, and the cells xx, xy and yy of its covariance in each component."""
    cells = (
        ahead.covariance[cell] + row.variance_factor * row.error[cell] for cell in [(0, 0), (0, 1), (1, 1)]
    )
    return *(row.xy - ahead.mean[:2]), *cells


def _update(before: Normal, regime: Any, row: _Row) -> tuple[Any, Normal]:
    ahead = _forecast(before, regime, row)
    score = kalman.mixture_score(row.log_share, kalman.normal_score(*_innovation(ahead, row)))
    return score.log_density, kalman.update(ahead, ahead.covariance[:, :2], score)


def _smoothing_step(now: Normal, later: Normal, regime: Any, row: _Row) -> tuple[Any, Normal]:
    return rts_step(now, _forecast(now, regime, row), now.covariance @ row.transition[regime].T, later)


def _tails(before: RegimeMixture, switch: Any, row: _Row) -> Any:
    def pair(state: Normal, regime: Any) -> Any:
        dx, dy, xx, xy, yy = _innovation(_forecast(state, regime, row), row)
        x = dx / jnp.sqrt(xx)
        y = (dy - xy / xx * dx) / jnp.sqrt(yy - xy**2 / xx)
        return x, y, -0.5 * (x**2 + jnp.log(xx))

    x, y, log_density = jax.vmap(jax.vmap(pair, (None, 0)), (0, None))(before.state, jnp.arange(len(switch)))
    prior = (before.log_weight[:, None] + jnp.log(switch))[..., None] + row.log_share
    shares = jax.nn.softmax(prior, axis=None), jax.nn.softmax(prior + log_density, axis=None)
    ndtr = jax.scipy.special.ndtr
    return jnp.array(
        [[jnp.sum(p * ndtr(z)), jnp.sum(p * ndtr(-z))] for p, z in zip(shares, (x, y), strict=True)]
    )
