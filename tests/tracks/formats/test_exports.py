"""Tags' exports, and repeats of one observation."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:Passed over")
CLOCK = "%H:%M:%S %d-%b-%Y"


@pytest.fixture(scope="module")
def seal():
    hours = pd.date_range("2024-01-13", periods=240, freq="3h")
    plan = pd.DataFrame({"time": hours, "lon": 70.0, "lat": -50.0, "lc": "2"})
    return pg.movement.simulate(plan, parameters={"beta": 2, "sigma": 60}, seed=0).to_frame()


@pytest.fixture
def export(tmp_path, seal):
    """A simulated tag's folder. Its temperature is 3 at the surface and 2 at 100 m, plus its true latitude's change."""
    (folder := tmp_path / "tag").mkdir()
    fixes = pd.DataFrame(
        {"DeployID": "A1", "Ptt": 5, "Instr": "Mk10", "Date": seal["time"].dt.strftime(CLOCK)}
    )
    place, nowhere = {"Latitude": seal["lat"], "Longitude": seal["lon"]}, {"Latitude": "", "Longitude": ""}
    warmth = 3 + seal["true_lat"] + 50
    levels = {"Depth1": 0, "MinTemp1": warmth, "MaxTemp1": warmth, "Depth2": 100, "MinTemp2": warmth - 1}
    tables = {
        "Locations": fixes.assign(Type="Argos", Quality="2", **place),
        "Argos": fixes.assign(RecordType="DS", Satellite="NP", LocationQuality="2", **place).round(2),
        "Status": fixes.rename(columns={"Date": "Received"}).assign(Temperature=25, Depth=0, **place),
        "SST": fixes.assign(DeployID="", **nowhere, Depth=1, Temperature=warmth, Source="LightLoc")[::2],
        "PDTs": fixes.assign(**nowhere, **levels, MaxTemp2=warmth - 1)[::4],
        "Summary": pd.DataFrame({"DeployID": ["A1"], "PercentDecoded": [80]}),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"5-{name}.csv", index=False)
    return folder


def test_measurements_alone_are_refused_with_the_way_to_place_them(export):
    with pytest.raises(pg.InputError, match=r"no positions.*place\(measurements\).*--locations"):
        pg.read(export / "5-SST.csv")


def test_reading_the_folder_gives_each_fix_once_and_says_what_was_left(export):
    with pytest.warns(pg.DataWarning, match=r"5-SST\.csv have no positions.*read_placed"):
        tracks = pg.read(export)
    assert (len(tracks), tracks.names, tracks.variable) == (240, ["A1"], None)


@pytest.mark.parametrize(("depth", "every", "cooler"), [(None, 2, 0), (50, 4, 0.5)])
def test_the_best_measurements_are_placed_on_the_best_fixes(export, seal, depth, every, cooler):
    placed = pg.movement.read_placed(export, depth=depth)
    truth = seal["true_lat"][::every]
    np.testing.assert_allclose(placed.values, 53 + truth - cooler)
    np.testing.assert_allclose(placed.to_frame()["lat"], truth, atol=0.02)
    assert (placed.names, placed.depth) == (["A1"], depth) and placed.position_covariance is not None


@pytest.mark.filterwarnings("ignore:.*casts give no")
def test_a_quantity_of_casts_comes_from_the_table_that_holds_casts(export, seal):
    placed = pg.movement.read_placed(export, variable="isotherm_depth", thresholds={"isotherm": 2.5})
    depth = 100 * (50.5 + seal["true_lat"][::4])
    assert depth.between(0, 100).any()
    np.testing.assert_allclose(placed.values, depth.where(depth.between(0, 100)))


def test_a_box_applies_once_they_are_placed(export, seal):
    middle = seal["true_lat"].median()
    placed = pg.movement.read_placed(export, bbox=(60, middle, 80, -40))
    assert 50 < len(placed) < 70 and placed.to_frame()["lat"].min() >= middle and placed.bbox.south == middle


def test_a_zip_of_it_is_mapped_by_one_command(export, tmp_path):
    with zipfile.ZipFile(tmp_path / "tag.zip", "w") as archive:
        for path in export.iterdir():
            archive.write(path, path.name)
    words = [
        "map",
        tmp_path / "tag.zip",
        "--standard",
        "--json",
        "-o",
        tmp_path / "map.nc",
        "--resolution",
        0.2,
    ]
    result = CliRunner().invoke(main, list(map(str, words)))
    assert result.exit_code == 0, result.output
    assert json.loads(result.stdout)["converged"] and "120 values" in result.stdout
    assert xr.load_dataset(tmp_path / "map.nc")["estimate"].notnull().any()


def test_each_tag_gets_its_own_best_table(export):
    other = pd.read_csv(export / "5-Argos.csv")[:10].assign(DeployID="B2", Ptt=6)
    other.to_csv(export / "6-Argos.csv", index=False)
    assert pg.read(export, columns={"value": None}).to_frame()["track"].value_counts().to_dict() == {
        "A1": 240,
        "B2": 10,
    }


def test_a_campaign_gives_its_casts_and_not_its_dives(tmp_path):
    (tmp_path / "ctd.csv").write_text(
        'ref,end.date,temp.dbar,temp.vals,lat,lon\na,2024-01-13,"2,20","4,2",-50,70'
    )
    (tmp_path / "dive.csv").write_text(
        "ref,de.date,max.dep,lat,lon\na,2024-01-14,300,-51,70\na,2024-01-15,300,-51,70"
    )
    assert pg.read(tmp_path).values.tolist() == [4]
    assert pg.read(tmp_path, variable="max.dep").values.tolist() == [300, 300]


def test_an_argo_cycle_counts_once_across_schemes_and_files(tmp_path):
    def cycle(mode, schemes, temperatures):
        each = {
            "PLATFORM_NUMBER": "59",
            "CYCLE_NUMBER": 7,
            "JULD": 26005.3,
            "LONGITUDE": 70.0,
            "LATITUDE": -50.0,
        }
        dataset = xr.Dataset({name: ("N_PROF", [fact] * len(schemes)) for name, fact in each.items()})
        levels = {"PRES": [[4.0]] * len(schemes), "TEMP": [[value] for value in temperatures]}
        dataset = dataset.assign({name: (("N_PROF", "N_LEVELS"), cells) for name, cells in levels.items()})
        return dataset.assign(
            VERTICAL_SAMPLING_SCHEME=("N_PROF", schemes), DATA_MODE=("N_PROF", [mode] * len(schemes))
        )

    cycle("R", ["Primary sampling"], [1.0]).to_netcdf(tmp_path / "a.nc")
    cycle("D", ["Near-surface sampling", "Primary sampling"], [2.0, 3.0]).to_netcdf(tmp_path / "b.nc")
    tracks = pg.read(tmp_path)
    assert (tracks.values.tolist(), tracks.report.dropped) == ([3], {"repeats of one fix or cycle": 2})


def test_fixes_that_were_smoothed_already_are_warned_of(seal):
    dense = seal.set_index("time")[["lon", "lat"]].resample("20min").interpolate("cubic")[:900]
    with pytest.warns(pg.FitWarning, match="came out as nearly zero"):
        pg.movement.fit(dense)


def test_both_solutions_give_the_first(read_saved):
    tracks = read_saved(
        "uid\ttag_id\tutc\tlc\tlat1\tlon1\tlat2\tlon2\n3\t5\t03/14/2021 06:30\t2\t40\t-30\t35\t-5"
    )
    assert tracks.to_frame()[["track", "lon", "lat", "lc"]].to_numpy().tolist() == [["5", -30, 40, "2"]]


def test_fastloc_fixes_are_gps_and_not_their_seeds(read_saved):
    header = "Name,Day,Time,LocNumber,InitLat,InitLon,Latitude,Longitude,Id,Id"
    frame = read_saved(f",,,\n{header}\nA1,13-Sep-2016,08:27:00,40,51,-176,52,-177,9,23").to_frame()
    assert frame[["track", "lat", "lc"]].to_numpy().tolist() == [["A1", 52, "G"]]


def test_a_geolocated_track(read_saved):
    header = "DeployID,Ptt,Date,Most Likely Latitude,Most Likely Longitude,Observed SST,Satellite SST,Observed Depth"
    tracks = read_saved(f'"; Marine @ 75 km/day"\n\n{header}\n,5,14-Mar-2021 06:30:00,40,-30,12,13,300')
    assert (tracks.names, tracks.values.tolist()) == (["5"], [12])


def test_movebank_depths_and_outliers(read_saved):
    header = "timestamp,location-long,location-lat,barometric-depth,external-temperature"
    rows = ["2024-01-13,70,-50,1,3,,", "2024-01-14,70,-50,600,1,true,true", "2024-01-15,10,-50,1,3,true,"]
    tracks = read_saved("\n".join([f"{header},algorithm-marked-outlier,manually-marked-valid", *rows]))
    np.testing.assert_array_equal(tracks.values, [3, np.nan])


def test_generic_locations_keep_their_errors(read_saved):
    row = read_saved("id,date,lc,lon,lat,x.sd,y.sd\nA,2024-01-13,GL,70,-50,300,200").to_frame().iloc[0]
    np.testing.assert_allclose(row[["smaj", "smin", "eor"]].astype(float), [300 * 2**0.5, 200 * 2**0.5, 90])
