"""Speed and memory: against the first release, GPBoost and TMB, and at scale.

    python benchmarks/speed.py FOLDER [waits] [release] [gpboost] [argos] [million] [tmb] [scale] [workers]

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
import numpy as np
import pandas as pd
from cases import KERGUELEN_BOX, SEALS
from common import SHARED, quietly, show
from processes import task

import prefgeo as pg

PROJECT, RELEASE = Path(__file__).resolve().parents[1], "98bbd47"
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
    """Whole commands, from the prompt to the files."""
    simulated = [PROJECT / "data/simulated_seals.csv", "--depth", 10, "-o", work / "sst.nc"]
    real = [SEALS, "--depth", 10, "--bbox", *KERGUELEN_BOX, "-o", work / "sst.nc"]
    commands = {
        "The README's: a map and a report": [*simulated, "--report", work / "sst.html"],
        "Kerguelen: a map": real,
        "Kerguelen: a map and a report": [*real, "--report", work / "sst.html"],
    }
    compileall.compile_dir(PROJECT / "prefgeo", quiet=1)
    rows = {}
    for name, words in commands.items():
        shutil.rmtree(cache := work / "emptied", ignore_errors=True)
        cold, *warm = (task("command", "map", "--quiet", *words, cache=cache, cores=2) for _ in range(3))
        rows[name] = {
            "Cold": cold.seconds,
            "Warm": np.mean([each.seconds for each in warm]),
            "GB": cold.gigabytes,
        }
    show("Seconds on two cores", rows, 1)


def release(work: Path) -> None:
    """The two versions take turns, so that a slow minute falls on both."""
    words = ["map", SEALS, "--quiet", "--depth", 10, "--bbox", *KERGUELEN_BOX]
    words += ["-o", work / "sst.nc", "--plot", work / "sst.png"]
    found, sources = [], versions(work)
    for _ in range(ROUNDS):
        for version, source in sources.items():
            how = {"cache": work / "emptied", "cores": 2, "source": source}
            shutil.rmtree(how["cache"], ignore_errors=True)
            (cold_fit,) = task("default_fit", 1, **how).facts["seconds"]
            shutil.rmtree(how["cache"])
            cold, warm = (task("command", *words, **how) for _ in range(2))
            first, *later = task("default_fit", 3, **how).facts["seconds"]
            seconds = {
                "Fit, again in one process": np.mean(later),
                "Fit, first in a warm process": first,
                "Fit, first in a cold process": cold_fit,
                "Command, warm": warm.seconds,
                "Command, cold": cold.seconds,
            }
            found.append({"version": version, **seconds})
    table = pd.DataFrame(found).groupby("version", sort=False).median().T
    table["Times faster"] = table["Release"] / table["Now"]
    show(f"The Kerguelen seals on two cores: seconds, as the median of {ROUNDS}", table, 2)


def gpboost(work: Path) -> None:
    rows, cache = {}, work / "cache"
    task("unseen", "prefgeo", "Kerguelen", 2, 1, cache=cache, cores=2)  # compiles
    for case in ("Kerguelen", "Argo"):
        for threads in (1, 2):
            ours, theirs = (
                task("unseen", program, case, threads, times, cache=cache, cores=threads).facts
                for program, times in (("prefgeo", 3), ("GPBoost", 1))
            )
            (first, *later), (rival,) = ours["seconds"], theirs["seconds"]
            rows[f"{case}, {threads} thread(s)"] = {
                "prefgeo, first (s)": first,
                "prefgeo, again (s)": np.mean(later),
                "GPBoost (s)": rival,
                "Times faster": rival / np.mean(later),
                **{
                    f"{score}, {name}": facts[score]
                    for score in ("RMSE (°C)", "CRPS (°C)")
                    for name, facts in (("prefgeo", ours), ("GPBoost", theirs))
                },
            }
    show("Fitting and predicting one fold", rows)
    one, two = (rows[f"Argo, {threads} thread(s)"]["prefgeo, again (s)"] for threads in (1, 2))
    print(f"\nOn Argo, two threads are {one / two:.2f} times as fast as one.")


def simulated_argos(animals: int) -> pg.Tracks:
    """4,000 fixes each, from the fit to a real seal, with its gaps and classes in a random order."""
    seal, rng = pg.read(SHARED / "data/tracks/subadult_ringed_seal.csv"), np.random.default_rng(0)
    rows, plans = seal.to_frame(), []
    for number in range(animals):
        drawn = rows.assign(gap=rows["time"].diff())[1:].sample(4000, replace=True, random_state=rng)
        times = rows["time"][0] + drawn["gap"].clip(pd.Timedelta(seconds=1)).cumsum()
        plans.append(drawn[["lon", "lat", "lc"]].assign(track=f"simulated-{number}", time=times))
    plan = pd.concat(plans, ignore_index=True).assign(lon=rows["lon"][0], lat=rows["lat"][0])
    return pg.movement.simulate(plan, parameters=pg.movement.fit(seal).estimates.values, seed=rng)


def argos(work: Path) -> None:
    four = simulated_argos(4).to_frame()[["track", "time", "lon", "lat", "lc"]]
    four.to_csv(work / "four.csv", index=False)
    four[four["track"] == four["track"][0]].to_csv(work / "one.csv", index=False)
    paths = {
        "One simulated seal": work / "one.csv",
        "Four simulated seals": work / "four.csv",
        "The subadult ringed seal": SHARED / "data/tracks/subadult_ringed_seal.csv",
    }
    rows, sources = {}, versions(work)
    for label, path in paths.items():
        for version in ["Now"] if "Four" in label else sources:
            facts = task("argos", path, 4, cache=work / version, cores=2, source=sources[version]).facts
            own = {
                f"{version} (s)": np.median(facts["seconds"][1:]),
                f"{version}, converged": facts["converged"],
            }
            rows[label] = rows.get(label, {"Fixes": facts["fixes"]}) | own
    table = pd.DataFrame.from_dict(rows, orient="index")
    table["Times faster"] = table["Release (s)"] / table["Now (s)"]
    table["Over one simulated seal"] = table["Now (s)"] / table["Now (s)"].iloc[0]
    show("Argos fits on two cores, once compiled", table, 2)


def million(work: Path) -> None:
    rows, cache = {}, work / "cache"
    task("unseen", "prefgeo", "Kerguelen", 2, 1, cache=cache, cores=2)  # compiles
    for fixes in (100_000, 1_000_000):
        antarctic.seals(fixes).to_csv(path := work / f"antarctic_{fixes}.csv", index=False)
        found = task("antarctic", path, path.with_suffix(".png"), cache=cache, cores=2)
        rows[f"{fixes:,}"] = found.facts | {"Process (s)": found.seconds, "Peak (GB)": found.gigabytes}
    small, large = rows.values()
    rows["Ratio"] = {name: large[name] / small[name] for name in small if name.endswith(("(s)", "(GB)"))}
    show("Simulated seals round Antarctica, from file to figure on two cores", rows, 2)


def workers(work: Path) -> None:
    subprocess.run([sys.executable, Path(__file__).with_name("workers.py")], check=True)


if __name__ == "__main__":
    every = (waits, release, gpboost, argos, million, against_tmb.tmb, against_tmb.scale, workers)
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
