"""Every real file reads as scripts/make_digests.py, which does not use prefgeo, says that it should."""

import json
from fnmatch import fnmatch
from pathlib import Path

import pytest

import prefgeo as pg

DIGESTS = json.loads(Path(__file__).with_name("digests.json").read_text())
NOT_TAG_DATA = [
    "*README.md",
    "data/grids/*",
    "data/stocks/*",
    "data/sites/galicia.boundary.csv",
    # other programs' answers
    "reference/big241_smoothed_track.dat",
    "reference/cod_*",
    "reference/population_individuals.csv",
    # simulated
    "reference/pcrw/*",
    "reference/skill/barents_*",
    "reference/skill/irminger_*",
    "reference/skill/tasman_*",
]


def test_every_real_file_has_a_digest(shared):
    paths = [
        path for folder in ("data", "reference") for path in (shared / folder).rglob("*") if path.is_file()
    ]
    names = {path.relative_to(shared).as_posix() for path in paths}
    real = {name for name in names if not any(fnmatch(name, pattern) for pattern in NOT_TAG_DATA)}
    assert real == {digest["file"] for digest in DIGESTS}, (
        "add it to scripts/make_digests.py, or to NOT_TAG_DATA"
    )


@pytest.mark.filterwarnings("ignore::prefgeo.DataWarning")
@pytest.mark.parametrize(
    "digest", DIGESTS, ids=lambda digest: " ".join(map(str, [digest["file"], *digest["options"].values()]))
)
def test_a_real_file_gives_its_digest(shared, digest):
    tracks = pg.read(shared / digest["file"], **digest["options"])
    frame = tracks.to_frame().rename(columns={"lon": "x", "lat": "y"})
    found = {"tracks": len(tracks.names), "fixes": len(tracks)}
    found |= {
        "west": frame["x"].min(),
        "south": frame["y"].min(),
        "east": frame["x"].max(),
        "north": frame["y"].max(),
    }
    if "time" in frame:
        times = frame["time"].dt.round("s")
        found |= {"first": f"{times.min():%Y-%m-%d %H:%M:%S}", "last": f"{times.max():%Y-%m-%d %H:%M:%S}"}
    if tracks.variable:
        found |= {"values": frame["value"].count(), "mean": frame["value"].mean(), "units": tracks.units}
    expected = {name: fact for name, fact in digest.items() if name not in ("file", "options")}
    assert found == pytest.approx(expected, abs=1e-6)
