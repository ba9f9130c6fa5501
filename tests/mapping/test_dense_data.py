"""A simulated image with gaps, against kriging with its true covariance."""

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

import prefgeo as pg
from prefgeo.mapping.build import defaults


def test_a_rough_field_on_nodes_is_filled_nearly_as_well_as_by_true_kriging():
    rng = np.random.default_rng(0)
    xy = np.indices((50, 70)).reshape(2, -1).T
    covariance = np.exp(-cdist(xy, xy) / 8) + 0.01 * np.eye(len(xy))
    values = np.linalg.cholesky(covariance) @ rng.standard_normal(len(xy))
    clouds = gaussian_filter(rng.standard_normal((50, 70)), 2.5).ravel()
    seen = clouds > np.quantile(clouds, 0.3)
    best = covariance[~seen][:, seen] @ cho_solve(cho_factor(covariance[seen][:, seen]), values[seen])

    rows = pd.DataFrame(xy, columns=["x", "y"]).assign(value=values)
    tracks = pg.read(rows[seen])
    fit = pg.fit(tracks, field=defaults.dense_fields(tracks), sampler=None)
    found = fit.predict(rows[~seen], observation=True)
    score = pg.validation.score(values[~seen], found["estimate"], found["sd"])
    assert fit.converged and not fit.changes_with_time
    assert score["rmse"] < 1.05 * pg.validation.rmse(values[~seen], best)
    assert 0.92 < score["coverage"] < 0.98
    assert np.isfinite(fit.gradient(rows[:5])["sd"]).all()


def test_only_dense_data_get_fields_on_nodes_by_default():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(rng.uniform(0, [600, 60], (5200, 2)), columns=["x", "y"])
    rows["value"] = np.sin(rows["x"] / 9) * np.cos(rows["y"] / 7) + rng.normal(0, 0.2, len(rows))
    assert "nodes" in pg.fit(rows, sampler=None).summary()
    assert not defaults.are_dense(pg.read(rows[:2000]), None)
    assert not defaults.are_dense(pg.read(rows), pg.PreferentialSites(np.array([[0, 0], [999, 0], [0, 999]])))
