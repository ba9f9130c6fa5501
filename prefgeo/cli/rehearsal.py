"""On the very first run, a second process compiles what a fit needs last, while this one compiles what it needs first.

It does so by fitting a few simulated fixes. The compiled code reaches this process through the caches on disk.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from prefgeo import threads


@contextmanager
def compiling_ahead() -> Iterator[None]:
    from prefgeo.inference import kernel_folder

    with ExitStack() as at_the_end:
        with suppress(OSError):  # the folder exists, so this is not the first run; or nothing can be kept
            if threads.count() > 1:
                kernel_folder().mkdir(parents=True)
                nowhere = subprocess.DEVNULL
                command = [sys.executable, "-P", "-m", __name__]
                helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                at_the_end.callback(helper.wait)
                at_the_end.callback(helper.terminate)
        yield


def rehearse() -> None:
    import prefgeo as pg

    tracks = pg.simulate(seed=0, animals=2).tracks
    on_a_mesh = pg.fit(tracks, field=pg.Matern(), trend="constant", track_error=True, max_edge=50)
    on_a_mesh.predict(resolution=5)
    pg.fit(tracks).predict(resolution=50)  # by now the other process has compiled most of this


if __name__ == "__main__":
    rehearse()
