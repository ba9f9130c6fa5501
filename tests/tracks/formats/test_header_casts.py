"""Casts whose position and time stand above the table. Every cast here is invented."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prefgeo as pg
from prefgeo.tracks import limits

pytestmark = pytest.mark.filterwarnings("error::prefgeo.DataWarning")
LEVELS = "Pressure,Temperature\n2,12\n10,11\n50,9\n"
PLACE = "Latitude: 40.5\nLongitude: -30.25\n"
TIME = "Date: 2021-03-14 06:30\n"


def minutes(degrees, letters, gap=" "):
    tenths = round(abs(degrees) * 600)
    return f"{tenths // 600}{gap}{tenths % 600 / 10:06.3f}{letters[degrees < 0]}"


def good(cast):
    return [(z, t) for z, t, bad in cast.levels if not bad]


def launch(c):
    return [
        f"Date of Launch:  {c.time:%m/%d/%Y}",
        f"Time of Launch:  {c.time:%H:%M:%S}",
        f"Latitude      :  {minutes(c.lat, 'NS')}",
        f"Longitude     :  {minutes(c.lon, 'EW')}",
        "Terminal Depth   :  760 m",
        "Depth Coeff. 2   :  6.691",
    ]


def xbt_with_numbered_fields(c):
    fields = ["Time (sec)", "Frame", "Depth (m)", "Temperature (°C)"]
    lines = [
        "// MK21 EXPORT DATA FILE  (EDF)",
        *launch(c),
        *(f"Field{n}  :  {f}" for n, f in enumerate(fields, 1)),
    ]
    return "\n".join([*lines, "// Data", *(f"{z / 6.5:.1f}\t9F6E\t{z}\t{t}" for z, t in good(c))])


def xbt_in_feet(c):
    lines = [*launch(c), "//", "Depth (ft) - Temperature (°C) - Sound Velocity (ft/s)"]
    return "\n".join([*lines, *(f"{z / 0.3048}\t{t}\t4900.0" for z, t in good(c))])


def ice_tethered(c):
    day = c.time.dayofyear + (c.time - c.time.normalize()) / pd.Timedelta(days=1)
    lines = ["%ITP 3, profile 7: year day longitude(E+) latitude(N+) ndepths"]
    lines += [f"{c.time.year} {day:.7f} {c.lon} {c.lat} {len(good(c))}"]
    lines += ["%year day pressure(dbar) temperature(C) salinity"]
    lines += [f"{c.time.year} {day + z / 1e5:.7f} {z} {t} 30.1" for z, t in good(c)]
    return "\n".join([*lines, "%endofdat"])


def castaway(c):
    facts = {"Cast time (local)": c.time + pd.Timedelta(hours=9), "Cast time (UTC)": c.time}
    facts |= {"Default latitude": 32, "End latitude": 1, "End longitude": 1}
    facts |= {"Start latitude": c.lat, "Start longitude": c.lon, "Pressure calibration date": "1990-01-01"}
    lines = [*(f"% {label},{fact}" for label, fact in facts.items()), "% "]
    lines += ["Time (Seconds),Pressure (Decibar),Temperature (Celsius)"]
    return "\n".join([*lines, *(f"{n / 5},{z},{t}" for n, (z, t) in enumerate(good(c)))])


def with_a_legend(c):
    lines = [f"% Start_Date_Time [UTC]: {c.time:%d-%b-%Y %H:%M:%S}.00", f"% Initial_Latitude [deg]: {c.lat}"]
    lines += [f"% Initial_Longitude [deg]: {c.lon}", "% Pres: Sea Pressure (sea surface - 0) [decibars]"]
    lines += ["% Temp: Temperature (1968 scale) [degrees C]", "      Pres          Temp Light level"]
    lines += ["      ----          ----        ----"]
    return "\n".join([*lines, *(f"{z:10}{t * 1.00024:14.8f}         NaN" for z, t in good(c))])


def with_date_parts(c):
    facts = {"Latitude": minutes(c.lat, "NS", "° "), "Longitude": minutes(c.lon, "EW", "° ")}
    facts |= {name.title(): getattr(c.time, name) for name in ("year", "month", "day", "hour", "minute")}
    lines = [*(f"{label:20}| {fact}" for label, fact in facts.items()), "=" * 30, "   Depth\t Temperature"]
    return "\n".join([*lines, *(f"   {z}\t {t}" for z, t in good(c))])


def with_listed_columns(c):
    lines = ["[Header]", f"Time={c.time}", f"Lat={c.lat} Lon={c.lon}", "Columns=Temperature,Pressure"]
    return "\n".join([*lines, "Units=C,bar", "[Data]", *(f"{t},{z / 10}" for z, t in good(c))])


def bottles(c):
    lines = ["* Sea-Bird SBE 9 Data File:", f"** {minutes(c.lat, 'NS')}", f"** {minutes(c.lon, 'EW')}"]
    lines += [f"# start_time = {c.time:%b %d %Y %H:%M:%S} [NMEA time, header]"]
    lines += [
        "    Bottle     Bottle        Date       PrDMSbeox0Mm/Kg      T090C",
        "  Position        S/N        Time",
    ]
    for n, (z, t) in enumerate(reversed(good(c)), 1):
        fired = c.time + pd.Timedelta(minutes=n)
        lines += [f"{n:7}{4000 + n:14} {fired:%b %d %Y}{z:11.3f}{200:11.3f}{t:11.4f} (avg)"]
        lines += [f"{fired:%H:%M:%S}".rjust(33) + f"{0.1:11.3f}" * 3 + " (sdev)"]
    return "\n".join(lines)


WRITERS = [
    xbt_with_numbered_fields,
    xbt_in_feet,
    ice_tethered,
    castaway,
    with_a_legend,
    with_date_parts,
    with_listed_columns,
    bottles,
]


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=8)
@given(data=st.data())
def test_any_cast_is_read_back(read_saved, any_casts, are_the_casts, write, data):
    cast = data.draw(any_casts)[-1]
    text = write(cast).replace("\n", data.draw(st.sampled_from(["\n", "\r\n"])))
    assert are_the_casts(read_saved(text, depth=50), [cast])


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=15)
@given(data=st.data())
def test_a_damaged_cast_is_read_or_refused_and_never_crashes(read_saved, any_casts, write, data):
    text = write(data.draw(any_casts)[0])
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.sampled_from(["", "\n", "x", "-", ",", ":", "(", "9"]))
    rest = text[start + data.draw(st.sampled_from([1, 5, 40, len(text)])) :]
    try:
        with warnings.catch_warnings(action="ignore", category=pg.DataWarning):
            assert len(read_saved(text[:start] + patch + rest)) > 0
    except pg.InputError as refusal:
        assert "file.dat" in str(refusal) or "None of the" in str(refusal)


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=1)
@given(data=st.data())
def test_the_limit_on_rows(read_saved, any_casts, write, data):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(pg.InputError, match="the limit is 1"):
        patch.setattr(limits, "MAX_ROWS", 1)
        read_saved(write(data.draw(any_casts)[0]))


@pytest.mark.parametrize(
    "place",
    [
        "** Lat:  40;30;00.0 N\n** Lon: 30;15;00.0 W",
        "Latitude:  N40 30.0\nLongitude: w30 15.0",
        "LAT ( ddmm.mmmm,N):  4030.0000,N\nLON (dddmm.mmmm,E): 03015.0000,W",
        "Position :  040° 30.00' N      030° 15.00' W",
        "latitude;40,5\nlongitude;-30,25",
        "Latitude 40.5 degrees North\nLongitude 30.25 degrees West",
        "Latitude (N): 40.5\nLongitude (W): 30.25",
    ],
)
def test_spellings_of_the_position(read_saved, place):
    frame = read_saved(f"{place}\n{TIME}{LEVELS}").to_frame()
    assert frame[["lon", "lat", "value"]].to_numpy().tolist() == [[-30.25, 40.5, 12]]


def test_a_workbook_follows_the_same_rule(tmp_path):
    rows = [["Latitude", 40.5], ["Longitude", -30.25], ["Date", pd.Timestamp("2021-03-14 06:30")]]
    rows += [["Depth", "Temp"], [2, 12], [10, 11]]
    pd.DataFrame(rows).to_excel(tmp_path / "cast.xlsx", header=False, index=False)
    row = pg.read(tmp_path / "cast.xlsx", depth=6).to_frame().iloc[0]
    assert (row["lon"], row["time"], row["value"]) == (-30.25, pd.Timestamp("2021-03-14 06:30Z"), 11.5)


@pytest.mark.parametrize(
    ("header", "advice"),
    [
        (f"Cruise: A\nShip: B\n{TIME}", "gives no position, in its columns or in its header"),
        (f"Latitude: 0.0\nLongitude: 0.0\n{TIME}", "gives no position"),
        (f"Release latitude: 40\nRelease longitude: 3\n{TIME}", "gives no position"),
        (f"{PLACE}Date of Launch: 03/04/2021\n", "its header gives as 'Date of Launch'.*date_order"),
        (f"{PLACE}Cast time (local): 2021-03-14 06:30\n", "Set timezone"),
        (f"{PLACE}{TIME}Time zone: AKST\n", "Set timezone"),
        (f"Latitude: 140\nLongitude: 140\n{TIME}", "is not a latitude"),
    ],
)
def test_a_header_that_does_not_settle_the_cast(read_saved, header, advice):
    with pytest.raises(pg.InputError, match=advice):
        read_saved(header + LEVELS)


def test_the_options_settle_it(read_saved):
    text = f"{PLACE}Date (local): 03/04/2021 06:30\n{LEVELS}"
    time = read_saved(text, date_order="dmy", timezone="+10:00").to_frame()["time"][0]
    assert time == pd.Timestamp("2021-04-02 20:30Z")


def test_two_casts_in_one_file_never_share_the_first_position(read_saved):
    cast = "% Latitude: {}\n% Longitude: 3\n% " + TIME + LEVELS
    with pytest.raises(pg.InputError, match="several casts"):
        read_saved(cast.format(40) + cast.format(41))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PLACE + LEVELS, "gives no time"),
        (f"{PLACE}{TIME}NMEA UTC: 2021-13-45 06:30\n{LEVELS}", "is not a date.*The time is that of 'Date'"),
        (f"{PLACE}{TIME}time,depth,temp\n2020-03-14,2,4\n2020-03-14,9,5\n", "its rows begin on 2020-03-14"),
        (f"Latitude: 40 30.0\nLongitude: 30 15.0 W\n{TIME}{LEVELS}", "no hemisphere"),
        (f"{PLACE}{TIME}NMEA UTC: 2020-03-14 06:30\n{LEVELS}", "2020-03-14 as 'NMEA UTC', which was used"),
        (f"{PLACE}time,temp\n2021-03-14,4\n2021-03-19,5\n", "only if the instrument stayed there"),
    ],
)
def test_doubts_are_warned_of(read_saved, text, warning):
    with pytest.warns(pg.DataWarning, match=warning):
        assert read_saved(text).to_frame()["lat"][0] == 40.5


def test_a_raw_record_gives_its_downcast(read_saved):
    down = np.arange(0.0, 60)
    rows = [f"{z},{20 - z / 10}" for z in down] + [f"{z},0" for z in down[-2::-1]]
    assert read_saved("\n".join([PLACE + TIME + "pres,temp", *rows]), depth=30).values.tolist() == [17]


def cnv(names, scans, start="May 10 2007 16:00:00", upload=None):
    lines = ["* Sea-Bird SBE 9 Data File:", "* NMEA Latitude = 10 00.00 N", "* NMEA Longitude = 030 00.00 W"]
    lines += [f"* System UpLoad Time = {upload or start}", f"# start_time = {start}"]
    lines += [f"# name {number} = {name}" for number, name in enumerate(names)]
    return "\n".join([*lines, "*END*", *("".join(f"{cell:11.4f}" for cell in scan) for scan in scans)])


@pytest.mark.parametrize(("year", "meant"), [(1903, 2003), (107, 2007)])
def test_a_year_in_the_wrong_century_on_the_old_scale(read_saved, year, meant):
    names = ["pr: pressure [db]", "t068: temperature, IPTS-68 [deg C]"]
    text = cnv(names, [(1, 30), (5, 30)], f"Oct 15 {year} 11:38:38", f"Oct 16 {meant} 09:00:00")
    with pytest.warns(pg.DataWarning, match=f"year as {year}. It was taken as {meant}"):
        tracks = read_saved(text)
    assert tracks.to_frame()["time"][0] == pd.Timestamp(f"{meant}-10-15 11:38:38Z")
    assert tracks.values == pytest.approx([29.992802], abs=1e-6)


@pytest.mark.parametrize("upload", ["May 01 2007 16:00:00", "May 10 2008 18:00:00"])
def test_a_cast_after_its_upload_or_a_year_before(read_saved, upload):
    with pytest.warns(pg.DataWarning, match="but its System UpLoad Time is"):
        read_saved(
            cnv(["prDM: Pressure [db]", "t090C: Temperature [deg C]"], [(1, 9), (5, 8)], upload=upload)
        )


def test_dives_under_way_are_not_one_cast(read_saved):
    names = ["prDM: Pressure [db]", "t090C: Temperature [ITS-90, deg C]", "timeS: Time, Elapsed [seconds]"]
    seconds = np.arange(0, 9000, 30)
    scans = zip(
        52 - 50 * np.cos(seconds / 1800 * 2 * np.pi),
        20 - seconds / 1800,
        seconds,
        10 + seconds / 18000,
        strict=True,
    )
    frame = read_saved(cnv([*names, "latitude: Latitude [deg]"], scans)).to_frame()
    np.testing.assert_allclose(frame[["value", "lat"]], [(20 - n, 10 + n / 10) for n in range(5)])
    assert frame["time"].tolist() == list(pd.date_range("2007-05-10 16:00Z", periods=5, freq="30min"))


@pytest.mark.parametrize(
    "text",
    [
        "Dear reader,\n\nthe date of the cruise is not known.\nThe time is 12 or 13.\n",
        "$MVS12,00010,0061,220142,20,05,2017,0.5\n1.2,1500.1,,\n2.2,1500.2,,\n",
        "1.0 2.0 3.0\n4.0 5.0 6.0\n",
        "\0\1\2\3" * 50,
    ],
)
def test_a_file_that_is_not_understood_gets_no_advice_about_its_cells(read_saved, text):
    with pytest.raises(pg.InputError, match="is not in a format that prefgeo reads") as refusal:
        read_saved(text)
    assert "columns=" not in str(refusal.value) and "NA" not in str(refusal.value)
