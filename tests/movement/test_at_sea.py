import numpy as np
import pandas as pd
import pytest
import shapely

import prefgeo as pg
from prefgeo.movement import GDCRW, ArgosError, fit

WEST = shapely.box(-1000, -1000, 0, 1000)
HELD = {"step_sd": 1.0, "tau_east[unclassed]": 1.0, "tau_north[unclassed]": 1.0}


def walk_through(x):
    fixes = pd.DataFrame({"time": range(len(x)), "x": x, "y": np.arange(len(x)) / 2})
    return fit(fixes, model=GDCRW.random_walk(), error=ArgosError(distribution="gaussian"), fixed=HELD)


def test_it_matches_the_draws_that_stay_at_sea():
    free = walk_through([6.0, 5, 4, -1.5, -1, -1.5, 4, 5, 6])
    draws = free.draws(200_000, seed=0)["x"].to_numpy().reshape(-1, 9)
    kept, positions = draws[draws.min(axis=1) > 0], free.at_sea(WEST).positions()
    assert free.positions()["x"].min() < 0 and len(kept) > 5000
    assert positions["x"].to_numpy() == pytest.approx(kept.mean(axis=0), abs=0.1)
    assert positions["var_east"][4] == pytest.approx(kept[:, 4].var(), rel=0.1)
    assert positions["y"].to_numpy() == pytest.approx(free.positions()["y"])


def test_a_track_in_open_water_is_left_alone():
    free = walk_through(np.arange(10.0, 20))
    pd.testing.assert_frame_equal(free.at_sea(WEST).positions(), free.positions())


def test_a_seal_is_kept_off_kerguelen(schedule, tmp_path):
    plan = schedule(200, lon=70.55, lat=-49.25)
    free = fit(
        pg.movement.simulate(plan, model=pg.movement.HomeRange(), parameters={"beta": 2, "sigma": 8}, seed=0)
    )
    free.at_sea().save(tmp_path / "fit.nc")
    kept = pg.load(tmp_path / "fit.nc")
    before, after = (
        pg.geo.on_land(*each.positions()[["lon", "lat"]].to_numpy().T).sum() for each in (free, kept)
    )
    assert before > 40 and after < before / 20 and "Kept at sea" in kept.summary()
    with pytest.raises(pg.InputError, match="already kept at sea"):
        kept.at_sea()
