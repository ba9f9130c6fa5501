import numpy as np
import pandas as pd
import pytest
import shapely

import prefgeo as pg

SQUARE = pg.PreferentialSites(shapely.box(-150, -150, 150, 150))


def test_with_no_preference_the_sites_add_a_plain_poisson_likelihood(paper):
    tracks, _ = pg.simulate(seed=0, sampler=SQUARE, fixes=80)
    mesh = pg.Mesh.inside(shapely.box(-170, -170, 170, 170), max_edge=17)
    sites, standard = (
        paper(tracks, sampler=SQUARE, mesh=mesh, fixed={"preference": 0}),
        paper(tracks, sampler=None, mesh=mesh),
    )
    assert sites.nll - standard.nll == pytest.approx(80 - 80 * np.log(80 / 300**2), abs=1e-3)


def test_the_preference_is_recovered_and_the_map_is_less_biased(paper, tmp_path, recovered):
    tracks, truth = pg.simulate(seed=0, sampler=SQUARE, fixes=150, preference=1.5)
    assert list(tracks.to_frame()) == ["track", "x", "y", "value"]
    sites, standard = paper(tracks, sampler=SQUARE), paper(tracks, sampler=None)
    assert recovered(sites.parameters, {"preference": 1.5})
    bias = [abs(float((fit.predict(truth)["estimate"] - truth).mean())) for fit in (sites, standard)]
    assert bias[0] < bias[1] and sites.test_preference().p_value < 1e-6
    sites.save(tmp_path / "sites.nc")
    assert pg.load(tmp_path / "sites.nc").test_preference().p_value < 1e-6


def test_the_galicia_survey_of_1997_favoured_low_lead(shared):
    moss = pd.read_csv(shared / "data/sites/galicia.csv").query("survey == 1997")
    sampler = pg.PreferentialSites(pd.read_csv(shared / "data/sites/galicia.boundary.csv"))
    fit = pg.fit(moss.assign(value=np.log(moss.lead)), sampler=sampler)
    assert fit.converged and fit.parameters.loc["preference", "upper"] < 0


def test_sites_outside_the_boundary_are_counted_or_refused(paper):
    tracks, _ = pg.simulate(seed=0, sampler=SQUARE, preference=0)
    with pytest.warns(pg.DataWarning, match=f"{(tracks.xy[:, 0] > 100).sum()} of 100 sites lie outside"):
        paper(tracks, sampler=pg.PreferentialSites(shapely.box(-150, -150, 100, 150)), max_edge=20)
    with pytest.raises(pg.InputError, match="Check its coordinates"):
        paper(tracks, sampler=pg.PreferentialSites(shapely.box(0, 0, 9, 9)))
