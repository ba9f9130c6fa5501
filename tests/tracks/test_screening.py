import numpy as np
import pandas as pd
import pytest

import prefgeo as pg
from prefgeo.tracks import are_stations, in_own_plane, wild_positions


def swim(seed=0, fixes=120, hours=6.0, km_per_day=60.0, scatter=2.0, lon=70.0, lat=-50.0):
    """A table with no ids, of an animal that turns slowly."""
    rng = np.random.default_rng(seed)
    days = hours / 24 * rng.uniform(0.5, 1.5, fixes)
    heading = np.exp(1j * (rng.uniform(0, 7) + np.cumsum(0.2 * rng.standard_normal(fixes))))
    km = np.cumsum(km_per_day * days * heading) + scatter * rng.standard_normal((fixes, 2)) @ [1, 1j]
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.cumsum(days), unit="D")
    return pd.DataFrame(
        {"time": time, "lon": lon + km.real / (111 * np.cos(np.radians(lat))), "lat": lat + km.imag / 111}
    )


def found(frame):
    return np.flatnonzero(wild_positions(pg.read(frame))).tolist()


@pytest.mark.parametrize(
    "rows", [[0], [60], [119], [0, 1, 2], [50, 51, 52, 53], [116, 117, 118, 119], [9, 11, 80]]
)
@pytest.mark.parametrize("north", [2.7, 45, 100])
def test_wild_fixes_are_found_and_do_not_choose_the_plane(rows, north):
    frame = swim()
    clean = pg.read(frame.drop(rows))
    frame.loc[rows, "lat"] += north
    tracks = pg.read(frame)
    assert np.flatnonzero(wild_positions(tracks)).tolist() == rows and not are_stations(tracks)
    assert tracks.projection == clean.projection and tracks.projection.cap == clean.projection.cap


def test_a_wild_fix_after_a_gap_at_the_origin_or_in_a_short_track():
    frame = swim().drop(range(40, 60)).reset_index(drop=True)
    frame.loc[40, "lat"] += 3
    assert found(frame) == [40]
    frame = swim(lon=5, lat=-8, km_per_day=10)
    frame.loc[7, ["lon", "lat"]] = 0
    assert found(frame) == [7]
    frame = swim(fixes=4)
    frame.loc[1, "lon"] *= -1
    assert found(frame) == [1]


@pytest.mark.filterwarnings("ignore:Distances in")
def test_every_row_has_a_place_in_the_plane_and_a_given_crs_stays():
    frame = swim(lon=75, km_per_day=10)
    frame.loc[5, ["lon", "lat"]] = 165, 0
    tracks = pg.read(frame)
    assert np.isfinite(tracks.xy).all() and not tracks.projection.given
    assert in_own_plane(tracks.subset(~wild_positions(tracks))).projection.description == "UTM zone 43S"
    given = pg.read(frame, crs="EPSG:3031")
    again = in_own_plane(given.subset(np.arange(10, 30))).projection
    assert again == given.projection and again.given and again.cap[2] < given.projection.cap[2]


def sudden_flight():
    frame = swim(km_per_day=2)
    frame["lat"] += np.clip(np.arange(120) - 113, 0, None) * 4
    return frame


def moved_by_ship():
    frame = swim()
    frame.loc[80:, "lat"] += 10
    return frame


HONEST = {
    "Argos scatter, minutes apart": swim(fixes=600, hours=0.2, scatter=15),
    "light geolocation": swim(hours=24, scatter=80, lat=-20),
    "a long gap before the last fixes": swim(fixes=400).drop(range(200, 397)),
    "a ship": swim(hours=8, km_per_day=500, fixes=30, lat=0),
    "a glider": swim(hours=3, km_per_day=20, scatter=0),
    "a float": swim(hours=240, km_per_day=5, fixes=60, lat=-20),
    "across the date line": swim(lon=180).assign(lon=lambda rows: (rows["lon"] + 180) % 360 - 180),
    "a sudden flight": sudden_flight(),
    "moved by ship": moved_by_ship(),
}


@pytest.mark.filterwarnings("ignore:Distances in")
@pytest.mark.parametrize("name", HONEST)
def test_an_honest_track_loses_nothing_and_is_not_stations(name):
    tracks = pg.read(HONEST[name])
    assert not wild_positions(tracks).any() and not are_stations(tracks)


def test_planar_walks(square):
    frame = square.tracks.to_frame()
    assert found(frame) == []
    assert not any(are_stations(pg.read(rows.drop(columns="track"))) for _, rows in frame.groupby("track"))
    assert are_stations(pg.read(frame.drop(columns="track")))
    frame.loc[30, "x"] += 400
    assert found(frame) == [30]


def test_mixed_rows_are_stations_in_every_fold_unless_they_have_ids():
    frame = pd.concat([swim(seed, lon=70 + 3 * seed).assign(id=seed) for seed in range(3)])
    assert not are_stations(pg.read(frame))
    tracks = pg.read(frame.drop(columns="id"))
    assert len(tracks) == len(frame) and are_stations(tracks) and not wild_positions(tracks).any()
    assert are_stations(tracks.subset(np.arange(0, 360, 4)).with_values(np.ones(90)))
    assert are_stations(pg.Tracks.from_dataset(tracks.to_dataset()))


@pytest.mark.parametrize("columns", [["lon", "lat"], ["lon", "lat", "time"]])
def test_among_stations_only_a_far_point_is_wild(columns):
    rng = np.random.default_rng(0)
    frame = swim().assign(lon=rng.uniform(60, 80, 120), lat=rng.uniform(-55, -45, 120))[columns]
    frame.loc[3, "lat"] = -40
    frame.loc[8, "lat"] = 50
    assert found(frame) == [8]


def test_real_floats_are_stations_and_none_is_lost(shared):
    floats = pd.read_csv(shared / "reference/skill/argo_100dbar.csv")
    for west, south, size in [(150, -45, 10), (300, 25, 20), (60, -30, 40)]:
        cut = floats[
            (floats["lon"] % 360).between(west, west + size) & floats["lat"].between(south, south + size)
        ]
        tracks = pg.read(cut, depth=100)
        assert np.isfinite(tracks.values).sum() == len(cut)
        assert are_stations(tracks) and not wild_positions(tracks).any()


@pytest.mark.parametrize("name", ["big.241.csv", "adult_ringed_seal.csv", "northernFurSeal.csv", "ellie.csv"])
def test_one_real_animal_is_a_track(shared, name):
    tracks = pg.read(shared / "data/tracks" / name, columns={"track": None})
    assert not are_stations(tracks) and wild_positions(tracks).mean() < 0.005
