"""Speed and memory: against the latest release, GPBoost and TMB, and at scale.

    python benchmarks/speed.py FOLDER [waits] [gpboost] [argos] [million] [tmb] [scale] [workers]

Files and figures go to FOLDER. It needs two idle cores, a clone with its history, and about an hour.
"""

import argparse
import compileall
import shutil
import subprocess
import sys
from pathlib import Path

import against_tmb
import antarctic
import argos_speed
import numpy as np
import pandas as pd
from cases import KERGUELEN_BOX, SEALS
from common import SHARED, quietly, show
from processes import task

import prefgeo as pg

PROJECT, RELEASE = Path(__file__).resolve().parents[1], "5cfa0cd"
ROUNDS = 3


def versions(work: Path) -> dict[str, Path]:
    """The sources of both, with bytecode, as after an install."""
    (release := work / RELEASE).mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "-C", PROJECT, "archive", RELEASE, "prefgeo"])
    subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
    for source in (release, PROJECT):
        compileall.compile_dir(source / "prefgeo", quiet=1)
    return {"Release": release, "Now": PROJECT}


def waits(work: Path) -> None:
    """Whole commands, from the prompt to the files. The versions take turns, so that a slow minute falls on both."""
    simulated, real = [PROJECT / "data/simulated_seals.csv"], [SEALS, "--bbox", *KERGUELEN_BOX]
    both = ["--variable", "temperature", "--variable", "salinity"]
    readme = [*simulated, "--depth", 10, "--report", work / "sst.html"]
    commands = {
        "The README's, cold": readme,
        "The README's, warm": readme,
        "Kerguelen, one level": [*real, "--depth", 10],
        "Kerguelen, two variables at eight depths": [*real, *both, "--depth", "10,25,50,100,150,200,300,400"],
    }
    found, sources = [], versions(work)
    for _ in range(ROUNDS):
        for version, source in sources.items():
            shutil.rmtree(cache := work / f"cache of {version}", ignore_errors=True)
            how = {"cache": cache, "cores": 2, "source": source}
            for name, words in commands.items():
                run = task("command", "map", "--quiet", *words, "-o", work / "sst.nc", **how)
                found.append({"command": name, "version": version, "s": run.seconds, "GB": run.gigabytes})
    table = pd.DataFrame(found).groupby(["command", "version"], sort=False).median().unstack(sort=False)
    table.columns = [f"{version} ({unit})" for unit, version in table.columns]
    table["Times faster"] = table["Release (s)"] / table["Now (s)"]
    show(f"Commands on two cores, as the median of {ROUNDS}", table, 2)


def gpboost(work: Path) -> None:
    rows, how = {}, {"cache": work / "cache of Now", "cores": 2}
    task("unseen", "prefgeo", "Kerguelen", 1, **how)  # compiles
    for case, times in (("Kerguelen", 4), ("Argo", 2)):
        ours = task("unseen", "prefgeo", case, times, **how).facts
        theirs = task("unseen", "GPBoost", case, times - 1, **how).facts
        (first, *later), rival = ours["seconds"], np.median(theirs["seconds"])
        rows[case] = {
            "prefgeo, first (s)": first,
            "prefgeo, again (s)": np.median(later),
            "GPBoost (s)": rival,
            "Times faster": rival / np.median(later),
            **{
                f"{score}, {name}": facts[score]
                for score in ("RMSE (°C)", "CRPS (°C)")
                for name, facts in (("prefgeo", ours), ("GPBoost", theirs))
            },
        }
    show("Fitting and predicting one fold on two threads, both with the atlas", rows)


def argos(work: Path) -> None:
    argos_speed.argos(work, versions(work))


def million(work: Path) -> None:
    if not (path := work / "antarctic.csv").exists():
        antarctic.seals(1_000_000).to_csv(path, index=False)
    rows = {}
    for version, source in versions(work).items():
        how = {"cache": work / f"cache of {version}", "cores": 2, "source": source}
        task("unseen", "prefgeo", "Kerguelen", 1, **how)  # compiles
        found = task("antarctic", path, work / f"antarctic, {version}.png", **how)
        rows[version] = found.facts | {"Process (s)": found.seconds, "Peak (GB)": found.gigabytes}
    before, now = rows.values()
    rows["Times less"] = {name: before[name] / now[name] for name in now if name.endswith(("(s)", "(GB)"))}
    show("A million fixes of simulated seals round Antarctica, from file to figure on two cores", rows, 2)


def workers(work: Path) -> None:
    subprocess.run([sys.executable, Path(__file__).with_name("workers.py")], check=True)


if __name__ == "__main__":
    every = (waits, gpboost, argos, million, against_tmb.tmb, against_tmb.scale, workers)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", type=parts.__getitem__, default=every)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    quietly()
    for part in arguments.parts:
        part(arguments.folder.resolve())
