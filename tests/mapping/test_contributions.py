"""What each platform adds, against a dense Gaussian process and against fits with and without it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import kv

import prefgeo as pg
from prefgeo.field import NodeField

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

HELD = {"field_sd": 1.0, "field_scale": 25.0, "field_time": 20.0, "noise_sd": 0.2, "tag_offset_sd": 0.3}
HELD |= {"track_error_sd": 0.3, "track_error_time": 2.0, "track_error_length": 90.0}
MODEL = {"field": pg.Matern(changing=True), "trend": "constant", "sampler": None, "tag_offset": True}
GRID = {"x": np.linspace(-80, 80, 9), "y": np.linspace(-80, 80, 9)}
DAY = 10.0


def walks(seed, names, count):
    rng = np.random.default_rng(seed)
    tables = []
    for name in names:
        xy = rng.uniform(-50, 50, 2) + rng.normal(0, 6, (count, 2)).cumsum(axis=0)
        times = np.linspace(0, 20, count) + rng.uniform(0, 0.1)
        tables.append(pd.DataFrame({"track": name, "time": times, "x": xy[:, 0], "y": xy[:, 1]}))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(value=np.sin(table["x"] / 30) + rng.normal(0, 0.3, len(table)))


ANIMALS = walks(0, ["a", "b", "c"], 50)
FLOATS = walks(1, ["f", "g"], 12)
PLAN = walks(2, ["a", "new"], 25)


def fitted(animals=ANIMALS, **options):
    fixed = HELD | {"noise_sd[floats]": 0.1}
    return pg.fit(animals, others={"floats": FLOATS}, fixed=fixed, **MODEL | options)


@pytest.fixture(scope="module", autouse=True)
def nearly_exact_fields():
    """With the usual 16 neighbours, a map's own variance is 0.06 from the dense one, which would hide a fault."""
    given = NodeField.given
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(NodeField, "given", lambda field, *rest: given(replace(field, neighbours=100), *rest))
        yield


@pytest.fixture(scope="module")
def fit():
    return fitted()


def dense_variance(tags, *independent):
    """Ordinary kriging on the grid, from tags and from pairs of casts and their sd."""
    x, y = (axis.ravel() for axis in np.meshgrid(*GRID.values()))
    rows = pd.concat(
        [tags, *(casts for casts, _ in independent), pd.DataFrame({"x": x, "y": y, "time": DAY})]
    )
    xy, days, count = rows[["x", "y"]].to_numpy(), rows["time"].to_numpy(), len(rows) - len(x)
    r = np.linalg.norm(xy[:, None] - xy, axis=2) / 25
    lag = np.abs(days[:, None] - days)
    field = np.where(r > 0, r**2 * kv(2, r + 1e-12) / 2, 1) * np.exp(-lag / 20)
    sds = np.concatenate([np.full(len(tags), 0.2), *(np.full(len(casts), sd) for casts, sd in independent)])
    total = field[:count, :count] + np.diag(sds**2)
    own = slice(len(tags))
    swum = np.linalg.norm(np.diff(xy[own], axis=0, prepend=0), axis=1).cumsum()
    along = 0.3**2 * np.exp(-lag[own, own] / 2 - np.abs(swum[:, None] - swum) / 90) + 0.3**2
    total[own, own] += along * np.equal.outer(*[tags["track"].to_numpy()] * 2)
    gain = np.linalg.solve(total, field[:count, count:])
    of_mean = (1 - gain.sum(axis=0)) ** 2 / np.linalg.inv(total).sum()
    return (1 - np.sum(gain * field[:count, count:], axis=0) + of_mean + 0.3**2).reshape(9, 9)


def assert_close(fall, expected):
    """To a hundredth of the field's variance, which is 1."""
    assert expected.max() > 0.05
    np.testing.assert_allclose(fall, expected, atol=0.01)


def test_data_left_out_against_a_dense_process(fit):
    of = {"floats": "floats", "tracks": "tracks", "two": ["a", "c"]}
    maps = fit.contributions(of, at=GRID, time=DAY).maps
    whole = dense_variance(ANIMALS, (FLOATS, 0.1))
    without = {
        "floats": dense_variance(ANIMALS),
        "tracks": dense_variance(ANIMALS[:0], (FLOATS, 0.1)),
        "two": dense_variance(ANIMALS[ANIMALS["track"] == "b"], (FLOATS, 0.1)),
    }
    for name, variance in without.items():
        assert_close(maps["fall"].sel(platform=name).values, variance - whole)
    np.testing.assert_allclose(maps["sd_with"][0], fit.predict(GRID, time=DAY)["sd"], rtol=1e-4)


@pytest.mark.parametrize("like", ["tracks", "untracked", "floats", 0.5])
def test_planned_casts_against_a_dense_process(fit, like):
    """The planned tag named a is a new tag, and shares no error with the old one."""
    plan, floats = PLAN.drop(columns="value"), (FLOATS, 0.1)
    if like == "tracks":
        expected = dense_variance(pd.concat([ANIMALS, plan.assign(track=plan["track"] + "2")]), floats)
    else:
        sd = {"untracked": np.sqrt(0.2**2 + 2 * 0.3**2), "floats": 0.1}.get(like, like)
        expected = dense_variance(ANIMALS, floats, (plan, sd))
    if like == "untracked":
        plan, like = plan.drop(columns="track"), "tracks"
    maps = fit.contributions(planned=plan, like=like, at=GRID, time=DAY).maps
    assert_close(maps["fall"][0].values, dense_variance(ANIMALS, floats) - expected)


def test_against_fits_without_an_animal_and_with_the_plan(fit):
    plan = PLAN.assign(track=PLAN["track"] + "2")
    fall = fit.contributions("b", planned=plan, at=GRID, time=DAY).maps["fall"]
    fewer, now, more = (
        each.predict(GRID, time=DAY)["sd"].values ** 2
        for each in (fitted(ANIMALS[ANIMALS["track"] != "b"]), fit, fitted(pd.concat([ANIMALS, plan])))
    )
    assert_close(fall.sel(platform="b").values, fewer - now)
    assert_close(fall.sel(platform="planned").values, now - more)


def test_windows_give_what_the_whole_gives():
    animals = walks(3, list("abcdef"), 70)
    whole, windowed = (fitted(animals, window=window) for window in (None, 400))
    assert isinstance(windowed, pg.WindowedFit)
    for time, plan in ((DAY, PLAN), (slice(9, 11), None)):
        expected, found = (
            each.contributions("c", planned=plan, at=GRID, time=time) for each in (whole, windowed)
        )
        np.testing.assert_allclose(found.table["fall"], expected.table["fall"], rtol=0.1)


def test_several_levels_against_a_fit_without_an_animal():
    rng = np.random.default_rng(4)
    lower = ANIMALS.assign(depth=100, value=0.8 * ANIMALS["value"] + rng.normal(0, 0.2, len(ANIMALS)))
    casts = pd.concat([ANIMALS.assign(depth=10), lower])
    fit = pg.fit(pg.read(casts, depth=[10, 100]), fixed=HELD, **MODEL)
    links = {name.partition(": ")[2]: x for name, x in fit.parameters["estimate"].items() if "trend[" in name}
    fewer = pg.fit(pg.read(casts[casts["track"] != "b"], depth=[10, 100]), fixed=HELD, **MODEL)
    added = fit.contributions("b", planned=PLAN, at=GRID, time=DAY)
    assert added.table.index.tolist() == [("b", 10), ("b", 100), ("planned", 10), ("planned", 100)]

    # Both levels have the same casts and parameters, so the lower has its own fall and a share of the upper's.
    upper = (fewer.predict(GRID, time=DAY)["sd"] ** 2 - fit.predict(GRID, time=DAY)["sd"] ** 2).values[0]
    assert_close(added.maps["fall"][0, 0].values, upper)
    link = links["trend[anomaly of value at 10 dbar]"]
    np.testing.assert_allclose(added.maps["fall"][:, 1], (1 + link**2) * added.maps["fall"][:, 0], atol=0.01)


def test_the_table_and_the_figure():
    seal_fit = pg.fit(pg.simulate_seals(seed=0, animals=2, fixes=40).tracks, sampler=None)
    added = seal_fit.contributions(resolution=1)
    maps, row = added.maps.isel(platform=0), added.table.loc["tracks"]
    areas = np.cos(np.radians(maps["lat"])) * maps["fall"].notnull()
    assert row["fall"] == pytest.approx((maps["fall"] * areas).sum() / areas.sum())
    assert row["share"] == pytest.approx(1 - (row["sd_with"] / row["sd_without"]) ** 2)
    assert row["casts"] == len(seal_fit.tracks) and 0 < row["share"] < row["greatest_share"] < 1
    assert "Fall in the variance of temperature" in added.summary()
    again = seal_fit.contributions(planned=seal_fit.tracks, resolution=1).table
    assert 0 < again["fall"].item() < row["fall"]  # a second set of tags on the same tracks adds less
    assert added.plot().axes[0].get_title(loc="left") == "tracks"


def test_a_plan_is_mapped_at_its_own_time_and_lost_casts_are_counted(fit):
    plan = pd.DataFrame({"x": [0, 10, 1e5], "y": 0.0, "time": [70.0, 72.0, 99.0]})
    with pytest.warns(pg.DataWarning, match="1 of 3 casts of 'planned' lie outside"):
        added = fit.contributions(planned=plan, at=GRID)
    assert added.maps["time"] == 71 and added.table["casts"].item() == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"of": "z"}, "of has 'z'. Give tracks, floats, or an animal: a, b, c"),
        ({"of": []}, "are empty"),
        ({"planned": PLAN.drop(columns="time")}, "needs a column of times"),
        ({"planned": PLAN.assign(time="2024-01-01")}, "dates or numbers"),
        ({"planned": PLAN.assign(x=1e5)}, "outside the mesh"),
        ({"planned": [(0, 0)]}, "must be a DataFrame"),
        ({"planned": PLAN, "like": "ships"}, "like must be one of tracks, floats"),
        ({"planned": PLAN, "like": -1}, "a positive sd"),
        ({"of": "a", "planned": {"a": PLAN}}, "in both"),
    ],
)
def test_bad_requests(fit, arguments, words):
    with pytest.raises(pg.InputError, match=words):
        fit.contributions(**arguments)
