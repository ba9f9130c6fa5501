"""What a notebook shows."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo.inference import Chains, LikelihoodRatio, Parameter

NAME = "<script>$x$ & y"


class Page(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.tags, self.words = set(), []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.words.append(data)


def named(tracks):
    return pg.read(tracks.to_frame().replace({"track": {"1": NAME}}))


def regional(square, paper):
    return paper(square.tracks, sampler=pg.PreferentialCRW(regions={NAME: shapely.box(-150, -150, 0, 150)}))


SHOWN = {
    "tracks": (lambda square, paper: named(square.tracks), NAME),
    "report": (lambda square, paper: square.tracks.report, "Rows read"),
    "simulation": (lambda square, paper: square, "Simulated truth"),
    "regions": (lambda square, paper: pg.Regions({NAME: shapely.box(0, 0, 1, 1)}), NAME),
    "mesh": (lambda square, paper: pg.Mesh.around(square.tracks, max_edge=50), "Edges"),
    "fit": (regional, f"alpha[{NAME}]"),
    "estimates": (lambda square, paper: paper(square.tracks).estimates, "fixed"),
    "checks": (lambda square, paper: paper(square.tracks).check(), "convergence"),
    "test": (lambda square, paper: LikelihoodRatio(4.0, 1, 0.0455, True), "0.0455"),
    "chains": (lambda square, paper: Chains([Parameter(NAME, 0.0)], np.arange(40.0).reshape(2, 20, 1)), NAME),
    "population": (
        lambda square, paper: pg.population.fit(pd.DataFrame({NAME: [1.0, 2, 4]}), np.ones((3, 1, 1))),
        NAME,
    ),
    "comparison": (
        lambda square, paper: pg.validation.compare(
            xr.Dataset({"estimate": square.truth, "sd": square.truth**2}), square.truth
        ),
        "rmse",
    ),
    "study": (lambda square, paper: pg.validation.simulation_study(1, max_edge=20), "Mean scores"),
}


@pytest.mark.parametrize("kind", SHOWN)
def test_it_is_a_table_in_which_names_stay_text(kind, square, paper):
    make, expected = SHOWN[kind]
    page = Page(make(square, paper))
    assert "table" in page.tags and "script" not in page.tags and expected in "\n".join(page.words)
