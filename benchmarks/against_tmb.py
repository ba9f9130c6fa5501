"""The parts of speed.py that time the paper's model, each on one core.

TMB needs Debian's r-base-dev, r-cran-tmb and r-cran-rcppeigen.
"""

import json
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp
import shapely
from common import PAPER, quietly, show
from processes import run

import prefgeo as pg

TMB = Path(__file__).with_name("tmb")


def simulated(animals: int, size: float, edge: float, seed: int = 1) -> tuple[pg.Tracks, pg.Mesh]:
    """The paper's design on a larger square."""
    square = shapely.box(-size / 2, -size / 2, size / 2, size / 2)
    return pg.simulate(seed=seed, animals=animals, size=size).tracks, pg.Mesh.inside(
        square, max_edge=edge, margin=100
    )


def write_case(folder: Path, tracks: pg.Tracks, mesh: pg.Mesh) -> None:
    """In the form that the TMB program reads."""
    from prefgeo.mesh import fem

    folder.mkdir(exist_ok=True)
    tracks.to_frame().assign(track=tracks.animal).to_csv(folder / "tracks.csv", index=False)
    pd.DataFrame(mesh.vertices, columns=["x", "y"]).to_csv(folder / "vertices.csv", index=False)
    pd.DataFrame(mesh.triangles, columns=["a", "b", "c"]).to_csv(folder / "triangles.csv", index=False)
    operators = {"mass": sp.diags_array(fem.mass(mesh)), "stiffness": fem.stiffness(mesh)}
    operators["at_fix"], (operators["d_dx"], operators["d_dy"]) = (
        fem.values_at(mesh, tracks.xy),
        fem.gradient_at(mesh, tracks.xy),
    )
    for name, matrix in operators.items():
        scipy.io.mmwrite(folder / f"{name}.mtx", matrix)


def fit_case(folder: str, solver: str, repeats: str) -> None:
    from prefgeo.inference import cache_compilations

    cache_compilations()
    tracks, seconds = pg.read(f"{folder}/tracks.csv"), []
    vertices, triangles = (pd.read_csv(f"{folder}/{name}.csv") for name in ("vertices", "triangles"))
    for _ in range(int(repeats)):
        began = time.perf_counter()
        fit = pg.fit(
            tracks,
            mesh=pg.Mesh(vertices, triangles),
            solver=solver,
            sampler=pg.PreferentialCRW(shift=0),
            **PAPER,
        )
        seconds.append(time.perf_counter() - began)
    print(
        json.dumps(
            {
                "seconds": np.median(seconds[1:] or seconds),
                "nll": fit.nll,
                "size": [len(tracks), len(vertices)],
            }
        )
    )


def tmb(work: Path) -> None:
    (work / "build").mkdir(exist_ok=True)
    # Of the seeds 0 and 1, each case has the one on which TMB's search converges. prefgeo's does on all four.
    for label, animals, size, seed in (("small", 3, 300, 0), ("large", 26, 835, 1)):
        write_case(folder := work / label, *simulated(animals, size, 8, seed))
        theirs = ("Rscript", TMB / "walk.R", TMB / "walk.cpp", folder, work / "build")
        if label == "small":
            run(*theirs)  # builds the C++, which is not timed
        timed = run(*theirs)
        baseline, nll = timed.facts["seconds"], timed.facts["nll"]
        rows = {"TMB": [baseline, 1.0, np.nan, timed.seconds, timed.gigabytes, f"{nll:.4f}"]}
        for solver in ("cholmod", "scipy"):
            command, cache = (sys.executable, __file__, "--fit", folder, solver), work / f"{label}_{solver}"
            shutil.rmtree(cache, ignore_errors=True)
            (_, cold, cold_memory), (_, cached, memory) = (run(*command, 1, cache=cache) for _ in range(2))
            found = json.loads(run(*command, 4, cache=cache)[0])
            if abs(found["nll"] - nll) > 1e-3:
                sys.exit(f"TMB and prefgeo reached different optima: {nll} and {found['nll']}")
            rows[solver] = [
                found["seconds"],
                baseline / found["seconds"],
                cold,
                cached,
                max(memory, cold_memory),
                f"{found['nll']:.4f}",
            ]
        columns = [
            "Fit with standard errors (s)",
            "Times faster",
            "Process, cold (s)",
            "Process, cached (s)",
            "Peak (GB)",
            "nll",
        ]
        show(
            "{:,} fixes, {:,} vertices".format(*found["size"]),
            pd.DataFrame.from_dict(rows, "index", columns=columns),
            2,
        )


def fit_at_scale(share: str) -> None:
    size, cells = 2290 * float(share) ** 0.5, int(1000 * float(share) ** 0.5)
    tracks, mesh = simulated(round(1035 * float(share)), size, 8)
    options = {"sampler": pg.PreferentialCRW(shift=0), **PAPER}
    pg.fit(pg.simulate(seed=0).tracks, **options).predict()  # compiles
    began, axis = time.perf_counter(), np.linspace(-size / 2, size / 2, cells)
    fit = pg.fit(tracks, mesh=mesh, **options)
    grid = fit.predict({"x": axis, "y": axis})
    counts = {
        "Fixes": len(tracks),
        "Vertices": len(mesh),
        "Cells": int(grid["sd"].count()),
        "Converged": fit.converged,
    }
    print(json.dumps(counts | {"Seconds": time.perf_counter() - began}))


def scale(work: Path) -> None:
    rows = {}
    for label, share in (("A tenth", 0.1), ("Whole", 1)):
        output, _, memory = run(sys.executable, __file__, "--scale", share, cache=work / "cache")
        rows[label] = json.loads(output) | {"Peak (GB)": memory}
    rows["Ratio"] = {name: rows["Whole"][name] / rows["A tenth"][name] for name in ("Seconds", "Peak (GB)")}
    show(
        "Fit and predict at scale",
        pd.DataFrame({name: pd.Series(row, dtype=object) for name, row in rows.items()}).T,
        2,
    )


if __name__ == "__main__":
    quietly()
    {"--fit": fit_case, "--scale": fit_at_scale}[sys.argv[1]](*sys.argv[2:])
