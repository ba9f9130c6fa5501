"""On the very first run, a second process compiles what a fit needs last, while this one compiles what it needs first.

The compiled code reaches this process through the cache on disk.
"""

import gc
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from prefgeo import cache, threads


@contextmanager
def compiling_ahead() -> Iterator[None]:
    mark = cache.cache_folder() / "compiled" / cache.name_for(cache.source_digest()) / "done"
    with ExitStack() as at_the_end:
        with suppress(OSError):  # nothing can be kept
            if not mark.exists() and threads.count() > 1:
                mark.parent.mkdir(parents=True, exist_ok=True)
                nowhere = subprocess.DEVNULL
                command = [sys.executable, "-P", "-m", __name__]
                helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                threads.leave_a_core_until(helper.wait)
                at_the_end.callback(helper.wait)
                at_the_end.callback(helper.terminate)
        yield
    if not mark.exists():
        cache.keep(mark, b"", other_versions=cache.OTHER_INSTALLATIONS)


def rehearse() -> None:
    """In the order in which a map needs them. Each import waits until then, since time is short."""
    import numpy as np
    import scipy.sparse as sp

    from prefgeo.sparse import Cholesky, DenseBlock, Pattern, RowBlocks

    rows = sp.eye_array(3, format="csr")
    pattern = Pattern.holding([RowBlocks.pairs([rows])], 3)
    blocks, entries = RowBlocks([rows], pattern), pattern.entries(rows)
    blocks.scatter(np.ones((3, 1, 1)), entries)
    factor = Cholesky(pattern).factor(entries)
    factor.solve(np.ones(3))

    from prefgeo.vecchia import Barriers, Interpolant, NodeProcess, Separable

    kernel = Separable(1.0, 1.0, 1.0, 2)
    NodeProcess(kernel, Barriers(np.empty((0, 2, 2))), 2, np.eye(3)).krige(np.ones((2, 3)))
    blocks.gather(factor.selected_inverse())
    Interpolant.through(kernel, np.eye(3), np.ones(3), rows)
    DenseBlock(factor, np.arange(3)).row_covariances([rows])


if __name__ == "__main__":
    gc.disable()
    rehearse()
