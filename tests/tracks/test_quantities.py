"""What a column measures, whatever it is called."""

import gsw
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg

pytestmark = pytest.mark.filterwarnings("error::prefgeo.DataWarning")
LON, LAT, PRESSURE = -170.0, 40.0, 2000.0
IN_SITU, PRACTICAL = 2.0, 34.6
ABSOLUTE = gsw.SA_from_SP(PRACTICAL, PRESSURE, LON, LAT)
TEMPERATURES = {
    "sea_water_temperature": IN_SITU,
    "sea_water_potential_temperature": gsw.pt0_from_t(ABSOLUTE, IN_SITU, PRESSURE),
    "sea_water_conservative_temperature": gsw.CT_from_t(ABSOLUTE, IN_SITU, PRESSURE),
}
SALINITIES = {
    "sea_water_practical_salinity": PRACTICAL,
    "sea_water_absolute_salinity": ABSOLUTE,
    "sea_water_reference_salinity": gsw.SR_from_SP(PRACTICAL),
    "sea_water_preformed_salinity": gsw.Sstar_from_SP(PRACTICAL, PRESSURE, LON, LAT),
}
THETA, CONSERVATIVE = list(TEMPERATURES.values())[1:]


def dataset(**variables):
    """Each variable is a value and its attributes."""
    place = {"lon": ("obs", [LON]), "lat": ("obs", [LAT]), "pressure": ("obs", [PRESSURE])}
    return xr.Dataset(place | {name: ("obs", [value], attrs) for name, (value, attrs) in variables.items()})


def table(columns):
    return pd.DataFrame({"lon": [LON], "lat": LAT, "pressure": PRESSURE} | columns)


def both(source):
    return pg.read(source, variable=["temperature", "salinity"], depth=PRESSURE).levels()


@pytest.mark.parametrize("names", [("temperature", "salinity"), ("a", "b")])
@pytest.mark.parametrize("of_salt", SALINITIES)
@pytest.mark.parametrize("of_heat", TEMPERATURES)
def test_the_standard_name_decides_and_values_are_converted_once(tmp_path, names, of_heat, of_salt):
    heat = TEMPERATURES[of_heat], {"standard_name": of_heat, "units": "degC"}
    salt = (
        SALINITIES[of_salt],
        {"standard_name": of_salt, "units": "1" if "practical" in of_salt else "g kg-1"},
    )
    profiles = pg.read(
        dataset(**{names[0]: heat, names[1]: salt}), variable=["temperature", "salinity"], depth=PRESSURE
    )
    profiles.to_csv(tmp_path / "again.csv")
    for temperature, salinity in (profiles.levels(), both(tmp_path / "again.csv")):
        assert (temperature.standard_name, salinity.standard_name) == (
            "sea_water_temperature",
            "sea_water_practical_salinity",
        )
        assert (temperature.units, salinity.units) == ("degree_Celsius", "1")
        assert [*temperature.values, *salinity.values] == pytest.approx([IN_SITU, PRACTICAL], abs=2e-4)


@pytest.mark.parametrize(
    "columns",
    [
        {"CT": CONSERVATIVE, "SA": ABSOLUTE},
        {"Potential temperature [degC]": THETA, "Salinity (g/kg)": ABSOLUTE},
        {"Temperature (conservative)": CONSERVATIVE, "absolute_salinity": ABSOLUTE},
        {"theta": THETA, "temp": IN_SITU, "ASAL": ABSOLUTE, "psal": PRACTICAL},
        {"T068C": IN_SITU * 1.00024, "Sal00": PRACTICAL},
        {"Temperature (IPTS-68)": IN_SITU * 1.00024, "Salinity (Practical Salinity Scale)": PRACTICAL},
        {"t068c (ITS-90)": IN_SITU, "sal": PRACTICAL},
    ],
)
def test_names_and_units_in_a_table(columns):
    temperature, salinity = both(table(columns))
    assert [*temperature.values, *salinity.values] == pytest.approx([IN_SITU, PRACTICAL], abs=2e-4)
    assert salinity.units == "1"


def test_an_old_scale_in_kelvin_stays_in_kelvin():
    tracks = pg.read(
        dataset(temp=(273.15 + 20.0048, {"units": "K", "reference_scale": "IPTS-68"})), depth=PRESSURE
    )
    assert (tracks.units, tracks.values[0]) == ("K", pytest.approx(293.15, abs=1e-9))


def test_a_variable_asked_for_by_its_own_name_is_left_as_it_is():
    source = dataset(
        CT=(CONSERVATIVE, {"standard_name": "sea_water_conservative_temperature", "units": "degC"})
    )
    tracks = pg.read(source, variable="CT", depth=PRESSURE)
    assert (tracks.variable, tracks.standard_name) == ("CT", "sea_water_conservative_temperature")
    assert tracks.values == [CONSERVATIVE]


def test_what_a_conversion_lacks_is_warned_of():
    with pytest.warns(pg.DataWarning, match="no salinity, so 35 was used"):
        assert pg.read(table({"ptemp": THETA}), depth=PRESSURE).values == pytest.approx([IN_SITU], abs=0.005)
    with pytest.warns(pg.DataWarning, match="no depths, so it was not converted"):
        tracks = pg.read(table({"absolute salinity": ABSOLUTE}).drop(columns="pressure"), variable="salinity")
    assert (tracks.units, tracks.standard_name) == ("g/kg", "sea_water_absolute_salinity")
    assert tracks.values == [ABSOLUTE]


def test_the_air_s_temperature_is_not_the_sea_s():
    source = dataset(
        temperature=(25.0, {"standard_name": "air_temperature"}),
        b=(2.0, {"standard_name": "sea_water_temperature"}),
    )
    assert pg.read(source, variable="temperature", depth=PRESSURE).values == [2]
    assert pg.read(source, columns={"value": "temperature"}, depth=PRESSURE).variable == "air_temperature"


def test_a_raw_signal_is_no_temperature():
    with pytest.raises(pg.InputError, match="raw signal"):
        pg.read(table({"Temp (V)": 2.5}), depth=PRESSURE)


@pytest.mark.parametrize(
    ("stated", "oxygen", "units"), [("ml/l", 4.7, "ml/l"), ("umol/kg", 9, "umol/kg"), ("", 4.7, "ml/l")]
)
def test_oxygen_has_the_units_that_the_database_gave(read_text, stated, oxygen, units):
    facts = {"CAST": 1, "Latitude": 10, "Longitude": -30, "Year": 1990, "Month": 5, "Day": 2}
    lines = [*(f"{name},,{fact},," for name, fact in facts.items()), "VARIABLES,Depth,F,O,Oxygen,F,O"]
    lines += [
        f"UNITS,m,,,{stated},,",
        "Prof-Flag,,0,,,0,",
        f"1,0.,0,,{oxygen},0,",
        "END OF VARIABLES SECTION,",
    ]
    tracks = read_text("\n".join(lines), variable="oxygen")
    assert (tracks.units, tracks.values[0]) == (units, oxygen)


def test_a_boat_s_sounding_is_not_its_thermometer_s_depth(read_text):
    points = "".join(
        f'<trkpt lat="-43" lon="148.0{n}"><time>2024-01-01T00:0{n}:00Z</time>'
        f"<wtemp>{n}</wtemp><depth>{9 * n}</depth></trkpt>"
        for n in range(5)
    )
    frame = read_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>").to_frame()
    np.testing.assert_array_equal(frame[["value", "sea_floor_depth"]], [(n, 9 * n) for n in range(5)])
