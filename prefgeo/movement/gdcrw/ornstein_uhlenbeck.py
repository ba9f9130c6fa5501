"""The two-dimensional Ornstein-Uhlenbeck velocity dV = −Θ V dt + S dB, with Θ = [[a, θ], [−θ, b]].

`xp` is JAX for one row of a term, or NumPy for many rows at once. Matrices are (..., 2, 2).
"""

from typing import Any

import numpy as np

from prefgeo.movement.bivariate import matrix


def transition_matrix(a: Any, b: Any, theta: Any, elapsed: Any, xp: Any = np) -> Any:
    """exp(−Θ elapsed), in closed form whether Θ's eigenvalues are real, equal or complex."""
    decay = (a + b) / 2 * elapsed
    gap = (a - b) / 2 * elapsed
    turn = theta * elapsed
    square = gap**2 - turn**2
    real = square > 0
    near = xp.abs(square) < 0.01
    root = xp.sqrt(xp.where(near, 1.0, xp.abs(square)))
    spread = xp.where(real & ~near, root, 0.0)
    damping = xp.exp(-decay)
    slow = xp.exp(spread - decay)
    fast = xp.exp(-spread - decay)
    even = xp.where(real, (slow + fast) / 2, damping * xp.cos(root))
    odd = xp.where(real, (slow - fast) / 2, damping * xp.sin(root)) / root
    even = xp.where(near, damping * (1 + square / 2 * (1 + square / 12 * (1 + square / 30))), even)
    odd = xp.where(near, damping * (1 + square / 6 * (1 + square / 20 * (1 + square / 42))), odd)
    return matrix(even - odd * gap, -odd * turn, odd * turn, even + odd * gap, xp=xp)


def stationary_covariance(a: Any, b: Any, theta: Any, forcing: Any, xp: Any = np) -> Any:
    """The velocity's long-run covariance C, which solves Θ C + C Θᵀ = S Sᵀ = `forcing`."""
    adjugate = matrix(b, -theta, theta, a, xp=xp)
    determinant, trace = (xp.asarray(number)[..., None, None] for number in (a * b + theta**2, a + b))
    return (forcing + adjugate @ forcing @ adjugate.mT / determinant) / (2 * trace)


def conditional_covariance(kept: Any, long_run: Any) -> Any:
    """The covariance of a velocity given an earlier one, of which `kept` remains."""
    return long_run - kept @ long_run @ kept.mT
