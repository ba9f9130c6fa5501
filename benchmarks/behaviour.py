"""Behavioural states and population inference against published fits and simulated truths.

    python benchmarks/behaviour.py [population] [elk] [walk] [centres] [seal]

The real data are read from PREFGEO_SHARED, by default ../shared.
"""

import argparse
import os
import runpy
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import prefgeo as pg

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("PREFGEO_SHARED", ROOT.parent / "shared"))
HELPERS = runpy.run_path(str(ROOT / "tests/behaviour/conftest.py"))


def show(*rows):
    print("\n| " + " | ".join(rows[0]) + " |\n" + "|---" * len(rows[0]) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row.values())) + " |", flush=True)


def population():
    table = pd.read_csv(SHARED / "reference/population_individuals.csv").pivot(
        index="individual", columns="parameter"
    )
    found = pg.population.fit(
        table.estimate, table.se.to_numpy()[:, :, None] ** 2 * np.eye(3)
    ).parameters.estimate
    show(
        {"D": f"{np.exp(found['log_D']):.3f}"}
        | {name: f"{found[name]:.4f}" for name in ("u", "v", "between_sd")}
    )

    rng, rows = np.random.default_rng(0), []
    for animals in (5, 10):
        outcomes = []
        for _ in range(40):
            errors = rng.uniform(0.2, 1, (animals, 2))
            values = pd.DataFrame(np.hypot(0.5, errors) * rng.normal(size=errors.shape))
            covariances = errors[:, :, None] ** 2 * np.eye(2)
            plain, restricted = (pg.population.fit(values, covariances, reml=reml) for reml in (False, True))
            covered = [
                np.mean((fit.parameters.lower * fit.parameters.upper)[:2] < 0) for fit in (plain, restricted)
            ]
            values.iloc[0, 0] += 5
            planted = 0 in pg.population.fit(values, covariances).eliminate().excluded
            lost = [len(plain.eliminate(corrected=corrected).excluded) > 0 for corrected in (True, False)]
            outcomes.append([*covered, planted, *lost])
        names = [
            "Mean covered",
            "With `reml`",
            "Planted animal found",
            "Sound population thinned",
            "With `corrected=False`",
        ]
        rows.append(
            {"Animals": animals}
            | {n: f"{x:.0%}" for n, x in zip(names, np.mean(outcomes, axis=0), strict=True)}
        )
    show(*rows)


def elk():
    table, rows = pd.read_csv(SHARED / "data/tracks/elk_data.csv"), []
    tracks = pg.read(table.assign(Easting=table.Easting / 1000, Northing=table.Northing / 1000))
    for states, stored in [(2, -1892.9496), (3, -1807.2599)]:
        began = time.process_time()
        fit = pg.behaviour.fit(tracks, states=states, covariates=["dist_water"])
        row = {
            "States": states,
            "Log-likelihood": f"{-fit.nll:.4f}",
            "CPU s": f"{time.process_time() - began:.0f}",
        }
        rows.append(
            row | {"With both quirks": f"{-HELPERS['refit_with_quirks'](fit).nll:.4f}", "Stored": stored}
        )
    show(*rows)


def walk():
    rows = []
    for error in (0.1, 1.5):
        scores = []
        for seed in range(3):
            table = HELPERS["simulate_switching_walk"](1000, seed, error=error)
            tracks, truth = pg.read(table), table[["true_x", "true_y"]].to_numpy()
            exact = pg.behaviour.fit(tracks).viterbi().cat.codes[:-1] == table.truth.to_numpy()[1:]
            began = time.process_time()
            fit = pg.behaviour.fit(tracks, error=pg.movement.ArgosError())
            right = fit.to_frame().state.cat.codes == table.truth
            misses = [np.sqrt(np.mean((places.xy - truth) ** 2)) for places in (tracks, fit.smoothed())]
            scores.append([100 * exact.mean(), 100 * right.mean(), *misses, time.process_time() - began])
        names = ["Right without `error` (%)", "Right with it (%)", "RMSE of fixes", "RMSE smoothed", "CPU s"]
        rows.append(
            {"Error scale": error}
            | {n: f"{x:.3g}" for n, x in zip(names, np.mean(scores, axis=0), strict=True)}
        )
    show(*rows)


def centres():
    rows = []
    for seed in range(5):
        tracks, began = pg.read(HELPERS["simulate_centred_walk"](1000, seed)), time.process_time()
        fit = pg.behaviour.fit_centres(tracks, centres=2)
        miss = np.hypot(fit.centres.x - [0, 60], fit.centres.y - [0, 20])
        row = {"Track": seed, "Centres' errors": ", ".join(f"{x:.2f}" for x in miss)}
        row |= {f"`{name}`": f"{chance:.2f}" for name, chance in fit.terms.posterior.items()}
        rows.append(row | {"Converged": fit.converged, "CPU s": f"{time.process_time() - began:.0f}"})
    show(*rows)
    chances = {"quadratic": 0.3, "eta": 0.5, "persistence": 0.8}
    prior = pg.behaviour.fit_centres(
        tracks.subset(range(20)), centres=2, terms=chances, prior_only=True
    ).models
    show(
        {
            "Models visited": len(prior),
            "Largest departure from the prior": f"{np.abs(prior.posterior - prior.prior).max():.4f}",
        }
    )


def show_modes(fit):
    """The share of draws by which published places have a centre within 20 km."""
    published = pd.read_csv(SHARED / "data/tracks/greySealCentres.csv", index_col="name")
    names = [parameter.name for parameter in fit.chains.parameters]
    x, y = (fit.chains.draws[..., [names.index(f"{axis}[centre{i}]") for i in (1, 2, 3)]] for axis in "xy")
    held = np.stack([np.hypot(x - at.x, y - at.y).min(axis=-1) < 20e3 for at in published.itertuples()], -1)
    rows = []
    for mode in np.unique(held.reshape(-1, len(published)), axis=0):
        inside = (held == mode).all(axis=-1)
        batches = inside.reshape(5 * len(inside), -1).mean(axis=1)
        rows.append(
            {
                "Places with a centre": ", ".join(published.index[mode]) or "None",
                "Share": f"{inside.mean():.3f} ± {batches.std(ddof=1) / np.sqrt(len(batches)):.3f}",
                "By chain": ", ".join(f"{share:.3f}" for share in inside.mean(axis=1)),
            }
        )
    show(*sorted(rows, key=lambda row: row["Share"], reverse=True))
    print(fit.parameters.rhat.nlargest(3).round(2), fit.tempering, sep="\n")


def seal():
    tracks = pg.read(SHARED / "data/tracks/greySealData.csv")
    tempered = {"temperatures": 12, "chains": 2}
    for options in (
        {"interval": "2h"},
        {"interval": "2h", "warmup": 1200, "draws": 2500} | tempered,
        {"interval": "12h", "warmup": 3000, "draws": 40_000} | tempered,
    ):
        began = time.process_time()
        fit = pg.behaviour.fit_centres(tracks, centres=3, exploratory=2, **options)
        print(f"\n{options}: {time.process_time() - began:.0f} CPU s")
        show_modes(fit)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (population, elk, walk, centres, seal)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    warnings.simplefilter("ignore", pg.PrefgeoWarning)
    for name in parser.parse_args().studies or studies:
        studies[name]()
