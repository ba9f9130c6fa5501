import numpy as np
import pandas as pd
import pytest

import prefgeo as pg
from prefgeo.sampling.steps import Steps
from prefgeo.validation.folds import assign, holding_out


def test_a_fold_is_predicted_as_by_a_fit_to_the_other_animals(simulated, standard):
    tracks = simulated.tracks
    options = pg.validation.paper_models()["preferential"] | {"mesh": pg.Mesh.around(tracks, max_edge=15)}
    result = pg.cross_validate(tracks, **options)
    held = result.predictions[result.predictions["track"] == "2"]
    expected = pg.fit(tracks.subset(tracks.animal != 1), **options).predict(held, observation=True)
    assert held["fold"].nunique() == 1 and len(result.folds) == 3 and result.converged
    np.testing.assert_allclose(held[["estimate", "sd"]].T, [expected["estimate"], expected["sd"]], atol=0.02)
    error = result.predictions["estimate"] - tracks.values
    assert result.scores["rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert "All 3 fits converged" in result.summary() and len(result.plot().axes) == 4


def test_no_step_touches_or_crosses_a_held_out_block(simulated):
    tracks = simulated.tracks
    fold = assign(tracks, "block", 4, 30, 0)[0]
    blocks = np.floor((tracks.xy - tracks.xy.min(axis=0)) / 30.000001) @ [1, 1000]
    assert fold.nunique() == 4 and fold.groupby(blocks).nunique().max() == 1
    held = (fold == 1).to_numpy(bool)
    left = holding_out(tracks, held)
    whole = [row for row in Steps.of(tracks).rows() if not held[row - 1 : row + 2].any()]
    assert Steps.of(left).rows().tolist() == whole
    np.testing.assert_array_equal(np.isnan(left.values), held)


@pytest.mark.filterwarnings("ignore::prefgeo.FitWarning")
@pytest.mark.slow
def test_workers_and_checkpoints_change_nothing(simulated, standard, tmp_path):
    options = standard | {"sampler": pg.PreferentialCRW(preference=lambda value, slope: -value * slope)}
    options |= {"by": "block", "folds": 2}
    serial = pg.cross_validate(simulated.tracks, **options)
    for how in ({"jobs": 2}, {}):
        other = pg.cross_validate(simulated.tracks, checkpoint=tmp_path, **how, **options)
        pd.testing.assert_frame_equal(other.predictions, serial.predictions, check_exact=True)
        pd.testing.assert_frame_equal(other.parameters, serial.parameters, check_exact=True)
    with pytest.raises(pg.InputError, match="different study"):
        pg.cross_validate(simulated.tracks, checkpoint=tmp_path, seed=1, **options)


def test_a_failed_fold_is_counted_and_loses_no_other(simulated, standard):
    frame = simulated.tracks.to_frame()
    tracks = pg.read(frame.assign(part=np.where(frame.index < 5, "few", "most")))
    with pytest.warns(pg.FitWarning, match=r"(?s)at least 10 values.*\[fold most\]"):
        result = pg.cross_validate(tracks, by="part", **standard)
    assert result.folds["converged"].to_dict() == {"few": True, "most": False}
    assert result.scores[["scored", "unscored"]].tolist() == [5, len(frame) - 5]
    assert not result.converged and "have no prediction" in result.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "colour"}, "one of the columns"),
        ({"folds": 1}, "at least 2"),
        ({"folds": 4}, "only 3"),
        ({"block_size": 50}, "only for"),
        ({"by": "block", "block_size": -1}, "positive"),
        ({"by": "block", "block_size": 1e5}, "Lower block_size"),
        ({"smapler": None}, "no option 'smapler'"),
    ],
)
def test_bad_options(simulated, options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.cross_validate(simulated.tracks, **options)


def test_a_forecast_knows_nothing_of_the_future(simulated):
    tracks = simulated.tracks
    floats = tracks.to_frame().iloc[::10].assign(x=lambda rows: rows["x"] + 1)

    def forecasts(later):
        """With the last period's values changed, in both sets of data."""
        changed = tracks.with_values(tracks.values + later * (tracks.days >= last_start))
        others = floats.assign(value=floats["value"] + later * (floats["time"] >= last_start))
        return pg.cross_validate(changed, by="future", folds=2, sampler=None, others=others)

    fold = assign(tracks, "future", 2, None, 0)[0]
    last_start = tracks.days[fold.isin([2])].min()
    usual, changed = forecasts(0), forecasts(3)
    assert usual.predictions["time"].min() >= np.median(tracks.days) and not usual.scores["unscored"]
    assert usual.predictions.groupby("fold")["time"].max()[1] < last_start
    np.testing.assert_array_equal(usual.predictions["estimate"], changed.predictions["estimate"])
