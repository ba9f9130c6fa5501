"""Quantities of whole casts, against gsw and against casts whose answers are plain."""

import gsw
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy.optimize import brentq

import prefgeo as pg
from prefgeo.atlas import SeaFloor
from prefgeo.cli import main
from prefgeo.tracks import read_like, read_measurements, selected_by_place

pytestmark = pytest.mark.filterwarnings("ignore:.*casts give no")
LON, LAT = 80.0, -45.0
(FLOOR,) = SeaFloor().at([LON], [LAT])
PRESSURE = np.arange(0.0, 601, 2)
TEMPERATURE = 6 - 2 * np.tanh((PRESSURE - 90) / 20) - PRESSURE / 400
SALINITY = 34 + PRESSURE / 5000
WINTER_WATER = [4, 50, 100, 150, 200, 300, 450], [3.0, 3.0, 1.5, 0.5, 1.0, 2.0, 2.2]


def cast(pressure=PRESSURE, temperature=TEMPERATURE, **more):
    where = {"id": "a", "time": "2024-01-01", "lon": LON, "lat": LAT}
    return pd.DataFrame(where | {"pressure": pressure, "temperature": temperature} | more)


def joined(*casts):
    return pd.concat([each.assign(time=f"2024-01-{day:02}") for day, each in enumerate(casts, 1)])


def value(table, variable, depth=None, **thresholds):
    return pg.read(table, variable=variable, depth=depth, thresholds=thresholds).values[0]


def reasons(tracks):
    ignored = tracks.report.ignored.items()
    return {words.partition("which ")[2]: count for words, count in ignored if words.startswith("casts with")}


def teos(pressure, temperature, salinity):
    absolute = gsw.SA_from_SP(salinity, pressure, LON, LAT)
    return absolute, gsw.CT_from_t(absolute, temperature, pressure)


FULL = cast(salinity=SALINITY)


@pytest.mark.parametrize(("step", "top"), [(0.03, 10), (0.125, 5)])
def test_the_mixed_layer_ends_where_gsw_has_the_step_in_density(step, top):
    def density(p):
        return gsw.sigma0(*teos(p, np.interp(p, PRESSURE, TEMPERATURE), np.interp(p, PRESSURE, SALINITY)))

    expected = brentq(lambda p: density(p) - density(top) - step, top, 600)
    limits = {} if step == 0.03 else {"density_step": step, "reference_depth": top}
    assert value(FULL, "mixed_layer_depth", **limits) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("change", [-1, 1])
def test_by_temperature_it_needs_no_salinity_and_the_water_below_may_be_warmer(change):
    pressure = np.array([4.0, 50, 100])
    in_situ = gsw.t_from_CT(35.16504, gsw.CT_from_pt(35.16504, [2, 2, 2 + change]), pressure)
    tracks = pg.read(
        cast(pressure, in_situ), variable="mixed_layer_depth", thresholds={"temperature_step": 0.2}
    )
    assert tracks.values == pytest.approx([60], abs=1e-3)
    assert tracks.standard_name == "ocean_mixed_layer_thickness_defined_by_temperature"


def test_dynamic_height_is_that_of_gsw_above_and_below_its_reference():
    expected = gsw.geo_strf_dyn_height(*teos(PRESSURE, TEMPERATURE, SALINITY), PRESSURE, 500)
    assert value(FULL, "dynamic_height") == pytest.approx(expected[0], rel=1e-4)
    levels = pg.read(FULL, variable="dynamic_height", depth=[10, 200, 600])
    assert [level.values[0] for level in levels.levels()] == pytest.approx(expected[[5, 100, 300]], rel=1e-4)
    assert levels.level(200).long_name == "dynamic height relative to 500 dbar"
    shallower = value(FULL, "dynamic_height", 10, reference_pressure=200)
    assert shallower == pytest.approx(expected[5] - expected[100], rel=1e-4)


def test_the_minimum_and_the_first_crossing_of_an_isotherm():
    table = cast(*WINTER_WATER)
    assert (value(table, "temperature_minimum"), value(table, "temperature_minimum_depth")) == (0.5, 150)
    assert value(table, "isotherm_depth", isotherm=1) == 125
    in_kelvin = table.assign(temperature=table["temperature"] + 273.15)
    assert value(in_kelvin, "isotherm_depth", isotherm=1) == pytest.approx(125)


def test_casts_with_no_minimum_are_told_apart():
    pressure, temperature = WINTER_WATER
    table = joined(
        cast(pressure, temperature),
        cast(pressure[:4], temperature[:4]),
        cast(pressure[2:], temperature[2:]),
        cast(),
        cast(pressure, sorted(temperature)),
        cast([4, 100, 200, 400, 450, 700], [9, 8, 7, 5, 5.2, 4]),
    )
    tracks = pg.read(table, variable="temperature_minimum")
    np.testing.assert_array_equal(tracks.values, [0.5, *[np.nan] * 5])
    assert reasons(tracks) == {
        "end before they pass a temperature minimum": 1,
        "start below 10 dbar": 1,
        "have no temperature minimum below the surface": 3,
    }


@pytest.mark.parametrize(
    ("variable", "ending"),
    [("mixed_layer_depth", "end before the mixed layer does"), ("dynamic_height", "end above 500 dbar")],
)
def test_a_cast_that_misses_it_keeps_its_place_and_is_counted_with_a_warning(variable, ending):
    outside = FULL[:10].assign(lon=0.0)
    gapped = FULL[(PRESSURE < 20) | (PRESSURE > 400)]
    table = joined(FULL, FULL[:10], FULL[20:], FULL.assign(salinity=np.nan), gapped, outside)
    with pytest.warns(pg.DataWarning, match="4 of 5 casts give no .* biased"):
        tracks = pg.read(table, variable=variable, bbox=(70, -50, 90, -40))
    assert np.isfinite(tracks.values).tolist() == [True, False, False, False, False]
    expected = [ending, "start below 10 dbar", "have no good salinity", "have too wide a gap between levels"]
    assert reasons(tracks) == dict.fromkeys(expected, 1)
    assert list(tracks.to_frame()) == ["track", "time", "lon", "lat", "value"]


@pytest.mark.filterwarnings("error::prefgeo.DataWarning")
def test_a_few_such_casts_draw_no_warning():
    tracks = pg.read(joined(*[FULL] * 19, FULL[:10]), variable="mixed_layer_depth")
    assert reasons(tracks) == {"end before the mixed layer does": 1}


def test_bottom_temperature_needs_the_last_level_at_the_floor():
    table = joined(*(cast([4, share * FLOOR], [5, 1.5]) for share in (0.95, 0.5, 1.5)))
    tracks = pg.read(table, variable="bottom_temperature")
    np.testing.assert_array_equal(tracks.values, [1.5, np.nan, np.nan])
    assert reasons(tracks) == {
        "end above the sea floor": 1,
        "go far below the depth given for the sea floor": 1,
    }
    sounded = pg.read(table.assign(**{"Bot. Depth [m]": FLOOR / 2}), variable="bottom_temperature")
    np.testing.assert_array_equal(sounded.values, [np.nan, 1.5, np.nan])
    assert value(cast([4, 25], [9, 7], sea_floor_depth=40), "bottom_temperature", floor_distance=20) == 7


@pytest.mark.parametrize("variable", ["bottom_temperature", ["bottom_temperature", "temperature"]])
def test_casts_with_no_positions_meet_the_floor_where_they_are_placed(variable):
    one = cast([4, FLOOR], [5, 1.5]).drop(columns=["lon", "lat"])
    options = {"variable": variable}
    unplaced, _ = read_measurements(joined(one, one), options, {"lon": 72.0, "lat": -50.0})
    xy = unplaced.projection.to_plane([72.0, LON], [-50.0, LAT])
    placed = selected_by_place(unplaced.with_positions(xy), options)
    bottom = placed.level() if isinstance(placed, pg.Profiles) else placed
    np.testing.assert_array_equal(bottom.values, [np.nan, 1.5])
    assert sum(reasons(placed).values()) == 1


def as_argo(salinity_flags):
    levels = {"PRES": PRESSURE, "TEMP": TEMPERATURE, "PSAL": np.where(salinity_flags == b"4", 36, SALINITY)}
    place = {"LONGITUDE": LON, "LATITUDE": LAT, "JULD": np.datetime64("2024-01-01", "ns")}
    return xr.Dataset(
        {
            name: (("N_PROF", "N_LEVELS"), [cells])
            for name, cells in (levels | {"PSAL_QC": salinity_flags}).items()
        }
        | {name: ("N_PROF", [cell]) for name, cell in place.items()}
    )


def test_salinity_comes_with_its_flags_and_its_own_levels():
    expected = pytest.approx(value(FULL, "mixed_layer_depth"), abs=1e-3)
    assert value(as_argo(np.where(PRESSURE == 20, b"4", b"1")), "mixed_layer_depth") == expected
    lists = {
        "temp_dbar": PRESSURE,
        "temp_vals": TEMPERATURE,
        "sal_dbar": PRESSURE[::30],
        "sal_vals": SALINITY[::30],
    }
    smru = {"ref": "a", "end_date": "2024-01-01", "lon": LON, "lat": LAT}
    smru |= {name: ",".join(map(str, cells)) for name, cells in lists.items()}
    assert value(pd.DataFrame([smru]), "mixed_layer_depth") == expected


def test_each_descent_and_ascent_of_a_series_is_a_cast():
    depth = np.r_[0:100:5, 100:-1:-5].astype(float)
    is_rising = np.arange(len(depth)) > 20
    series = cast(depth, np.where(is_rising, 24 - depth / 10, 26 - depth / 10))
    series["time"] = pd.date_range("2024-01-01", periods=len(depth), freq="10s")
    assert pg.read(series, variable="isotherm_depth").values == pytest.approx([60, 40])


def test_several_together_count_a_bad_level_once_and_value_range_is_of_the_result():
    flagged = FULL.assign(temperature_qc=np.where(PRESSURE == 300, 4, 1))
    both = pg.read(flagged, variable=["temperature", "mixed_layer_depth", "dynamic_height"])
    assert [level.units for level in both.levels()] == ["degree_Celsius", "m", "m2 s-2"]
    assert both.level(variable="mixed_layer_depth").values[0] == value(FULL, "mixed_layer_depth")
    assert list(both.report.ignored.values()) == [1]
    deeper = FULL.assign(temperature=np.interp(PRESSURE - 40, PRESSURE, TEMPERATURE))
    low = value(FULL, "mixed_layer_depth") + 1
    ranged = pg.read(joined(FULL, deeper), variable="mixed_layer_depth", value_range=(low, 500))
    assert np.isfinite(ranged.values).tolist() == [False, True]


def test_a_files_own_column_is_read_as_it_stands():
    own = FULL.assign(Mixed_Layer_Depth=77.0)
    tracks = pg.read(own, variable="mixed_layer_depth", depth=50)
    assert (tracks.values[0], tracks.long_name, tracks.units) == (77, None, "")
    with pytest.warns(pg.DataWarning, match="thresholds were not applied"):
        assert value(own, "mixed_layer_depth", density_step=0.1) == 77


def test_other_data_get_the_same_definition_even_after_saving():
    read = pg.read(FULL, variable="isotherm_depth", thresholds={"isotherm": 5})
    tracks = pg.Tracks.from_dataset(read.to_dataset())
    assert (tracks.long_name, tracks.units) == ("depth of the 5 °C isotherm", "m")
    assert read_like(cast([0, 100], [6, 4]), tracks).values == [50]
    with pytest.warns(pg.DataWarning, match="isotherm=4.*isotherm=5"):
        read_like(pg.read(FULL, variable="isotherm_depth", thresholds={"isotherm": 4}), tracks)
    with pytest.raises(pg.InputError, match="worked out from casts"):
        read_like(FULL[:1].drop(columns="pressure"), tracks)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (cast(), {"variable": "mixed_layer_depth"}, "(?s)temperature_step.*no good salinity"),
        (FULL, {"variable": "isotherm_depth"}, "isotherm=20"),
        (FULL, {"variable": "mixed_layer_depth", "depth": 10}, "Leave depth out"),
        (FULL, {"variable": "dynamic_height", "depth": 500}, "zero at its reference"),
        (FULL, {"variable": "dynamic_height", "thresholds": {"isotherm": 2}}, "takes reference_pressure"),
        (FULL, {"thresholds": {"isotherm": 2}}, "set variable to one of"),
        (FULL, {"variable": "mixed_layer_depth", "thresholds": {"density_step": 0}}, "above 0"),
        (FULL, {"variable": "isotherm_depth", "thresholds": 2}, "must be like"),
        (
            FULL.rename(columns={"lon": "x", "lat": "y"}),
            {"variable": "bottom_temperature"},
            "sea_floor_depth",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_a_remedy(table, options, words):
    with pytest.raises(pg.InputError, match=words):
        pg.read(table, **options)


def test_thresholds_on_the_command_line(tmp_path):
    cast(*WINTER_WATER).to_csv(path := tmp_path / "cast.csv", index=False)
    flags = ["--variable", "isotherm_depth", "--thresholds", "isotherm=1"]
    assert "mean 125 m" in CliRunner().invoke(main, ["inspect", str(path), *flags]).output
