"""An error for each row, from a column, an array or a file."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy.stats import multivariate_normal

import prefgeo as pg
from prefgeo.measurement import StatedError
from prefgeo.mesh import fem

MESH = pg.Mesh.inside(shapely.box(-160, -160, 160, 160), max_edge=30)
FIXED = {"field_sd": 1.0, "field_scale": 60.0, "noise_sd": 0.2, "mean": 5.0}
PLAIN = {"field": pg.Matern(), "trend": "constant", "track_error": False, "sampler": None, "mesh": MESH}


@pytest.fixture(scope="module")
def rows(square):
    return square.tracks.to_frame().assign(error=np.random.default_rng(0).uniform(0, 1, len(square.tracks)))


@pytest.mark.parametrize("transform", ["none", "log"])
def test_against_dense_kriging(rows, transform, tmp_path):
    values = rows["value"].to_numpy()
    stated = rows["error"] ** 2
    if transform == "log":
        rows = rows.assign(value=np.exp(values), error=np.exp(values) * np.sqrt(np.expm1(stated)))
    pg.fit(rows, noise_sd="error", transform=transform, fixed=FIXED, **PLAIN).save(tmp_path / "fit.nc")
    fit = pg.load(tmp_path / "fit.nc")

    mass = fem.mass(MESH)
    operator = np.diag(mass) / 60**2 + fem.stiffness(MESH).toarray()
    prior = np.linalg.inv(
        operator @ np.linalg.matrix_power(operator / mass[:, None], 2) * 60**4 / (8 * np.pi)
    )
    at_data = fem.values_at(MESH, fit.tracks.xy).toarray()
    total = at_data @ prior @ at_data.T + np.diag(0.2**2 + stated)
    gain = prior @ at_data.T @ np.linalg.inv(total)
    assert fit.nll == pytest.approx(
        -multivariate_normal(np.full(len(values), 5), total).logpdf(values), abs=1e-4
    )

    mean = 5 + gain @ (values - 5)
    variance = np.diag(prior - gain @ at_data @ prior) + 0.2**2
    places = pd.DataFrame(MESH.vertices, columns=["x", "y"])
    for table, sd in ((places, rows["error"].median()), (places.assign(error=3.0), 3.0)):
        found = fit.predict(table, observation=True)
        centre, spread = fit.model.transform.normal(found["estimate"], found["sd"])
        added = np.log1p((sd / np.exp(mean)) ** 2) if transform == "log" else sd**2
        np.testing.assert_allclose(centre, mean, atol=1e-6)
        np.testing.assert_allclose(spread**2, variance + added, rtol=1e-3)


def test_an_array_follows_its_rows_when_they_are_sorted_or_dropped(seals):
    rows = seals.tracks.to_frame()
    rows.loc[40, "lon"] -= 100
    rows = rows.sample(frac=1, random_state=0)
    with pytest.warns(pg.DataWarning, match="too far"):
        fit = pg.fit(
            rows, noise_sd=rows["value"].abs().to_numpy() / 50, field="frozen", sampler=None, max_edge=50
        )
    data = fit.model.measurements
    assert len(data.tracks) == len(rows) - 1
    for each in (data, data.subset(np.arange(5, 300, 7))):
        np.testing.assert_allclose(each.extra_variance, (each.values / 50) ** 2)


def test_cross_validation_uses_each_held_out_rows_error(rows):
    rows = rows[::-1].assign(error=np.where(np.arange(len(rows)) % 9, 0.1, 20.0))
    errors = rows.pop("error")
    found = pg.cross_validate(rows, folds=2, noise_sd=errors, fixed=FIXED, **PLAIN).predictions
    assert (found["sd"] > 20).tolist() == (errors.sort_index() == 20).tolist()


def test_missing_errors_get_the_median(rows):
    tracks = pg.read(rows.assign(error=rows["error"].mask(rows.index < 7)))
    with pytest.warns(pg.DataWarning, match="7 of 300 values have no error"):
        assert (StatedError.of(tracks, "error").sd[:7] == rows["error"][7:].median()).all()


@pytest.mark.parametrize(
    ("noise_sd", "words"),
    [
        ("absent", "columns of numbers are: error"),
        (np.ones(7), "there are 300 rows"),
        (np.full(300, -1), "negative or infinite"),
        (np.full(300, np.nan), "no number for any value"),
        (["error"], "must hold numbers"),
        ({"salinity": 0.1}, "Name only value"),
    ],
)
def test_bad_errors_are_refused(rows, noise_sd, words):
    with pytest.raises(pg.InputError, match=words):
        pg.fit(rows, noise_sd=noise_sd, **PLAIN)


def test_errors_are_interpolated_to_each_depth():
    cast = pd.DataFrame({"x": 0, "y": 0, "pressure": [0, 100], "temp": [8, 4], "temp_error": [0.3, 0.1]})
    levels = [pg.read(cast, depth=25), *pg.read(cast, depth=[50, 100]).levels()]
    assert [StatedError.of(each, "temp_error").usual for each in levels] == pytest.approx([0.25, 0.2, 0.1])


@pytest.mark.parametrize(("variable", "stem"), [("temperature", "TEMP"), ("salinity", "PSAL")])
def test_a_meop_files_own_errors(shared, variable, stem):
    path = shared / "data" / "profiles" / "ct107-933-13_all_prof.nc"
    tracks = pg.read(path, variable=variable, depth=50)
    file = xr.load_dataset(path).sortby("JULD")
    expected = [
        np.interp(50, pressure[np.isfinite(error)], error[np.isfinite(error)])
        for pressure, error in zip(
            file["PRES_ADJUSTED"].values, file[f"{stem}_ADJUSTED_ERROR"].values, strict=True
        )
    ]
    has_value = np.isfinite(tracks.values)
    found = StatedError.of(tracks, f"{stem}_ADJUSTED_ERROR").sd
    np.testing.assert_allclose(found[has_value], np.array(expected)[has_value], rtol=1e-5)
