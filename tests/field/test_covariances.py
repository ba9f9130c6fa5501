"""Every registered part's `covariance`, against the one that its `at` and `priors` give by dense algebra."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import kv

import prefgeo as pg
from prefgeo import registry
from prefgeo.field import (
    Covariance,
    Coverage,
    Implied,
    MeshedField,
    NodeField,
    Pairs,
    Points,
    ScaledByPlace,
    ScaledByUsualError,
    Trend,
    modified,
)
from prefgeo.inference import Joint, Latent, LocalTerm, Parameter, normal, numerics
from prefgeo.measurement import (
    SENSORS,
    Anchor,
    Calibration,
    DoubtfulRuns,
    Eddy,
    TagDrift,
    TagOffset,
    TrackError,
)
from prefgeo.vecchia import Basis, Factor

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame(RNG.normal(0, 4, (3, 20, 2)).cumsum(axis=1).reshape(-1, 2), columns=["x", "y"]).assign(
    time=RNG.uniform(0.2, 1, 60).cumsum() % 12, track=np.repeat(list("abc"), 20), value=RNG.normal(size=60)
)
TRACKS = pg.read(ROWS)
POINTS = Points.of(TRACKS)
PAIRS = Pairs(POINTS, *np.indices((60, 60)).reshape(2, -1))
MESH = pg.Mesh.around(TRACKS, max_edge=2.5, margin=50)
AXIS = np.linspace(-150, 150, 61)
GRID = xr.DataArray(np.exp(np.sin(AXIS / 15)[:, None] + AXIS / 90), {"x": AXIS, "y": AXIS}, name="energy")
SD, SCALE, TIME = (
    Parameter(f"own_{name}", x, "log") for name, x in (("sd", 0.7), ("scale", 8.0), ("time", 5.0))
)
NODES = NodeField("own", 2, MESH, SD, SCALE, TIME, neighbours=60, stretch=Parameter("stretch", 1.3, "log"))
POWER = Parameter("power", 0.7)
ANCHOR = Anchor(pd.DataFrame({"offset_sd": [0.1, 0.2, 0.4]}, list("abc")), 0.02, 0.1, 60)


class Walk(pg.Part):
    """A user's part, which states no covariance: a random walk in time, from a start at zero."""

    def at(self, points):
        return Latent("walk", 13)[points.days.astype(int)]

    def priors(self):
        walk = Latent("walk", 13)
        return [LocalTerm(normal, {"residual": walk[:].mixed(np.eye(13) - np.eye(13, k=-1)), "log_sd": SD})]


def factor():
    basis = Basis.over(TRACKS.xy, TRACKS.domain, 15.0)
    return Factor(basis, np.random.default_rng(1).normal(0, 0.3, len(basis)))


def shaped(modifier, part):
    return modified(modifier(pg.Matern(), GRID), part, [TRACKS], MESH.vertices)


# Each with the error allowed, as a share of the largest variance. A mesh only tends to the formula.
EXAMPLES = {
    "trend": (Trend.of([], TRACKS), 0),
    "mesh": (MeshedField.of(pg.Matern(), "own", MESH, SD, SCALE), 0.05),
    "mesh, rough": (MeshedField.of(pg.Matern(smoothness=1), "own", MESH, SD, SCALE), 0.08),
    "mesh, anisotropic": (
        MeshedField("own", 2, MESH, SD, SCALE, [Parameter(n, 1.3, "log") for n in "ab"]),
        0.05,
    ),
    "nodes": (NODES, 0.01),
    "common change": (NodeField("own", 2, MESH, SD, None, TIME, neighbours=60), 0.01),
    "by place": (NODES.varying({"own_sd": factor(), "own_scale": factor()}), 0.01),
    "by covariate": (shaped(pg.Scaled, NODES), 0.01),
    "by the usual error": (ScaledByUsualError(NODES, shaped(pg.Scaled, NODES).logarithm, 0.2, POWER), 0.01),
    "with a coordinate": (shaped(pg.WithCoordinate, NODES), 0.01),
    "track error": (TrackError(TRACKS, SD, TIME, SCALE), 1e-6),
    "track error by place": (ScaledByPlace(TrackError(TRACKS, SD, TIME, SCALE), "own_sd", factor()), 1e-6),
    "tag drift": (TagDrift(TRACKS, SD, TIME), 1e-6),
    "tag drift in steps": (TagDrift(TRACKS, SD, TIME, step=3.0), 1e-6),
    "tag offset": (TagOffset(TRACKS, SD), 1e-6),
    "calibration": (Calibration(TRACKS, SENSORS["salinity"], ANCHOR), 1e-6),
    "doubtful runs": (DoubtfulRuns([], Eddy(1.0, 1.0)), 0),
    "implied": (Implied.of(Walk(), TRACKS), 0.01),
}
RANDOM = [name for name in EXAMPLES if name not in ("trend", "doubtful runs")]


def values_of(part):
    return {each.name: each.start or 0.6 for each in part.prior_parameters()}


def dense_covariance(part, values):
    part = part.given(values, Coverage(POINTS, POINTS[:0], np.zeros(60)))
    joint = Joint(part.priors())
    theta = np.array([each.to_working(values[each.name]) for each in joint.layout.parameters])
    with numerics():
        precision = joint.pattern.matrix(joint.at(np.zeros(joint.layout.size), theta).hessian())
    rows = joint.layout.matrices(part.at(POINTS))[0].toarray()
    return part, rows @ np.linalg.solve(precision.toarray(), rows.T)


def assert_forms_agree(part, tolerance):
    values = values_of(part)
    given, dense = dense_covariance(part, values)
    stated = part.covariance(PAIRS, values).values.reshape(60, 60)
    np.testing.assert_allclose(stated, dense, atol=tolerance * dense.max())
    variance = np.mean(given.variance(values) * given.relative_variance(POINTS))
    assert variance == pytest.approx(np.diag(stated).mean(), rel=1e-6)


def test_every_registered_part_has_an_example():
    ours = {
        cls for cls in registry._CLASSES.values() if issubclass(cls, pg.Part) and "prefgeo." in cls.__module__
    }
    assert ours == {type(part) for part, _ in EXAMPLES.values()}


def test_the_trend_is_all_mean():
    trend = EXAMPLES["trend"][0]
    assert trend.covariance(PAIRS, {}) is None and not trend.priors()
    assert list(trend.mean_at(POINTS).parts) == trend.parameters


@pytest.mark.parametrize("name", RANDOM)
def test_the_stated_covariance_is_that_of_the_latent_values(name):
    assert_forms_agree(*EXAMPLES[name])


@pytest.mark.parametrize("name", RANDOM)
def test_a_covariance_four_times_too_large_is_caught(name, monkeypatch):
    part, tolerance = EXAMPLES[name]
    stated = type(part).covariance

    def too_large(self, pairs, values):
        found = stated(self, pairs, values)
        return Covariance(4 * found.values, found.derivatives)

    monkeypatch.setattr(type(part), "covariance", too_large)
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        assert_forms_agree(part, tolerance)


@pytest.mark.parametrize("name", RANDOM)
def test_the_derivatives_are_those_of_the_covariance(name):
    part = EXAMPLES[name][0]
    values = values_of(part)
    derivatives = part.covariance(PAIRS, values).derivatives
    assert set(derivatives) == set(values)
    for each in part.prior_parameters():
        up, down = (each.to_natural(each.to_working(values[each.name]) + step) for step in (1e-4, -1e-4))
        above, below = (part.covariance(PAIRS, values | {each.name: float(x)}).values for x in (up, down))
        np.testing.assert_allclose(
            derivatives[each.name], (above - below) / 2e-4, atol=1e-4, err_msg=each.name
        )


@pytest.mark.parametrize("name", ["nodes", "by place", "by covariate", "with a coordinate"])
def test_the_gradient_and_what_the_nodes_miss_follow_from_the_covariance(name):
    """Off the nodes: the gradient's prior covariance is that of differences over a short step."""
    part = EXAMPLES[name][0]
    values = values_of(part)
    given = part.given(values, Coverage(POINTS, POINTS, np.zeros(60)))
    places = Points(TRACKS.xy[::7] + 2.5, TRACKS.days[::7])
    joint = Joint(given.priors())
    whitening = given.priors()[0].whitening.toarray()
    slopes = [joint.layout.matrices(each)[0].toarray() for each in given.gradient(places)]
    found = (
        np.sum(np.linalg.solve(whitening.T, slopes[0].T) ** 2, axis=0)
        + given.unresolved_gradient(places)[:, 0, 0]
    )
    count = len(places)
    ends = Points.joined([places.moved(np.array([step, 0])) for step in (0.05, -0.05)])
    both = part.covariance(Pairs(ends, *np.indices((2 * count,) * 2).reshape(2, -1)), values).values
    differences = np.hstack([np.eye(count), -np.eye(count)]) / 0.1
    expected = np.diag(differences @ both.reshape(2 * count, -1) @ differences.T)
    np.testing.assert_allclose(np.sqrt(found), np.sqrt(expected), rtol=0.04)


def test_a_coordinate_adds_to_the_distance():
    part = shaped(pg.WithCoordinate, replace(NODES, time=None, stretch=None))
    values = values_of(part)
    energy = np.exp(np.sin(TRACKS.xy[:, 0] / 15) + TRACKS.xy[:, 1] / 90)
    scaled = np.column_stack([TRACKS.xy / 8, energy / values["own_scale[energy]"]])
    r = np.maximum(np.linalg.norm(scaled[PAIRS.left] - scaled[PAIRS.right], axis=1), 1e-6)
    np.testing.assert_allclose(part.covariance(PAIRS, values).values, 0.49 * r**2 * kv(2, r) / 2, atol=1e-3)
