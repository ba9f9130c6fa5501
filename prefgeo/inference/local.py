"""Terms that are a sum, over rows, of one small function."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from prefgeo.inference.autodiff import RowFunction, differentiated
from prefgeo.inference.layout import Layout
from prefgeo.inference.term import Sensitivity
from prefgeo.inference.unknowns import Latent, Linear, Parameter
from prefgeo.sparse import Cholesky, RowBlocks


@dataclass(frozen=True, eq=False)
class LocalTerm:
    """A negative log-density that is a sum over rows: Σₖ density(**inputs[k], **data[k]). JAX differentiates it.

    Parameters
    ----------
    density : RowFunction
        A JAX function of one row. Compiled code is kept by it, so it should be a module's function or a frozen
        dataclass, and not a closure made anew for each fit.
    inputs : Mapping[str, Linear | Parameter]
        By argument name, one number a row. A bare parameter is the same in every row, on its working scale.
    data : Mapping[str, np.ndarray], optional
        By argument name, arrays whose first axis is the rows.
    residuals : RowFunction, optional
        For a term of observations: a function with the same arguments, whose result is standard normal under the
        model.
    times : np.ndarray, optional
        They order the rows. One-step-ahead residuals need both these and `residuals`.
    weight : float, default 1.0
        It multiplies the whole sum, for rows that say less than independent ones would.

    Examples
    --------
    >>> from prefgeo.inference import normal
    >>> walk = Latent("walk", 50)
    >>> len(LocalTerm(normal, {"residual": walk[1:] - walk[:-1], "log_sd": Parameter("step_sd", 1.0, "log")}))
    49
    """

    density: RowFunction
    inputs: Mapping[str, Linear | Parameter]
    data: Mapping[str, np.ndarray] = field(default_factory=dict)
    residuals: RowFunction | None = None
    times: np.ndarray | None = None
    weight: float = 1.0

    def __len__(self) -> int:
        return next(
            len(x) for x in (*self.data.values(), *self.inputs.values()) if not isinstance(x, Parameter)
        )

    def unknowns(self) -> Iterator[Latent | Parameter]:
        for source in self.inputs.values():
            yield from [source] if isinstance(source, Parameter) else source.parts

    def latent_inputs(self) -> dict[str, Linear]:
        return {
            name: source
            for name, source in self.inputs.items()
            if isinstance(source, Linear) and any(isinstance(unknown, Latent) for unknown in source.parts)
        }

    def pairs(self, layout: Layout) -> sp.sparray:
        maps = [layout.by_latent(source) for source in self.latent_inputs().values()]
        return RowBlocks.pairs(maps) if maps else sp.csr_array((layout.size, layout.size))

    def prepare(self, layout: Layout, cholesky: Cholesky) -> "PreparedLocal":
        return PreparedLocal(self, layout, cholesky)


class PreparedLocal:
    """The inputs as z = B u + C θ + constant, of shape (inputs, rows), with the k latent inputs first."""

    def __init__(self, term: LocalTerm, layout: Layout, cholesky: Cholesky) -> None:
        self.term, rows, latent_inputs = term, len(term), term.latent_inputs()
        inputs = {**latent_inputs, **term.inputs}
        linears = [Linear.repeat(x, rows) if isinstance(x, Parameter) else x for x in inputs.values()]
        by_latent, by_parameter = zip(*map(layout.matrices, linears), strict=True)
        self.names, self.k = tuple(inputs), len(latent_inputs)
        self.by_latent = sp.vstack(by_latent, format="csr")
        self.to_latent = self.by_latent[: self.k * rows].T
        self.by_parameter = sp.vstack(by_parameter, format="csr")
        self.constant = np.array([linear.constant for linear in linears])
        self.blocks = RowBlocks(by_latent[: max(self.k, 1)], cholesky.pattern)
        self.rows = differentiated(term.density, self.names, term.data, rows)

    @cached_property
    def parameter_columns(self) -> tuple[np.ndarray, list[tuple[int, int, np.ndarray]]]:
        """The parameters used; and C, as each one's place among those, an input that it moves, and by how much."""
        used = np.unique(self.by_parameter.indices)
        dense = self.by_parameter[:, used].T.toarray().reshape(len(used), *self.constant.shape)
        return used, [(place, own, dense[place, own].copy()) for place, own in np.argwhere(dense.any(axis=2))]

    def inputs(self, latent: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return self.constant + (self.by_latent @ latent + self.by_parameter @ theta).reshape(
            self.constant.shape
        )

    def expand(self, latent: np.ndarray, theta: np.ndarray) -> "LocalExpansion":
        return LocalExpansion(self, self.inputs(latent, theta))


class LocalExpansion:
    def __init__(self, term: PreparedLocal, z: np.ndarray) -> None:
        self._term, self._z = term, z
        weight = term.term.weight
        values, self._gradient, self._hessian = (
            each * weight if weight != 1 else each for each in term.rows.taylor(z)
        )
        self.value = float(values.sum())

    def add_gradient(self, gradient: np.ndarray) -> None:
        gradient += self._term.to_latent @ self._gradient[: self._term.k].ravel()

    def add_hessian(self, entries: np.ndarray, convex: bool) -> None:
        if k := self._term.k:
            blocks = np.moveaxis(self._hessian[:k, :k], -1, 0)
            self._term.blocks.scatter(_without_negative_curvature(blocks) if convex else blocks, entries)

    def add_sensitivity(self, inverse: np.ndarray, total: Sensitivity) -> None:
        term, trace = self._term, np.zeros(self._z.size)
        if term.k and inverse.any():
            covariances = np.moveaxis(term.blocks.gather(inverse), 0, -1)
            trace = term.term.weight * term.rows.trace(self._z, covariances).ravel()
        total.trace += term.to_latent @ trace[: term.to_latent.shape[1]]
        used, columns = term.parameter_columns
        moved = np.zeros((len(used), *self._z.shape))
        for place, own, column in columns:
            moved[place] += self._hessian[own] * column
        slopes = self._gradient + trace.reshape(self._z.shape)
        for place, own, column in columns:
            total.direct[used[place]] += slopes[own] @ column
            total.curvature[used[place], used] += moved[:, own] @ column
        total.mixed[:, used] += (
            term.to_latent @ moved[:, : term.k].reshape(len(used), term.to_latent.shape[1]).T
        )


def _without_negative_curvature(blocks: np.ndarray) -> np.ndarray:
    """Clip each block's eigenvalues at zero, after scaling it so that the inputs' units do not matter."""
    size = np.sqrt(np.abs(np.einsum("rii->i", blocks))) + np.finfo(float).tiny ** 0.25
    scale = np.outer(size, size)
    values, vectors = np.linalg.eigh(blocks / scale)
    return (vectors * np.maximum(values, 0)[:, None, :]) @ vectors.transpose(0, 2, 1) * scale
