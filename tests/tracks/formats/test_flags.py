"""Each scheme of quality flags, by its own table."""

import numpy as np
import pytest
import xarray as xr

import prefgeo as pg


def table(column, flags, start="lon,lat,temp"):
    station = "c,1,B," if start.startswith("Cruise") else ""
    return "\n".join(
        [f"{start},{column}", *(f"{station}{70 + n},-50,3,{flag}" for n, flag in enumerate(flags))]
    )


def kept(tracks, flags):
    return "".join(flags[round(lon) - 70] for lon in tracks.to_frame().dropna(subset="value")["lon"])


@pytest.mark.parametrize(
    ("column", "flags", "good"),
    [
        ("temp_qc", "110234589", "11258"),
        ("temp_qc", "0004", "000"),
        ("temp_qc", ["good", "probably bad", "FAIL", "pass"], "goodpass"),
        ("temp_qc_agg", "12349", "12"),
        ("qartod_temp_primary_flag", "12349", "12"),
        ("TEMP_FLAG_W", "12345679", "1267"),
        ("QV:ODV", "0148", "01"),
        ("QV:WOD", "012", "0"),
        ("QV:ARGO", "01234589", "1258"),
        ("QV:WOCECTD", "2346", "26"),
        ("QV:SEADATANET", "0123456789A", "01258"),
        ("QV:ODV:SAMPLE", "08", "0"),
    ],
)
def test_tables(read_saved, column, flags, good):
    assert kept(read_saved(table(column, flags)), flags) == good


@pytest.mark.parametrize(
    ("column", "flags"),
    [
        ("temp_flag", "0001"),
        ("temp_qc", "1226"),
        ("temp_qc", "AAB"),
        ("QV:ESEAS", "112"),
        ("QV:QARTOD", "331"),
    ],
)
def test_an_unknown_scheme_is_refused_until_qc_says_what_is_good(read_saved, column, flags):
    with pytest.raises(pg.InputError, match=r"scheme that prefgeo does not know.*Set qc"):
        read_saved(table(column, flags))
    assert set(kept(read_saved(table(column, flags), qc=[flags[0]]), flags)) == {flags[0]}


def test_a_flag_that_its_scheme_lacks_is_bad_and_warned_of(read_saved):
    with pytest.warns(pg.DataWarning, match="7, which QARTOD does not define"):
        assert kept(read_saved(table("temp_qc_agg", "17")), "17") == "1"


def points(flags, **attrs):
    along = np.arange(len(flags))
    variables = {"lon": 70.0 + along, "lat": -50.0 + along, "TEMP": 3.0 + 0 * along}
    dataset = xr.Dataset({name: ("obs", cells) for name, cells in variables.items()})
    return dataset.assign(TEMP_quality_control=("obs", list(map(int, flags)), attrs))


@pytest.mark.parametrize(
    ("attrs", "flags", "good"),
    [
        ({"quality_control_conventions": "IMOS standard flags"}, "0123459", "0125"),
        ({"conventions": "Argo reference table 2"}, "01458", "158"),
        ({"flag_values": [0, 1, 2], "flag_meanings": "accepted range_out inversion"}, "012", "0"),
        ({"flag_values": [0, 1], "flag_meanings": "fail pass"}, "001", "1"),
        ({"flag_values": [1, 7, 4], "flag_meanings": "not_calibrated despiked spike"}, "147", "17"),
    ],
)
def test_netcdf_attributes(attrs, flags, good):
    assert kept(pg.read(points(flags, **attrs)), flags) == good


def test_meanings_that_are_not_understood_are_refused():
    with pytest.raises(pg.InputError, match="does not know"):
        pg.read(points("12", flag_values=[1, 2], flag_meanings="green amber"))


@pytest.mark.filterwarnings("ignore:Dropped")
def test_a_summary_of_tests_stands_for_them_all_and_rejects_positions():
    qartod = {"flag_values": [1, 3, 4], "flag_meanings": "PASS SUSPECT FAIL"}
    dataset = points("111").assign(
        rollup_flag=("obs", [4, 1, 1], qartod), flat_flag=("obs", [1, 3, 1], qartod)
    )
    dataset["lat"].attrs["ancillary_variables"] = "flat_flag rollup_flag"
    assert pg.read(dataset).to_frame()["lon"].tolist() == [71, 72]


def test_coordinates_that_nobody_checked_are_kept(read_saved):
    text = "time,time_qc,lon,lat,position_qc,pres,pres_qc,temp,temp_qc\n2024-01-02,8,70,-50,0,5,0,3,1"
    assert read_saved(text).values == [3]
    assert read_saved(text, qc=[1, 8]).values == [3]


def test_flags_that_belong_to_nothing_are_warned_of(read_saved, recwarn):
    read_saved("lon,lat,temp,oxygen,oxygen_qc\n70,-50,3,200,4\n71,-50,3,200,1")
    assert not recwarn
    with pytest.warns(pg.DataWarning, match="flags in QC_Flag were not used"):
        read_saved(table("QC_Flag", "14"))
