"""On the very first run, a second process compiles what a fit needs last, while this one compiles what it needs first.

It does so on a few simulated values. The compiled code reaches this process through the cache on disk.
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
                at_the_end.callback(helper.wait)
                at_the_end.callback(helper.terminate)
        yield
    if not mark.exists():
        cache.keep(mark, b"", other_versions=cache.OTHER_INSTALLATIONS)


def rehearse() -> None:
    """In the order in which a map needs them: the sparse solver, the walk, and prediction."""
    import numpy as np
    import scipy.sparse as sp

    import prefgeo as pg
    from prefgeo.vecchia import Interpolant, Separable

    tracks = pg.simulate(seed=0, animals=2).tracks
    fit = pg.fit(tracks, field=pg.Matern(), trend="constant", robust=True, max_edge=50)
    Interpolant.through(Separable(1.0, 1.0, 1.0, 2), np.eye(3), np.ones(3), sp.eye_array(3, format="csr"))
    fit.predict(resolution=5)


if __name__ == "__main__":
    gc.disable()
    rehearse()
