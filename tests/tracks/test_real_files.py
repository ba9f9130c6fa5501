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


def test_every_track_and_site_file_reads_with_no_options(shared):
    paths = [*(shared / "data/tracks").iterdir(), shared / "data/sites/galicia.csv"]
    assert len(paths) > 10
    for path in paths:
        tracks = pg.read(path)
        assert len(tracks) + sum(tracks.report.dropped.values()) == len(pd.read_csv(path)), path.name
        assert len(tracks) > 0.99 * tracks.report.rows_read, path.name
        assert np.isfinite(tracks.xy).all()


@pytest.mark.filterwarnings("ignore:Dropped")
def test_the_archives_layouts_give_the_expected_results(shared):
    cases = pd.read_csv(shared / "inputs/expected.tsv", sep="\t").fillna({"options": ""})
    assert len(cases) > 40
    for case in cases.to_dict("records"):
        keywords = ast.parse(f"read({case['options']})", mode="eval").body.keywords
        tracks = pg.read(
            shared / "inputs" / case["file"], **{k.arg: ast.literal_eval(k.value) for k in keywords}
        )
        values = pd.Series(tracks.values)
        found = {
            "tracks": len(tracks.names),
            "fixes": len(tracks),
            "values": values.count(),
            "mean": values.mean(),
        }
        found["first_time"] = f"{tracks.to_frame()['time'].min():%Y-%m-%d %H:%M}"
        expected = {name: case[name] for name in found if pd.notna(case[name])}
        assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-4), case["file"]
