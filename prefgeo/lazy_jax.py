"""JAX, imported when it is first used. That takes a second, and the default map never needs it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["jax", "jnp"]


class _OnFirstUse:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # tools that inspect a module must not set the import off
            raise AttributeError(name)
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import jax
    import jax.numpy as jnp
else:
    jax, jnp = _OnFirstUse("jax"), _OnFirstUse("jax.numpy")
