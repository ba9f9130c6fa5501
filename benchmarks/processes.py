"""Every measurement of speed is a process of its own, with a known number of cores and a known cache."""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

_LEFT_OUT = ("JAX_", "PREFGEO_THREADS", "NUMBA_", "PYTHONDONTWRITEBYTECODE", "PYTHONPATH")


class Run(NamedTuple):
    output: str
    seconds: float
    gigabytes: float

    @property
    def facts(self) -> Any:
        return json.loads(self.output.splitlines()[-1])


def run(*command, cache: Path | None = None, cores: int = 1, source: Path | None = None) -> Run:
    """It compiles into `cache`, and imports prefgeo from `source`."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_LEFT_OUT)}
    environment |= {"OMP_NUM_THREADS": str(cores), "OPENBLAS_NUM_THREADS": str(cores)}
    environment |= {"PREFGEO_CACHE": str(cache), "NUMBA_CACHE_DIR": str(cache / "numba")} if cache else {}
    environment |= {"PYTHONPATH": str(source)} if source else {}
    launch = [sys.executable, __file__, str(cores), *map(str, command)]
    printed = subprocess.check_output(launch, env=environment, text=True)
    output, _, measures = printed.rstrip().rpartition("\n")
    return Run(output.strip(), *json.loads(measures))


def task(name: str, *arguments, **how) -> Run:
    """One of the functions in timed.py."""
    return run(sys.executable, Path(__file__).with_name("timed.py"), name, *arguments, **how)


if __name__ == "__main__":
    # A process starts with its parent's peak memory, so this small one stands between.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(sys.argv[1]) :])
    began = time.perf_counter()
    subprocess.run(sys.argv[2:], check=True)
    seconds = time.perf_counter() - began
    print(f"\n{[seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6]}")
