"""Movement models against published fits and simulated truths.

    python benchmarks/movement.py [kftrack] [argos] [outliers] [drift] [coast] [pop-off] [regions] [--sets N]

The real tracks are read from PREFGEO_SHARED, by default ../shared.
"""

import argparse
import os
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import prefgeo as pg
from prefgeo.movement import (
    GDCRW,
    ArgosError,
    BiasedWalk,
    HomeRange,
    LightError,
    add_argos_errors,
    fit,
    simulate,
)

SHARED = Path(os.environ.get("PREFGEO_SHARED", Path(__file__).parents[2] / "shared"))
ARGOS = ["subadult_ringed_seal", "adult_ringed_seal", "sese", "58032-Locations", "northernFurSeal", "ellie"]
KFTRACK = {
    "u": (5.34376, 3.13),
    "v": (-5.56079, 3.41),
    "D": (361.435, 134.7),
    "bx": (2.96858, 0.590),
    "by": (2.70828, 1.16),
    "sx": (0.421071, 0.0695),
    "sy": (1.64477, 0.181),
    "a0": (0.00528227, 0.00391),
    "b0": (-14.3640, 1.48),
}
LIGHT = {"bx": 0.5, "by": -0.5, "sx": 0.4, "sy": 1.0, "a0": 0.02, "b0": -5.0}


def real(name):
    return pg.read(SHARED / "data" / "tracks" / f"{name}.csv")


def table(header, rows):
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def kftrack(sets):
    found = fit(real("big.241"), model=BiasedWalk(), error=LightError())
    theirs = np.loadtxt(SHARED / "reference" / "big241_smoothed_track.dat", skiprows=3, usecols=(11, 12))
    gap = max(abs(found.estimates.values[name] - value) / se for name, (value, se) in KFTRACK.items())
    degrees = np.abs(found.positions()[["lon", "lat"]].to_numpy() - theirs).max()
    header = ["nll (kftrack 322.056)", "Largest gap in an estimate, standard errors", "In the track, degrees"]
    table(header, [[f"{found.nll:.4f}", f"{gap:.4f}", f"{degrees:.4f}"]])


def argos(sets):

    def rows():
        for name in [*ARGOS, "greySealData"]:
            tracks = real(name)
            found = fit(tracks)
            gain = fit(tracks, error=ArgosError(distribution="gaussian")).aic - found.aic
            yield name, len(tracks), len(found.parameters), found.converged, f"{gain:.0f}"

    table(["File", "Fixes", "Parameters", "Converged", "AIC below Gaussian"], rows())


def outliers(sets):
    """Tracks simulated from the subadult's fit, at its first 1,000 times and classes."""
    seal = real("subadult_ringed_seal")
    whole, schedule = fit(seal), seal.subset(np.arange(1000))
    values = whole.estimates.values
    misses, classes = seal.xy - whole.place().xy, seal.to_frame()["lc"].to_numpy()

    def resampled(tracks, rng):
        errors = np.empty((len(tracks), 2))
        for label in set(classes):
            rows = classes[: len(tracks)] == label
            errors[rows] = rng.choice(misses[classes == label], rows.sum())
        return tracks.with_positions(truth_of(tracks) + errors)

    def added(df):
        return lambda tracks, rng: add_argos_errors(tracks.with_positions(truth_of(tracks)), df=df, seed=rng)

    kinds = {
        "The subadult's residuals, resampled by class": resampled,
        "add_argos_errors, df 3": added(3),
        "add_argos_errors, df 2": added(2),
    }

    def rows():
        for kind, disturb in kinds.items():
            scores = []
            for rng in np.random.default_rng(0).spawn(sets or 12):
                tracks = disturb(simulate(schedule, parameters=values, seed=rng), rng)
                fits = fit(tracks), fit(tracks, error=ArgosError(distribution="gaussian"))
                raw = np.sqrt(np.mean(np.sum((tracks.xy - truth_of(tracks)) ** 2, axis=1)))
                scores.append([raw, *position_scores(fits[1]), *position_scores(fits[0]), fits[0].converged])
            raw, gaussian, _, heavy, covered, converged = np.array(scores).T
            rmse = (f"{column.mean():.2f}" for column in (raw, gaussian, heavy))
            gain = f"{np.mean(1 - heavy / gaussian):.0%}"
            yield kind, *rmse, gain, f"{covered.mean():.3f}", f"{converged.sum():.0f} of {len(raw)}"

    header = ["Errors", "Raw RMSE, km", "Gaussian", "t", "t below Gaussian", "t's 95% coverage", "Converged"]
    table(header, rows())


def truth_of(tracks):
    frame = tracks.to_frame()
    return tracks.projection.to_plane(frame["true_lon"], frame["true_lat"])


def position_scores(found):
    placed = found.place()
    miss = placed.xy - truth_of(placed)
    distance = np.einsum("ri,rij,rj->r", miss, np.linalg.inv(placed.position_covariance), miss)
    return np.sqrt(np.mean(np.sum(miss**2, axis=1))), np.mean(distance < -2 * np.log(0.05))


def drift(sets):
    """Albertsen's table IV.1, which is in degrees and hours."""
    seal = real("subadult_ringed_seal")
    frame = seal.to_frame()
    as_plane = pg.read(frame.rename(columns={"lon": "x", "lat": "y"}))
    km = 111.4 * np.array([np.cos(np.radians(frame["lat"].mean())), 1])
    model = GDCRW(step="3h", isotropic=False, drift="field")
    fits = [
        (fit(as_plane, model=model), (1, 1)),
        (fit(as_plane, model=replace(model, degree=2)), (1, 1)),
        (fit(seal, model=model), km),
        (fit(seal, model=replace(model, drift=True)), km),
    ]

    def as_printed(found, degree):
        estimate, se = found.parameters["estimate"], found.parameters["se"]
        cells = []
        for beta in ("beta_y", "beta_x"):
            gamma = np.exp(-estimate[beta] / 24)
            cells.append((gamma, gamma * se[beta] / 24))
        # His first axis is latitude, so his turns are clockwise.
        cells += [(-estimate["theta"] / 24, se["theta"] / 24), (estimate["rho"], se["rho"])]
        for sigma, length in (("sigma_y", degree[1]), ("sigma_x", degree[0])):
            cells.append((np.log((estimate[sigma] / length) ** 2 / 24**3), 2 * se[sigma] / estimate[sigma]))
        return [*(f"{value:.3f} ± {error:.3f}" for value, error in cells), found.converged]

    names = ["γ lat", "γ lon", "θ", "Correlation", "log Σ lat", "log Σ lon", "Converged"]
    printed = ["0.608 ± 0.027", "0.601 ± 0.028", "0.027 ± 0.019", "-0.018 ± 0.052"]
    printed += ["-9.189 ± 0.114", "-7.486 ± 0.114", ""]
    header = [
        "",
        "Table IV.1",
        "Bilinear, in degrees",
        "Local quadratic, in degrees",
        "Bilinear, in km",
        "Constant drift, in km",
    ]
    table(header, zip(names, printed, *(as_printed(*each) for each in fits), strict=True))


def coast(sets):
    """Every other fix of classes 3, 2 and 1 is held out of a second fit, to score it."""
    methods = {
        "CTCRW": fit,
        "CTCRW, at_sea()": lambda tracks: fit(tracks).at_sea(),
        "HomeRange()": lambda tracks: fit(tracks, model=HomeRange()),
        "HomeRange(coast=5)": lambda tracks: fit(tracks, model=HomeRange(coast=5)),
    }

    def cells(tracks, method):
        frame, found = tracks.to_frame(), method(tracks)
        held = np.flatnonzero(frame["lc"].isin(["3", "2", "1"]))[1:-1:2]
        guess = method(tracks.subset(np.delete(np.arange(len(tracks)), held))).positions(frame.iloc[held])
        miss = np.hypot(*(tracks.projection.to_plane(guess["lon"], guess["lat"]) - tracks.xy[held]).T)
        ashore = pg.geo.on_land(*found.positions()[["lon", "lat"]].to_numpy().T).mean()
        return f"{ashore:.1%}" + " (not converged)" * (not found.converged), f"{miss.mean():.2f}"

    seals = [real(name) for name in ARGOS[:2]]
    header = ["", "Subadult: on land", "Held-out error, km", "Adult: on land", "Held-out error, km"]
    table(
        header,
        ([name, *(c for seal in seals for c in cells(seal, method))] for name, method in methods.items()),
    )


def daily(animals, days, lon, lat):
    times = pd.date_range("2020-01-15", periods=days)
    return pd.concat(
        pd.DataFrame({"track": i, "time": times, "lon": lon, "lat": lat}) for i in range(animals)
    )


def recovery(truth, **studies):
    """For each parameter, the median estimate and how often the 95% interval holds the truth."""
    header, columns = ["Parameter", "Truth"], []
    for label, tables in studies.items():
        header += [f"{label}: median", f"Coverage of {len(tables)}"]
        columns.append([f"{np.median([t.estimate[name] for t in tables]):.1f}" for name in truth])
        columns.append(
            [f"{np.mean([t.lower[n] <= truth[n] <= t.upper[n] for t in tables]):.2f}" for n in truth]
        )
    table(header, zip(truth, truth.values(), *columns, strict=True))


def pop_off(sets):
    """A fish for 70.4 days, and then a drifting tag for 50."""
    truth = {"tau": 70.4, "u1": 5, "v1": -3, "D1": 600, "u2": -12, "v2": 6, "D2": 80}
    model, fits = BiasedWalk(pop_off=True), []
    for seed in range(sets or 60):
        tracks = simulate(daily(1, 120, -160.0, 25.0), model=model, parameters=truth | LIGHT, seed=seed)
        fits.append(fit(tracks, model=model))
    recovery(truth, Fit=[found.parameters for found in fits])
    width = np.median([np.ptp(found.parameters.loc["tau", ["lower", "upper"]]) for found in fits])
    print(
        f"\n{sum(found.converged for found in fits)} converged. tau's median interval is {width:.1f} days long."
    )


def regions(sets):
    """Four fish cross quickly from the west, and linger in the east. One set in twelve is also sampled."""
    west = {"u[west]": 15, "v[west]": 3, "D[west]": 800}
    truth = west | {"u[elsewhere]": 2, "v[elsewhere]": -4, "D[elsewhere]": 200}
    model, fits = BiasedWalk(regions={"west": shapely.box(-100, 0, -55, 70)}), []
    for seed in range(sets or 60):
        tracks = simulate(daily(4, 90, -68.0, 35.0), model=model, parameters=truth | LIGHT, seed=seed)
        fits.append(fit(tracks, model=model))
    chains = [found.sample() for found in fits[::12]]
    recovery(truth, Fit=[found.parameters for found in fits], MCMC=[each.table() for each in chains])
    print(
        f"\n{sum(f.converged for f in fits)} fits and {sum(c.converged for c in chains)} sets of chains converged."
    )


STUDIES = {
    study.__name__.replace("_", "-"): study
    for study in (kftrack, argos, outliers, drift, coast, pop_off, regions)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help="by default, all")
    parser.add_argument("--sets", type=int, help="simulated data sets in each study")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pg.PrefgeoWarning)  # the tables count the fits that fail
    for name in arguments.studies:
        print(f"\n## {name}\n")
        started = time.process_time()
        STUDIES[name](arguments.sets)
        print(f"\n{time.process_time() - started:.0f} CPU seconds.")
