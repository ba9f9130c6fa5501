"""The place of each unknown in the vectors that a fit works with."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from prefgeo.inference.unknowns import Latent, Linear, Parameter


class Layout:
    """Where each unknown lies, by name, in the latent vector u and the working parameter vector θ."""

    def __init__(self, latents: Iterable[Latent], parameters: Iterable[Parameter]) -> None:
        self.latents, self.parameters = list(latents), list(parameters)
        ends = np.cumsum([0, *(latent.size for latent in self.latents)]).tolist()
        self.size: int = ends[-1]
        self.slices = {latent.name: slice(ends[i], ends[i + 1]) for i, latent in enumerate(self.latents)}
        self.index = {parameter.name: i for i, parameter in enumerate(self.parameters)}

    def matrices(self, linear: Linear) -> tuple[sp.csr_array, sp.csr_array]:
        """B and C, such that the rows are B u + C θ + constant."""
        placed = {
            self.index[key.name]: part for key, part in linear.parts.items() if isinstance(key, Parameter)
        }
        return self.by_latent(linear), _side_by_side(placed, len(linear), len(self.index))

    def by_latent(self, linear: Linear) -> sp.csr_array:
        placed = [
            (self.slices[key.name].start, part)
            for key, part in linear.parts.items()
            if isinstance(key, Latent)
        ]
        return _side_by_side({start: part for start, part in placed if part.shape[1]}, len(linear), self.size)

    def times(self, linear: Linear, latent: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """B latent + C theta, for vectors or matrices."""
        total = np.zeros((len(linear), *theta.shape[1:]))
        for unknown, part in linear.parts.items():
            is_latent = isinstance(unknown, Latent)
            total += part @ (
                latent[self.slices[unknown.name]] if is_latent else theta[[self.index[unknown.name]]]
            )
        return total

    def evaluate(self, linear: Linear, latent: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return linear.constant + self.times(linear, latent, theta)


def _side_by_side(parts: Mapping[int, sp.csr_array], rows: int, width: int) -> sp.csr_array:
    """Each part from the column under which it stands."""
    if not parts:
        return sp.csr_array((rows, width))
    starts = sorted(parts)
    blocks = [
        sp.csr_array((parts[start].data, parts[start].indices, parts[start].indptr), (rows, end - start))
        for start, end in pairwise([*starts, width])
    ]
    joined = sp.hstack(blocks, format="csr", dtype=float) if len(blocks) > 1 else blocks[0].astype(float)
    joined.eliminate_zeros()
    return sp.csr_array((joined.data, joined.indices + starts[0], joined.indptr), (rows, width))
