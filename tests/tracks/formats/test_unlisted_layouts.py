"""Tables of no known format: what is understood, and what draws a warning."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg

pytestmark = pytest.mark.filterwarnings("error::prefgeo.DataWarning")


@pytest.mark.parametrize(
    "header",
    [
        "occurrenceID,organismID,eventDate,decimalLongitude,decimalLatitude",
        "X,Collar.ID,date_time,Longitude..deg.,Latitude..deg.",
        "id,trajectory_id,timestamp,lon,lat",
        "row,BIRDID,TIME,lon.x,lat.x",
    ],
)
def test_animals_and_times_are_found(read_saved, header):
    rows = [f"{n},{'AB'[n // 2]},2024-01-0{n + 1},70,-5{n}" for n in range(4)]
    tracks = read_saved("\n".join([header, *rows]))
    assert (tracks.names, tracks.days.tolist()) == (["A", "B"], [0, 1, 2, 3])


def test_row_numbers_alone_are_not_animals(fixes):
    assert len(pg.read(fixes.drop(columns="track").assign(id=range(12))).names) == 1


@pytest.mark.parametrize(
    ("role", "column", "what"),
    [
        ("time", "Fecha", "dates"),
        ("time", "when", "dates"),
        ("track", "Otter ID", "ids"),
        ("depth", "Tiefe", "depths"),
    ],
)
def test_a_column_that_looks_needed_and_goes_unused(fixes, role, column, what):
    frame = fixes.assign(depth=np.linspace(0, 11, 12), time=fixes["time"].astype(str)).rename(
        columns={role: column}
    )
    with pytest.warns(pg.DataWarning, match=f"'{column}' looks like .*{what}"):
        pg.read(frame)
    assert column in pg.read(frame, columns={role: None}).to_frame()
    assert column not in pg.read(frame, columns={role: column}).to_frame() or role == "depth"


@pytest.mark.parametrize("sea_floor", [{}, {"depth": 8}])
def test_levels_that_nothing_tells_apart(fixes, sea_floor):
    levels = pd.concat([fixes.assign(temp=5 - n, k=n, **sea_floor) for n in range(3)]).drop(columns="value")
    with pytest.warns(pg.DataWarning, match="share a time and a place with others but differ"):
        pg.read(levels)


def test_heights_under_water_are_depths_and_others_are_not(read_saved):
    text = "time,lon,lat,z,temp\n2024-01-02,70,-50,-1,4\n2024-01-02,70,-50,-3,2"
    assert read_saved(text, depth=2).values == [3]
    assert read_saved("lon,lat,z,temp\n70,-50,2,4").to_frame()["z"].tolist() == [2]


def test_an_air_pressure_gives_way_to_a_depth(read_saved):
    assert read_saved("lon,lat,pressure (hPa),depth (m),temp\n70,-50,1013,3,4").values == [4]


def test_values_are_never_labelled_with_a_depth_that_was_not_applied(fixes):
    with pytest.warns(pg.DataWarning, match="at no stated depth"):
        assert pg.read(fixes, depth=100).depth is None
    with pytest.warns(pg.DataWarning, match="only its positions are used"):
        mixed = pg.read([fixes.assign(depth=100), fixes.assign(track="other")], depth=100)
    assert (mixed.depth, np.isfinite(mixed.values).sum()) == (100, 12)


@pytest.mark.parametrize("columns", [None, {"time": ["Day", "Time"]}])
def test_a_day_and_a_time(read_saved, columns):
    tracks = read_saved("Day,Time,lon,lat\n14-Mar-2021,06:30:00,70,-50", columns=columns)
    assert tracks.to_frame()["time"][0] == pd.Timestamp("2021-03-14 06:30Z")


@pytest.mark.parametrize(
    ("number", "units", "calendar", "time"),
    [
        (59.5, "d since 2020-01-01", "standard", "2020-02-29 12:00"),
        (59.5, "days since 2020-01-01", "noleap", "2020-03-01 12:00"),
        (370, "days since 2020-01-01", "360_day", "2021-01-11"),
        (
            17067072,
            "hours since 1-1-1 00:00:0.0",
            "standard",
            "1948-01-01",
        ),  # the first day of NCEP's reanalysis
        (2451545.25, "days since -4713-01-01T00:00:00Z", "julian", "2000-01-01 06:00"),
        (26005.25, "days since 1950-01-01 00:00:00 UTC", "julian", "2021-03-14 06:00"),  # as MEOP writes it
    ],
)
def test_calendars(number, units, calendar, time):
    counted = ("obs", [number], {"units": units, "calendar": calendar})
    dataset = xr.Dataset({"lon": ("obs", [70.0]), "lat": ("obs", [-50.0]), "time": counted})
    for source in [dataset, *([xr.decode_cf(dataset)] if "2020-01" in units and "days" in units else [])]:
        assert pg.read(source).to_frame()["time"][0] == pd.Timestamp(time, tz="UTC")


@pytest.mark.parametrize("name", ["ArgosQuality", "class", "QualClass", "k"])
def test_argos_classes_are_known_by_their_content(fixes, name):
    tracks = pg.read(fixes.assign(**{name: list("3BAZ") * 3}))
    assert tracks.to_frame()["lc"].tolist() == list("3BA") * 3


@pytest.mark.parametrize(
    ("role", "columns", "what"),
    [
        ("lc", {"class": list("AB") * 6}, "Argos classes"),
        ("lc", {"k": [*"3BA" * 3, "3", "B", "x"]}, "Argos classes"),
        ("lc", {"k": list("3BA") * 4, "previous": list("A3B") * 4}, "Argos classes"),
        ("value", {"tag_temp": 4.0}, "temperatures"),
        ("value", {"probe (°C)": 4.0}, "temperatures"),
    ],
)
def test_unused_classes_and_temperatures(fixes, role, columns, what):
    frame = fixes.drop(columns="value").assign(**columns)
    with pytest.warns(pg.DataWarning, match=f"looks like {what}"):
        pg.read(frame)
    assert set(columns) <= set(pg.read(frame, columns={role: None}).to_frame())


def test_columns_that_only_resemble_them(fixes):
    others = {
        "age_class": [1, 2, 3] * 4,
        "air_temp": 4.0,
        "attempts": 3,
        "theta": 0.5,
        "group": list("AB") * 6,
    }
    tracks = pg.read(fixes.drop(columns="value").assign(**others))
    assert tracks.variable is None and "lc" not in tracks.to_frame()


def test_a_depth_with_nothing_to_apply_it_to(fixes):
    with pytest.warns(pg.DataWarning, match="depth was not applied.*probe"):
        pg.read(fixes.rename(columns={"value": "probe"}), depth=10)


@pytest.mark.parametrize(
    "header",
    [
        "time,Lon_Dec,Lat_Dec,prdm,t090c,depsm",
        "time,mean_lon,mean_lat,depth,wtmp,lat_error",
        "time,lon,lat,P,T,S",
        "time,lon,lat,depth,TEMP_SBE37_MEAN,TEMP_SBE37_STDDEV",
        "PLD_REALTIMECLOCK,NAV_LONGITUDE,NAV_LATITUDE,GPCTD_PRESSURE,GPCTD_TEMPERATURE,AROD_FT_TEMP",
        "time,GPSLon,GPSLat,LEGATO_PRESSURE,LEGATO_TEMPERATURE,LEGATO_SALINITY",
    ],
)
def test_names_that_are_not_listed(read_saved, header):
    rows = [f"2021-03-{day} 06:30,-30,40,{z},{t},35" for day in (14, 15) for z, t in ((2, 12), (18, 10))]
    frame = read_saved("\n".join([header, *rows]), depth=10).to_frame()
    assert frame[["lon", "lat", "value"]].to_numpy().tolist() == [[-30, 40, 11]] * 2
    assert frame["time"][0] == pd.Timestamp("2021-03-14 06:30Z")


@pytest.mark.parametrize("header", ["colony_lon,colony_lat,a,b", "raw_lon,raw_lat,fitted_lon,fitted_lat"])
def test_positions_that_may_not_be_the_fixes_are_never_guessed(read_saved, header):
    with pytest.raises(pg.InputError, match="Name them with columns"):
        read_saved(f"{header}\n1,2,3,4")


def test_degrees_and_minutes(read_saved):
    with pytest.warns(pg.DataWarning, match="degrees and minutes in one number"):
        joined = read_saved("lon,lat\n-3030.0,4015.0")
    apart = read_saved("Lat_Deg,Lat_Min,Lat_Hem,Lon_Deg,Lon_Min,Lon_Hem\n40,15,N,30,30,W")
    for tracks in (joined, apart):
        assert tracks.to_frame()[["lon", "lat"]].to_numpy().tolist() == [[-30.5, 40.25]]
    with pytest.raises(pg.InputError, match="look like metres"):
        read_saved("lon,lat\n-3030.0,4015.0\n-3030.0,4075.0")


@pytest.mark.parametrize("names", [("x", "y"), ("lon", "lat")])
def test_a_geographic_crs_is_transformed(names):
    """In grads from the meridian of Paris, which is 2.337° east."""
    tracks = pg.read(pd.DataFrame([[-5.0, 50.0]], columns=names), crs="EPSG:4807")
    np.testing.assert_allclose(tracks.to_frame()[["lon", "lat"]], [[2.337 - 4.5, 45]], atol=0.002)
    floats = pg.tracks.read_like(pd.DataFrame({"lon": [-2.0], "lat": 45.0}), tracks)
    assert floats.to_frame()[["lon", "lat"]].to_numpy().tolist() == [[-2, 45]]


def test_a_reference_system_that_is_not_on_the_globe():
    import geopandas

    local = 'LOCAL_CS["Site grid",UNIT["Meter",1.0]]'
    points = geopandas.GeoDataFrame({"temp": [4.0]}, geometry=geopandas.points_from_xy([3], [5]), crs=local)
    with pytest.warns(pg.DataWarning, match="not tied to the globe"):
        assert pg.read(points).xy.tolist() == [[3, 5]]


def test_a_ship_s_course_is_not_a_track():
    assert len(pg.read(pd.DataFrame({"x": range(50), "y": 0, "Track": np.linspace(10, 90, 50)})).names) == 1


@pytest.mark.parametrize(
    "names", [{"cast": [1, 2, 3]}, {"station": [1, 2, 3], "cast": [1] * 3}, {"cast": [1] * 3}]
)
def test_undated_casts_from_a_drifting_ship(names):
    casts = pd.DataFrame({"lon": -30.0, "lat": [40.0, 40.1, 40.2], "temp": [11.0, 12, 13]} | names)
    levels = casts.merge(pd.DataFrame({"pres": [2, 8, 12]}), how="cross")
    levels["lat"] += levels["pres"] / 1e4
    assert pg.read(levels, depth=10).values.tolist() == [11, 12, 13]


def test_a_nominal_depth_is_kept_and_a_nominal_value_is_not(read_saved):
    lines = [
        "Cruise\tStation\tType\tLongitude\tLatitude\tDepth [m]\tQV:SEADATANET\tTemperature\tQV:SEADATANET"
    ]
    lines += ["C\t1\tB\t4\t55\t0\tB\t14\t1", "C\t1\tB\t4\t55\t10\tB\t0\tB", "C\t1\tB\t4\t55\t20\tB\t12\t1"]
    assert read_saved("\n".join(lines), depth=10).values == [13]


def test_argos_passes_with_no_fix_may_come_first(read_saved):
    lines = ["09999 012345 9 19 K ? 2021-03-14 00:10:00  ????? ????? ???? ?????????", *["5 6 7 8"] * 30]
    lines += ["09999 012345 9 19 K 2 2021-03-14 06:30:00  40.000 330.000 0.000 401650000"]
    assert read_saved("\n".join(lines)).to_frame()[["lat", "lc"]].to_numpy().tolist() == [[40, "2"]]


def test_the_inside_of_a_glider_is_not_the_sea(read_saved):
    assert read_saved("NavState;Depth;Temperature;Lat;Lon;BallastPos\n110;3;12.1;55;16;300").variable is None


def test_a_slocum_glider(read_saved):
    lines = ["dbd_label: DBD_ASC(dinkum_binary_data_ascii)file", "num_label_lines: 3"]
    lines += [
        "m_present_time m_gps_lat m_gps_lon sci_water_pressure sci_water_temp",
        "timestamp lat lon bar degc",
    ]
    lines += ["8 8 8 4 4", "1615703400 4000 -3030 0 0", "1615703460 69696969 69696969 0.2 12"]
    lines += ["1615703520 NaN NaN 1.8 10", "1615703580 4003 -3030 NaN NaN"]
    row = read_saved("\n".join(lines), depth=6).to_frame().dropna().iloc[0]
    assert row["time"] == pd.Timestamp("2021-03-14 06:31Z")
    assert [row["lon"], row["lat"], row["value"]] == pytest.approx([-30.5, 40 + 1 / 60, 11.5])
