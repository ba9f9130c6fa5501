"""Preference functions: a foraging animal's velocity for each unit of alpha, from the surface where it is.

With a positive alpha, each of these leads toward lower values, or toward the preferred one.
"""

from collections.abc import Callable
from typing import Any

from prefgeo.errors import InputError
from prefgeo.inference import numerics
from prefgeo.lazy_jax import jax, jnp

Preference = Callable[["jax.Array", "jax.Array"], "jax.Array"]


def scaled_gradient(value: Any, gradient: Any) -> Any:
    return -value * gradient


def plain_gradient(value: Any, gradient: Any) -> Any:
    return -gradient


# Attraction to a preferred value is the paper's function, with the shift estimated as minus that value.
NAMED: dict[str, Preference] = {
    "paper": scaled_gradient,
    "gradient": plain_gradient,
    "preferred_value": scaled_gradient,
}


def function_of(preference: str | Preference) -> Callable[..., Any]:
    """The function named, or the user's own once it has been tried."""
    if not callable(preference):
        if preference not in NAMED:
            raise InputError(
                f"preference must be {', '.join(map(repr, NAMED))} or a function, not {preference!r}."
            )
        return NAMED[preference]
    usage = "It must take a value and a gradient of shape (2,), and return a velocity of shape (2,), using jax.numpy"
    try:
        with numerics():
            shape = jax.eval_shape(lambda *given: jnp.asarray(preference(*given)), 1.0, jnp.ones(2)).shape
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"The preference function failed: {str(error).splitlines()[0]}. {usage}.") from error
    if shape != (2,):
        raise InputError(f"The preference function returned shape {shape}. {usage}.")
    return preference
