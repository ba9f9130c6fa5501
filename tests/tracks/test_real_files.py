import ast

import numpy as np
import pandas as pd
import pytest

import prefgeo as pg


@pytest.mark.filterwarnings("ignore:.*implausible")
@pytest.mark.parametrize(
    ("name", "variable", "depth", "count", "mean"),
    [
        ("ctd_ct180_nrt.csv", "temperature", 10, 4380, 3.2170),
        ("ctd_ct180_nrt.csv", "salinity", 10, 4380, 34.1750),
        ("ct84-744-12_prof.nc", "temperature", 10, 738, -1.2575),
        ("ct107-933-13_all_prof.nc", "temperature", 100, 199, 8.3133),
        ("ct148-936-18_lr1_prof.nc", "temperature", 100, 20, -1.5346),
        ("5900865_prof.nc", "temperature", 10, 78, 27.8593),
    ],
)
def test_profiles_give_the_known_answers(shared, name, variable, depth, count, mean):
    values = pg.read(shared / "data/profiles" / name, variable=variable, depth=depth).values
    assert np.isfinite(values).sum() == count
    assert np.nanmean(values) == pytest.approx(mean, abs=5e-5)


@pytest.mark.filterwarnings("ignore:Dropped", "ignore:.*(degrees and minutes|not tied to the globe)")
@pytest.mark.parametrize(("folder", "least"), [("inputs", 40), ("inputs/more", 25)])
def test_the_archives_layouts_give_the_expected_results(shared, folder, least):
    cases = pd.read_csv(shared / folder / "expected.tsv", sep="\t").fillna({"options": ""})
    assert len(cases) > least
    for case in cases.to_dict("records"):
        keywords = ast.parse(f"read({case['options']})", mode="eval").body.keywords
        tracks = pg.read(
            shared / folder / case["file"], **{k.arg: ast.literal_eval(k.value) for k in keywords}
        )
        values = pd.Series(tracks.values)
        found = {
            "tracks": len(tracks.names),
            "fixes": len(tracks),
            "values": values.count(),
            "mean": values.mean(),
        }
        if tracks.epoch is not None:
            found["first_time"] = f"{tracks.to_frame()['time'].min():%Y-%m-%d %H:%M}"
        expected = {name: fact for name, fact in list(case.items())[2:] if pd.notna(fact)}
        assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-4), case["file"]
