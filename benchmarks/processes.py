"""Every measurement of speed is a process of its own, with a known number of cores and a known cache."""

import json
import os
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
    allowed, began = sorted(os.sched_getaffinity(0))[-cores:], time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return Run(output, time.perf_counter() - began, usage.ru_maxrss / 1e6)


def task(name: str, *arguments, **how) -> Run:
    """One of the functions in timed.py."""
    return run(sys.executable, Path(__file__).with_name("timed.py"), name, *arguments, **how)
