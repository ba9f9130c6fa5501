from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prefgeo as pg

WHEN = pd.Timestamp("2018-03-25 13:42", tz="UTC")
SPELLINGS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y/%m/%d %H:%M:%S UTC",
    "%Y%m%dT%H%M%SZ",
    "%Y%m%d%H%M%S",
    "%H:%M:%S %d-%b-%Y",
    "%d %B %Y %H:%M:%S",
    "%b %d, %Y %I:%M:%S %p",
    "%a %b %d %H:%M:%S %Y",
    "%d%b%Y %H.%M.%S",
    "%d-%b-%y %H:%M:%S",
]
moments = st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)), min_size=1, max_size=5)


def times(columns, **options):
    """The times read from some columns, in the order given."""
    frame = pd.DataFrame(columns if isinstance(columns, dict) else {"time": columns})
    return (
        pg.read(frame.assign(x=range(len(frame)), y=0), **options).to_frame().sort_values("x").time.tolist()
    )


@pytest.mark.filterwarnings("ignore:.*but today is")
@settings(max_examples=40)
@given(moments, st.sampled_from(SPELLINGS))
def test_spellings_with_one_meaning(written, spelling):
    expected = [pd.Timestamp(moment.replace(microsecond=0), tz="UTC") for moment in written]
    assert times([moment.strftime(spelling) for moment in written]) == expected


@given(moments, st.integers(-48, 56))
def test_offsets_and_fractions_come_back_exactly(written, quarter_hours):
    zoned = [moment.replace(tzinfo=timezone(timedelta(minutes=15 * quarter_hours))) for moment in written]
    assert times([moment.isoformat() for moment in zoned]) == zoned


@given(moments, st.sampled_from([("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy"), ("%d.%m.%Y", "dmy")]))
def test_day_and_month_are_right_or_refused(written, style):
    cells = [moment.strftime(style[0]) for moment in written]
    expected = [pd.Timestamp(moment.date(), tz="UTC") for moment in written]
    if all(moment.day <= 12 for moment in written) and any(moment.day != moment.month for moment in written):
        with pytest.raises(pg.InputError, match="date_order"):
            times(cells)
    else:
        assert times(cells) == expected
    assert times(cells, date_order=style[1]) == expected


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"time": ["25/03/2018 13:42"]}, {}),
        ({"time": ["25 mars 2018 13h42"]}, {}),
        ({"time": ["18/03/25 13:42"]}, {"date_order": "ymd"}),
        ({"time": ["2018-03-25 15:42 CEST"]}, {}),
        ({"time": ["2018-03-25 15:42"]}, {"timezone": "Europe/Paris"}),
        ({"Time (UTC+10)": ["2018-03-25 23:42"]}, {}),
        ({"time": [WHEN.tz_convert("Australia/Hobart")]}, {}),
        ({"time": [WHEN.tz_localize(None)]}, {}),
        ({"Date": ["25/03/2018"], "Time": ["1:42 PM"]}, {}),
        ({"date": [20180325], "time": [1342]}, {}),
        ({"date": [WHEN.normalize()], "time": [WHEN.time()]}, {}),
        ({"year": [2018], "month": [3], "day": [25], "hour": [13], "minute": [42]}, {}),
        ({"year": [18], "month": ["Mar"], "day": [25], "time": ["13:42"]}, {}),
        ({"time": [1521985320]}, {"time_units": "unix"}),
        ({"time": [43184 + 822 / 1440]}, {"time_units": "excel"}),
        ({"time": [737144 + 822 / 1440]}, {"time_units": "matlab"}),
        ({"time (hours since 2018-03-25)": [13.7]}, {}),
    ],
)
def test_one_moment_in_many_forms(columns, options):
    assert times(columns, **options) == [WHEN]


def test_a_clock_change_leaves_even_steps():
    found = times(["2018-03-25T01:30+01:00", "2018-03-25T03:30+02:00", "2018-03-25 02:30"])
    assert found == list(pd.date_range("2018-03-25 00:30", periods=3, freq="h", tz="UTC"))


def test_a_header_can_settle_the_order():
    assert times({"Date (dd/mm/yyyy)": ["01/02/2018"]}) == [pd.Timestamp("2018-02-01", tz="UTC")]


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        (["25/03/2018", "03/26/2018"], {}, "other dates have the day first"),
        (["25/03/2018"], {"date_order": "mdy"}, "not a date in the order mdy"),
        (["2018-02-30"], {}, "not a date"),
        (["2018-03-25", "soon"], {}, "row 1: 'soon'"),
        (["2018-03-25 25:00"], {}, "impossible time"),
        (["2018-03-25 13:42 CST"], {}, "not a date"),
        (["2018-10-28 02:30"], {"timezone": "Europe/Paris"}, "twice or never"),
        (["13:42"], {}, "no dates"),
        ({"date": ["2018-03-25"], "time": [13.7]}, {}, "not a time of day"),
        ({"Local time": ["2018-03-25 13:42"]}, {}, "Set timezone"),
        ([1521985320], {"time_units": "excel"}, "Check time_units"),
        ([1], {"time_units": "moons"}, "Set time_units"),
    ],
)
def test_a_doubtful_time_is_refused(columns, options, cause):
    with pytest.raises(pg.InputError, match=cause):
        times(columns, **options)


def test_numbers_that_may_be_dates_are_warned_of(read_text):
    with pytest.warns(pg.DataWarning, match="time_units"):
        tracks = read_text("time,lon,lat\n43184.5,70,-50")
    assert (tracks.days, tracks.epoch, tracks.time_unit) == ([43184.5], None, "")


def test_a_date_too_early_to_hold_is_refused():
    times = np.array(["0996-03-13", "1996-03-14"], "M8[s]")
    with pytest.raises(pg.InputError, match="no likely date"):
        pg.read(pd.DataFrame({"time": times, "lon": [70.0, 70.1], "lat": [-50.0, -50.1]}))
