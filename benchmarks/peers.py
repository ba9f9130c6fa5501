"""What prefgeo is compared with."""

import time
from collections.abc import Callable
from pathlib import Path

import gpboost
import numpy as np
import pandas as pd
import verde
from cases import Case
from pykrige import OrdinaryKriging
from scipy.spatial.distance import cdist

import prefgeo as pg
from prefgeo.atlas import atlas_grid
from prefgeo.field import Gridded
from prefgeo.files import safe_name, write_csv
from prefgeo.geo import EARTH_RADIUS, on_unit_sphere

Prediction = tuple[np.ndarray, np.ndarray]
"""Estimates and their standard deviations."""


def predictions(tracks: pg.Tracks, places, *, observation: bool) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each method's estimates and standard deviations, all made in the same plane."""
    found = {}
    for name, options in (("prefgeo", {}), ("prefgeo, sampler=None", {"sampler": None})):
        fit = pg.fit(tracks, **options)
        assert fit.converged, name
        predicted = fit.predict(places, observation=observation)
        found[name] = predicted["estimate"].values, predicted["sd"].values

    # Fixes at one position make the kriging system singular, so they are averaged.
    xy, index = np.unique(tracks.xy.round(2), axis=0, return_inverse=True)
    values, targets = np.bincount(index, tracks.values) / np.bincount(index), tracks.locate(places)
    estimate, variance = OrdinaryKriging(*xy.T, values, variogram_model="exponential").execute(
        "points", *targets.T
    )
    found["PyKrige, ordinary, exponential"] = np.asarray(estimate), np.sqrt(np.asarray(variance).clip(1e-12))
    for damping in (1e-3, 1e-6):
        spline = verde.Spline(damping=damping).fit(tuple(xy.T), values)
        found[f"verde, spline, damping {damping:g}"] = (
            spline.predict(tuple(targets.T)),
            np.full(len(targets), np.nan),
        )
    return found


def scores(truth: np.ndarray, estimate: np.ndarray, sd: np.ndarray) -> dict[str, float]:
    assert np.isfinite(estimate).all()
    found = {"RMSE (°C)": float(np.sqrt(np.mean((estimate - truth) ** 2)))}
    if np.isfinite(sd).all():
        found["95% coverage"] = float(pg.validation.coverage(truth, estimate, sd))
        found["CRPS (°C)"] = float(pg.validation.crps(truth, estimate, sd))
    return found


def atlas_alone(tracks: pg.Tracks, places: pd.DataFrame, *, observation: bool = True) -> Prediction:
    """The data give only the sd: the size of their anomalies."""
    data, targets = with_atlas(tracks, places)
    sd = np.sqrt(np.mean((data["value"] - data["atlas"]) ** 2))
    return targets["atlas"].to_numpy(), np.full(len(targets), sd)


def universal_kriging(tracks: pg.Tracks, places: pd.DataFrame, *, observation: bool = True) -> Prediction:
    """The atlas is an external drift. The nugget stays in the sd, since it holds the changes in time too."""
    data, targets = with_atlas(tracks, places)
    # Fixes at one position make the kriging system singular, so they are averaged.
    data = data.round({"x": 2, "y": 2}).groupby(["x", "y"], as_index=False).mean()
    x, y, value, atlas = data[["x", "y", "value", "atlas"]].to_numpy().T
    residuals = value - np.polyval(np.polyfit(atlas, value, 1), atlas)
    fitted = OrdinaryKriging(x, y, residuals, "exponential", nlags=30, weight=True)
    sill, reach, nugget = fitted.variogram_model_parameters

    # PyKrige's own UniversalKriging first spends minutes on statistics that are not needed here.
    def against_data(rows: pd.DataFrame) -> np.ndarray:
        covariance = sill * np.exp(-3 * cdist(data[["x", "y"]], rows[["x", "y"]]) / reach)
        return np.vstack([covariance, np.ones(len(rows)), rows["atlas"]])

    own, right = against_data(data), against_data(targets)
    own[: len(data)] += nugget * np.eye(len(data))
    weights = np.linalg.solve(np.hstack([own, np.vstack([own[-2:].T, np.zeros((2, 2))])]), right)
    return value @ weights[:-2], np.sqrt((sill + nugget - np.sum(weights * right, axis=0)).clip(1e-12))


def gpboost_with_atlas(
    tracks: pg.Tracks, places: pd.DataFrame, *, observation: bool = True, threads: int = 1
) -> Prediction:
    """A trend in the atlas, latitude, longitude and season."""
    data, targets = with_atlas(tracks, places)

    def design(rows: pd.DataFrame) -> np.ndarray:
        season = 2 * np.pi * rows["day"] / 365.25
        linear = ["atlas", "lat", "lon"]
        standard = (rows[linear] - data[linear].mean()) / data[linear].std()
        return np.column_stack([np.ones(len(rows)), standard, np.cos(season), np.sin(season)])

    return _gpboost(data, targets, design, observation, threads)


def gpboost_on_anomalies(tracks: pg.Tracks, places: pd.DataFrame, *, observation: bool = True) -> Prediction:
    """The atlas is trusted as it is, but for a constant."""
    data, targets = with_atlas(tracks, places)
    data["value"] -= data["atlas"]
    anomaly, sd = _gpboost(data, targets, lambda rows: np.ones((len(rows), 1)), observation)
    return targets["atlas"].to_numpy() + anomaly, sd


RIVALS = {
    "Atlas alone": atlas_alone,
    "Universal kriging, atlas as drift": universal_kriging,
    "GPBoost, anomalies from the atlas": gpboost_on_anomalies,
    "GPBoost, atlas as covariate": gpboost_with_atlas,
}


def with_atlas(tracks: pg.Tracks, places: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measurements and the places, each with columns x, y, lon, lat, day and atlas."""
    atlas = Gridded.of(atlas_grid(tracks.variable, tracks.units, tracks.depth))
    centre = tracks.projection.cap[0]

    def table(xy: np.ndarray, days: np.ndarray) -> pd.DataFrame:
        lon, lat = tracks.projection.to_lonlat(xy)
        unbroken = centre + (lon - centre + 180) % 360 - 180
        columns = {"x": xy[:, 0], "y": xy[:, 1], "lon": unbroken, "lat": lat, "day": days}
        return pd.DataFrame(columns | {"atlas": atlas.at(xy, days, tracks)})

    data = table(tracks.xy, tracks.days).assign(value=tracks.values).dropna()
    return data, table(tracks.locate(places), tracks.days_of(places["time"]))


def _gpboost(
    data: pd.DataFrame,
    targets: pd.DataFrame,
    design: Callable[[pd.DataFrame], np.ndarray],
    observation: bool,
    threads: int = 1,
) -> Prediction:
    """An exponential covariance in space and time, by Vecchia's approximation, in Earth-centred coordinates."""

    def coordinates(rows: pd.DataFrame) -> np.ndarray:
        space = on_unit_sphere(*rows[["lon", "lat"]].to_numpy().T)
        return np.column_stack([rows["day"], EARTH_RADIUS * space])

    model = gpboost.GPModel(
        gp_coords=coordinates(data),
        cov_function="matern_space_time",
        cov_fct_shape=0.5,
        gp_approx="vecchia",
        num_neighbors=30,
        num_parallel_threads=threads,
    )
    model.fit(y=data["value"].to_numpy(), X=design(data))
    found = model.predict(
        gp_coords_pred=coordinates(targets),
        X_pred=design(targets),
        predict_var=True,
        predict_response=observation,
    )
    return found["mu"], np.sqrt(found["var"])


def predict_folds(case: Case, method: Callable[..., Prediction]) -> pd.DataFrame:
    folds = []
    for number, (tracks, places) in enumerate(case.folds):
        began = time.process_time()
        estimate, sd = method(tracks, places, observation=case.observation)
        folds.append(
            places.assign(estimate=estimate, sd=sd, fold=number, seconds=time.process_time() - began)
        )
    return pd.concat(folds)


def scores_of(rows: pd.DataFrame) -> dict[str, float]:
    """Over all the folds of a case."""
    found = scores(*rows[["truth", "estimate", "sd"]].to_numpy().T)
    without_units = {name.removesuffix(" (°C)"): score for name, score in found.items()}
    return without_units | {"CPU seconds a fold": rows.groupby("fold")["seconds"].first().mean()}


def cached_predictions(case: Case, rival: str, folder: Path) -> pd.DataFrame:
    path = folder / f"{safe_name(case.name)}-{RIVALS[rival].__name__}.csv"
    if not path.exists():
        write_csv(predict_folds(case, RIVALS[rival]), path)
    return pd.read_csv(path)
