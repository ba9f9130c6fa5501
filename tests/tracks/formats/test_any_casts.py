"""Any casts, written in each format as its documentation says, are read back."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import prefgeo as pg
from prefgeo.tracks import limits


def exchange_bottles(casts):
    lines = ["BOTTLE,20240101XXX", "# LATITUDE, LONGITUDE and CTDPRS are invented"]
    lines += ["EXPOCODE,STNNBR,CASTNO,DATE,TIME,LATITUDE,LONGITUDE,DEPTH,CTDPRS,CTDTMP,CTDTMP_FLAG_W,CDOM"]
    lines += [",,,,,,,METERS,DBAR,ITS-90,,1/M"]
    for c in casts:
        place = f"  00XX,{c.number:3},1,{c.time:%Y%m%d},{int(f'{c.time:%H%M}')},{c.lat},{c.lon},4000"
        lines += [f"{place},{z},{t},{3 if bad else 6},-999.0" for z, t, bad in reversed(c.levels)]
    return "\n".join([*lines, "END_DATA", "1,2,3"])


def exchange_cast(casts):
    (c,) = casts
    facts = {"EXPOCODE": "00XX", "DATE": f"{c.time:%Y%m%d}", "TIME": f"{c.time:%H%M}", "DEPTH": 4000}
    facts |= {"LATITUDE": c.lat, "LONGITUDE": c.lon}
    lines = ["CTD,20240101XXX", "#LATITUDE = 0", *(f"{name} = {fact:>8}" for name, fact in facts.items())]
    lines += ["CTDPRS,CTDPRS_FLAG_W,CTDTMP,CTDTMP_FLAG_W,", "DBAR,,ITS-90,,"]
    return "\n".join([*lines, *(f"{z},2,{t},{4 if bad else 7}" for z, t, bad in c.levels), "END_DATA"])


def odv(casts):
    mapping = {"Where": "ADEPZZ01", "T1": "TEMPST01"}
    lines = [f"//<subject>SDN:LOCAL:{a}</subject><object>SDN:P01::{b}</object>" for a, b in mapping.items()]
    names = "Cruise|Station|Type|mon/day/yr|hh:mm|Longitude [degrees_east]|Latitude [degrees_north]|End date|Depth [m]"
    lines.append(f"{names}|Where [m]|QV:SEADATANET|T1 [degC]|STANDARD_DEV|QV:WOD")
    for c in casts:
        station = f"C1|{c.number}|B|{c.time:%m/%d/%Y|%H:%M}|{c.lon}|{c.lat}|20300101|4000"
        for z, t, bad in c.levels:
            lines.append(f"{station}|{z}|0|{t}|0.1|{int(bad)}")
            station = "|" * 8
    return "\n".join(lines).replace("|", "\t")


def pangaea(casts):
    events = [
        f"\tXX_{c.number} (a cast) * LATITUDE: {c.lat} * LONGITUDE: {c.lon} * DATE/TIME: {c.time.isoformat()}"
        for c in casts
    ]
    lines = ["/* DATA DESCRIPTION:", "Citation:\tInvented casts", "Event(s):" + "\n".join(events)]
    lines += [
        "Parameter(s):\tLatitude\tLongitude",
        "*/",
        "Event\tElevation [m]\tDepth water [m]\tTemp [°C] (ITS-90)",
    ]
    lines += [f"XX_{c.number}\t-4000\t{z}\t{'?' * int(bad)}{t}" for c in casts for z, t, bad in c.levels]
    return "\n".join(lines)


def seabird(casts):
    """With a soak before the cast, and an upcast after it. Its fields touch."""
    (c,) = casts

    def angle(degrees, letters):
        return f"{int(abs(degrees)):02} {abs(degrees) % 1 * 60:05.2f} {letters[degrees < 0]}"

    lines = ["* Sea-Bird SBE 9 Data File:", f"* NMEA Latitude = {angle(c.lat, 'NS')}"]
    lines += [f"** Longitude: {angle(c.lon, 'EW')}", "* NMEA UTC (Time) = 01:02:03"]
    lines += [
        "# name 0 = prDE: Pressure, Digiquartz [psi]",
        "# name 1 = t190C: Temperature, 2 [ITS-90, deg C]",
    ]
    lines += ["# name 2 = t090C: Temperature [ITS-90, deg C]", "# name 3 = flag:  0.000e+00"]
    lines += [f"# start_time = {c.time:%b %d %Y %H:%M:%S} [NMEA time]", "# bad_flag = -9.990e-29", "*END*"]
    scans = [(0, 33, False), (10, 33, False), *c.levels, (50, 33, False)]
    return "\n".join(
        lines + [f"{z / 0.689476:11.7f}{-1:11.8f}{t:11.4f}{-9.99e-29 * bad:11.3e}" for z, t, bad in scans]
    )


def wod_native(casts):
    def integer(number):
        return f"{len(str(number))}{number}"

    def real(number):
        digits = str(round(number * 100))
        return f"{len(digits)}{len(digits)}2{digits}"

    lines = []
    for c in casts:
        body = f"{integer(7000 + c.number)}XX{integer(12)}{c.time.year}{c.time.month:2}{c.time.day:2}"
        body += real(c.time.hour + c.time.minute / 60) + real(c.lat) + real(c.lon) + integer(len(c.levels))
        body += f"0 2{integer(2)}00{integer(1)}0{integer(1)}{integer(5)}{real(4)}"  # salinity, and then temperature
        body += f"0{integer(9)}{'x' * 9}0" + "".join(
            f"{real(z)}00-{real(t)}{int(bad)}0" for z, t, bad in c.levels
        )
        record = f"C4{len(body) + 6:04}{body}"
        lines += [record[start : start + 80].ljust(80) for start in range(0, len(record), 80)]
    return "\n".join(lines)


def wod_csv(casts):
    lines = []
    for c in casts:
        facts = {"CAST": 7000 + c.number, "NODC Cruise ID": "XX-12", "Latitude": c.lat, "Longitude": c.lon}
        facts |= {"Year": c.time.year, "Month": c.time.month, "Day": c.time.day}
        facts["Time"] = c.time.hour + c.time.minute / 60
        lines += [
            "#" + "-" * 80 + ",",
            *(f"{name:28},,{fact:>15},,," for name, fact in facts.items()),
            "METADATA,",
        ]
        lines += [
            "VARIABLES ,Depth     ,F,O,Salinity  ,F,O,Temperatur ,F,O,,",
            "UNITS     ,m         , , ,PSS , , ,C,,",
        ]
        lines += ["Prof-Flag ,          ,0, ,          ,0, ,          ,0, ,,"]
        lines += [
            f"{n:10},{z:10},0, ,   ---0---, , ,{t:10},{int(bad)}, ,"
            for n, (z, t, bad) in enumerate(c.levels, 1)
        ]
        lines += ["END OF VARIABLES SECTION,", "BIOLOGY,Upper Z", "1,15.,30."]
    return "\n".join(lines)


def wildlife_profiles(casts):
    bins = [f"{name}{n}" for n in range(1, 9) for name in ("Depth", "MinTemp", "MaxTemp", "Discont")]
    lines = [",".join(["DeployID,Ptt,Date,Latitude,Longitude,NumBins", *bins])]
    for c in casts:
        levels = [f"{z},{t - 0.2:.2f},{t + 0.2:.2f}," for z, t, bad in c.levels if not bad]
        place = f",5,{c.time:%H:%M:%S %d-%b-%Y},{c.lat},{c.lon},{len(levels)}"
        lines.append(",".join([place, *levels, *[",,,"] * (8 - len(levels))]))
    return "\n".join(lines)


def arrays_of(casts, along, levels):
    """The casts' positions, their days since 1950, and their padded depths, temperatures and marks of badness."""
    padded = np.full((len(casts), 8, 3), np.nan)
    for row, c in zip(padded, casts, strict=True):
        row[: len(c.levels)] = c.levels
    days = [(c.time - pd.Timestamp("1950")) / pd.Timedelta(days=1) for c in casts]
    place = {"LONGITUDE": (along, [c.lon for c in casts]), "LATITUDE": (along, [c.lat for c in casts])}
    return place, np.array(days), (along, levels), *np.moveaxis(padded, -1, 0)


def en4(casts):
    place, days, dims, depth, temperature, bad = arrays_of(casts, "N_PROF", "N_LEVELS")
    variables = {
        "JULD": ("N_PROF", days, {"units": "days since 1950-01-01 00:00:00 utc"}),
        "PLATFORM_NUMBER": ("N_PROF", np.full(len(casts), b" " * 8)),
        "DEPH_CORRECTED": (dims, np.nan_to_num(depth, nan=99999)),
        "TEMP": (dims, np.nan_to_num(temperature, nan=99999)),
        "POTM_CORRECTED": (dims, temperature - 1, {"standard_name": "sea_water_temperature"}),
        "POTM_CORRECTED_QC": (dims, np.where(bad == 1, b"4", b"1")),
    }
    return xr.Dataset(place | variables)


def copernicus(casts):
    """Every other profile has depths and no pressures."""
    place, days, dims, depth, temperature, bad = arrays_of(casts, "TIME", "DEPTH")
    flags = {"flag_values": "0b, 1b, 4b", "flag_meanings": "no_qc_performed good_data bad_data"}
    is_odd = np.arange(len(casts))[:, None] % 2 == 1
    variables = {
        "TIME": ("TIME", days, {"units": "days since 1950-01-01T00:00:00Z"}),
        "POSITION_QC": ("POSITION", np.zeros(len(casts), "i1"), flags),
        "PRES": (dims, np.where(is_odd, np.nan, depth)),
        "DEPH": (dims, np.where(is_odd, depth, np.nan)),
        "TEMP": (dims, temperature),
        "TEMP_QC": (dims, np.where(bad == 1, 4, 1).astype("i1"), flags),
    }
    return xr.Dataset({name: (name, cells) for name, (_, cells) in place.items()} | variables)


def seadatanet(casts):
    place, days, dims, depth, temperature, bad = arrays_of(casts, "INSTANCE", "MAXZ")
    variables = {
        "TIME": (
            "INSTANCE",
            days + 2433283,
            {"units": "days since -4713-01-01T00:00:00Z", "calendar": "julian"},
        ),
        "P": (dims, depth, {"sdn_parameter_urn": "SDN:P01::PRESPR01"}),
        "T": (
            dims,
            temperature,
            {"sdn_parameter_urn": "SDN:P01::TEMPS901", "ancillary_variables": "T_SEADATANET_QC"},
        ),
        "T_SEADATANET_QC": (dims, np.where(bad == 1, ord("3"), ord("5")).astype("i1")),
    }
    return xr.Dataset(place | variables)


def wod_ragged(casts):
    """A first cast has depths and no temperatures, so the two run along different dimensions."""
    depth, temperature, bad = np.array([level for c in casts for level in c.levels]).T
    counts = [len(c.levels) for c in casts]
    days = [(c.time - pd.Timestamp("1900")) / pd.Timedelta(days=1) + 47481 for c in casts]
    variables = {
        "time": ("casts", [np.nan, *days], {"units": "days since 1770-01-01 00:00:00 UTC"}),
        "lon": ("casts", [1, *(c.lon for c in casts)]),
        "lat": ("casts", [1, *(c.lat for c in casts)]),
        "z": ("z_obs", [0, 99, *depth], {"standard_name": "depth"}),
        "z_row_size": ("casts", [2, *counts], {"sample_dimension": "z_obs"}),
        "Temperature": ("Temperature_obs", temperature, {"ancillary_variables": "Temperature_origflag"}),
        "Temperature_WODflag": ("Temperature_obs", bad.astype("i1")),
        "Temperature_origflag": ("Temperature_obs", np.full(len(bad), 4, "i1")),
        "Temperature_row_size": ("casts", [0, *counts], {"sample_dimension": "Temperature_obs"}),
    }
    return xr.Dataset(variables)


def cf_by_attributes(casts):
    """No name helps, and two mislead."""
    place, days, dims, depth, temperature, bad = arrays_of(casts, "a", "b")
    meanings = {
        "flag_values": np.array([1, 3], "i1"),
        "flag_meanings": "bad good",
        "standard_name": "status_flag",
    }
    variables = {
        "c": (*place["LONGITUDE"], {"units": "degrees_east"}),
        "d": (*place["LATITUDE"], {"standard_name": "latitude"}),
        "e": ("a", days * 24, {"units": "hr since 1950-1-1 10:00 +10:00", "axis": "T"}),
        "f": (dims, -depth, {"axis": "Z", "positive": "up", "units": "m"}),
        "g": (dims, temperature, {"standard_name": "sea_water_temperature", "ancillary_variables": "h"}),
        "h": (dims, np.where(bad == 1, 1, 3).astype("i1"), meanings),
        "depth": ("a", np.full(len(casts), 4000), {"standard_name": "sea_floor_depth_below_sea_surface"}),
        "temperature": ("a", np.zeros(len(casts)), {"standard_name": "air_temperature"}),
    }
    return xr.Dataset(variables)


def argos_diag(casts):
    def angle(degrees, letters):
        return f"{abs(degrees):7.3f}{letters[degrees < 0]}"

    lines = [" 02160  Date : 01.01.96 00:00:00  LC : Z  IQ : 00", "      Lat1 : ???????  Lon1 : ????????"]
    for c in casts:
        lines.append(f" 02160  Date : {c.time:%d.%m.%y %H:%M:%S}  LC : B  IQ : 50")
        lines.append(
            f"      Lat1 :{angle(c.lat, 'NS')}  Lon1 :{angle(c.lon, 'EW')}  Lat2 : 1.000N  Lon2 : 1.000E"
        )
        lines += ["      Nb mes : 002  Nb mes>-120dB : 000", "              00"]
    return "\n".join(lines)


def argos_ds(casts):
    lines = ["00920 02160   2  1 H", "      1996-01-01 00:00:00  1         00"]
    for c in casts:
        lines += [
            f"00920 02160   3  1 K A {c.time} {c.lat:7.3f} {c.lon % 360:8.3f}  0.000 401650060",
            lines[1],
        ]
    return "\n".join(lines)


def argos_messages(casts):
    lines = ["Program;Platform ID No.;Latitude;Longitude;Loc. quality;Loc. date;Msg Date;SENSOR #01"]
    for c in casts:
        lines += [f"1;2160;{c.lat};{c.lon};A;{c.time:%Y/%m/%d %H:%M:%S};{c.time};{z}" for z, _, _ in c.levels]
    return "\n".join([*lines, "1;2160;;;;;1996-01-01 00:00:00;7"])


def gpx(casts):
    points = [
        f'<trkpt lat="{c.lat}" lon="{c.lon}"><name>p</name><time>{c.time.isoformat()}Z</time></trkpt>'
        for c in casts
    ]
    start = '<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="1" lon="1"/>'
    return f"{start}<trk><name>Zoé</name><trkseg>{''.join(points)}</trkseg></trk></gpx>"


OF_ONE_CAST = [exchange_cast, seabird]
OF_FIXES = [argos_diag, argos_ds, argos_messages, gpx]
AS_TEXT = [exchange_bottles, odv, pangaea, wod_native, wod_csv, wildlife_profiles, *OF_ONE_CAST, *OF_FIXES]
AS_NETCDF = [en4, copernicus, seadatanet, wod_ragged, cf_by_attributes]


@pytest.mark.filterwarnings("error::prefgeo.DataWarning", "ignore:Dropped .* with no time|.*plane")
@pytest.mark.parametrize("write", AS_TEXT + AS_NETCDF)
@settings(max_examples=10)
@given(data=st.data())
def test_they_are_read_back(read_saved, any_casts, are_the_casts, write, data):
    casts = data.draw(any_casts)[: 1 if write in OF_ONE_CAST else None]
    content = write(casts)
    if write in AS_TEXT:
        content = content.replace("\n", data.draw(st.sampled_from(["\n", "\r\n"])))
    options = {} if write in OF_FIXES else {"depth": 50}
    assert are_the_casts(read_saved(content, **options), casts, values=write not in OF_FIXES)


@pytest.mark.filterwarnings("ignore::prefgeo.DataWarning")
@pytest.mark.parametrize("write", [each for each in AS_TEXT + AS_NETCDF if each not in OF_FIXES])
def test_a_quantity_of_the_whole_cast_is_read_without_the_flagged_levels(read_saved, write):
    levels = [(2.0, 12.0, False), (20.0, 1.0, True), (60.0, 10.0, False), (200.0, 3.0, False)]
    cast = SimpleNamespace(number=0, time=pd.Timestamp("1996-03-13"), lon=70.0, lat=-45.0, levels=levels)
    tracks = read_saved(write([cast]), variable="isotherm_depth", thresholds={"isotherm": 8})
    assert tracks.values == pytest.approx([100], abs=1e-3)


@pytest.mark.filterwarnings("ignore::prefgeo.DataWarning")
@pytest.mark.parametrize(
    ("write", "temperature", "salinity"),
    [(en4, "TEMP", "PSAL_CORRECTED"), (copernicus, "TEMP", "PSAL"), (wod_ragged, "Temperature", "Salinity")],
)
def test_salinity_is_taken_from_arrays_for_a_quantity_that_needs_it(read_saved, write, temperature, salinity):
    levels = [(z, 9 - z / 100, False) for z in (2.0, 100.0, 300.0, 500.0)]
    cast = SimpleNamespace(number=0, time=pd.Timestamp("1996-03-13"), lon=70.0, lat=-45.0, levels=levels)
    arrays = write([cast])
    arrays[salinity] = xr.full_like(arrays[temperature], 34).drop_attrs()
    table = pd.DataFrame(levels, columns=["depth", "temperature", "bad"]).assign(lon=70, lat=-45, salinity=34)
    expected = pg.read(table, variable="dynamic_height").values
    assert read_saved(arrays, variable="dynamic_height").values == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::prefgeo.DataWarning")
@pytest.mark.parametrize("write", AS_TEXT)
@settings(max_examples=15)
@given(data=st.data())
def test_damaged_text_is_read_or_refused_and_never_crashes(read_saved, any_casts, write, data):
    text = write(data.draw(any_casts)[: 1 if write in OF_ONE_CAST else None])
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.sampled_from(["", "\n", "x", "-", ","]))
    rest = text[start + data.draw(st.sampled_from([1, 5, 40, len(text)])) :]
    try:
        assert len(read_saved(text[:start] + patch + rest)) > 0
    except pg.InputError as refusal:
        assert len(str(refusal)) > 20


def test_a_year_that_lost_a_digit_is_refused(read_saved):
    levels = [(2.0, 5.0, False), (200.0, 4.0, False)]
    cast = SimpleNamespace(number=0, time=pd.Timestamp("1996-03-13 00:15"), lon=0.0, lat=0.1, levels=levels)
    with pytest.raises(pg.InputError):
        read_saved(wod_csv([cast]).replace("1996", "996"))


@pytest.mark.parametrize("write", AS_TEXT + AS_NETCDF)
@settings(max_examples=2)
@given(data=st.data())
def test_the_limit_on_rows(read_saved, any_casts, write, data):
    casts = data.draw(any_casts.filter(lambda casts: len(casts) > 1))[: 1 if write in OF_ONE_CAST else None]
    with pytest.MonkeyPatch.context() as patch, pytest.raises(pg.InputError, match="the limit is 1"):
        patch.setattr(limits, "MAX_ROWS", 1)
        read_saved(write(casts))
