"""Simulate the paper's design, and store TMB's answers for it in this folder.

Usage: python make.py SCRIPT BUILD, for peers/pcrw_tmb.R of the reference data and a folder to compile it in.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
import shapely

import prefgeo as pg

HERE = Path(__file__).parent


def operators(vertices, triangles, fixes):
    """Linear finite elements, one triangle at a time, so that TMB's input owes nothing to prefgeo's."""
    count = len(vertices)
    mass = np.zeros(count)
    stiffness = np.zeros((count, count))
    slopes = np.zeros((2, count, count))
    at_fix = np.zeros((len(fixes), count))
    for corners in triangles:
        places = np.column_stack([np.ones(3), vertices[corners]])
        basis = np.linalg.inv(places)  # column i holds a, b and c of ψᵢ = a + b x + c y
        area = abs(np.linalg.det(places)) / 2
        mass[corners] += area / 3
        stiffness[np.ix_(corners, corners)] += area * basis[1:].T @ basis[1:]
        slopes[np.ix_([0, 1], corners, corners)] += area / 3 * basis[1:, None]
        weights = basis[0] + fixes @ basis[1:]
        inside = (weights > -1e-12).all(axis=1)
        at_fix[np.ix_(inside, corners)] = weights[inside]
    d_dx, d_dy = at_fix @ (slopes / mass[:, None])
    return {"mass": np.diag(mass), "stiffness": stiffness, "at_fix": at_fix, "d_dx": d_dx, "d_dy": d_dy}


def main(script, build):
    simulated = pg.simulate(seed=0).tracks
    tracks = simulated.to_frame()[["track", "time", "x", "y", "value"]].round(6)
    mesh = pg.Mesh.inside(shapely.MultiPoint(simulated.xy).convex_hull.buffer(15, quad_segs=2), max_edge=11)
    vertices = mesh.vertices.round(3)
    tracks.to_csv(HERE / "tracks.csv", index=False)
    pd.DataFrame(vertices, columns=["x", "y"]).to_csv(HERE / "vertices.csv", index=False)
    pd.DataFrame(mesh.triangles, columns=["a", "b", "c"]).to_csv(HERE / "triangles.csv", index=False)
    with tempfile.TemporaryDirectory() as case:
        tracks.to_csv(Path(case, "tracks.csv"), index=False)
        for name, matrix in operators(vertices, mesh.triangles, tracks[["x", "y"]].to_numpy()).items():
            scipy.io.mmwrite(Path(case, f"{name}.mtx"), scipy.sparse.coo_array(matrix), symmetry="general")
        command = ["Rscript", script, case, build, HERE / "tmb_field.csv"]
        lines = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    wanted = ("convergence", "nll", "estimate", "standard_error", "probe", "probe_nll", "probe_gradient")
    answers = {line[0]: list(map(float, line[1:])) for line in lines if line and line[0] in wanted}
    (HERE / "answers.json").write_text(json.dumps(answers, indent=2) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
