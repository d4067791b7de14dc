from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from supervisor.errors import InputError
from supervisor.maintenance.data.exports import read_export
from supervisor.maintenance.data.series import resample
from supervisor.maintenance.data.table import read_table
from supervisor.maintenance.data.timeline import TimeOptions
from tests.support.records import record

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def read(tmp_path):
    def read(lines, names=("y",), **options):
        (tmp_path / "data.csv").write_text("\n".join(lines), encoding="utf-8")
        return resample(read_export(read_table(tmp_path / "data.csv"), names, TimeOptions(**options)), held=["u"])

    return read


def moments(*start, count=30, minutes=10):
    return [datetime(*start, tzinfo=UTC) + timedelta(minutes=minutes * step) for step in range(count)]


def export(times, style, header="time"):
    return [f"{header};y", *(f"{time:{style}};{row}" for row, time in enumerate(times))]


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f%z",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M:%S,000",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%y %H:%M:%S",
        "%B %d, %Y %H:%M UTC",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%Y%m%d %H%M%S",
        "%Y/%m/%d;%H:%M:%S",
        "%H:%M;%d.%m.%Y",
    ],
)
@pytest.mark.parametrize("newest_first", [False, True])
def test_dates_in_any_style(read, style, newest_first):
    times = moments(2024, 2, 12, 22)
    header, *rows = export(times, style, "a;b" if ";" in style else "a")
    series = read([header, *(rows[::-1] if newest_first else rows)])
    assert (series.start, series.interval, series.time_unit, series.notes) == (times[0].timestamp(), 10, "min", [])
    assert_array_equal(series.values["y"], np.arange(30))


@pytest.mark.parametrize(
    ("header", "first", "step", "interval", "unit"),
    [
        ("Time (min)", 0, 2, 2, "min"),
        ("t_h", 5, 0.25, 0.25, "h"),
        ("timestamp", 1.7e9, 60, 1, "min"),
        ("ts", 1.7e12, 5000, 5, "s"),
        ("Date", 45000, 1 / 1440, 1, "min"),
    ],
)
def test_times_as_numbers(read, header, first, step, interval, unit):
    series = read([f"{header},y", *(f"{first + step * row:.9f},{row % 3}" for row in range(20))])
    assert (series.interval, series.time_unit, series.notes) == (interval, unit, [])


@pytest.mark.parametrize("day", ["45365", "20240314"])
def test_dates_as_numbers_beside_a_clock(read, day):
    assert read(["date,time,y", *(f"{day},08:0{row},{row}" for row in range(5))]).when(0) == "2024-03-14 08:00:00"


def test_clock_times_pass_midnight(read):
    assert_array_equal(read(export(moments(2024, 2, 12, 22), "%H:%M:%S")).values["y"], np.arange(30))


def test_data_without_times_need_the_sample_time(read):
    lines = ["u,y", "1,2", "0,3", "1,4"]
    with pytest.raises(InputError, match="--sample-time"):
        read(lines)
    assert read(lines, sample_time=0.5, unit="h").when(2) == "1 h"


def test_an_ambiguous_date_names_the_option_that_settles_it(read):
    times = moments(2024, 2, 3, 22)
    with pytest.raises(InputError, match=r"'03/02/2024' may have the day or the month first; give --date-order"):
        read(export(times, "%d/%m/%Y %H:%M"))
    assert read(export(times, "%d/%m/%Y %H:%M"), date_order="dmy").start == times[0].timestamp()


@pytest.mark.parametrize("start", [(2024, 3, 30, 23), (2024, 10, 26, 23)])
@pytest.mark.parametrize(("style", "zone"), [("", BERLIN), ("%z", None), (" %Z", None)])
def test_daylight_saving_leaves_no_gap_and_no_overlap(read, start, style, zone):
    times = [time.astimezone(BERLIN) for time in moments(*start)]
    series = read(export(times, "%Y-%m-%d %H:%M" + style), zone=zone)
    assert (series.start, series.notes) == (times[0].timestamp(), [])
    assert_array_equal(series.values["y"], np.arange(30))


def test_daylight_saving_is_noticed_without_a_zone(read):
    spring, autumn = (
        read(export([time.astimezone(BERLIN) for time in moments(*start)], "%Y-%m-%d %H:%M"))
        for start in [(2024, 3, 30, 23), (2024, 10, 26, 23)]
    )
    assert "--timezone" in spring.notes[0]
    assert "end of daylight saving" in autumn.notes[0]
    assert_array_equal(autumn.values["y"], np.arange(30))


def test_long_form_with_quality_and_a_setpoint_recorded_only_when_it_changes(read):
    rows = [f"y,{time},{time * 2},{'Bad' if time == 3 else 'Good'}" for time in range(8)]
    series = read(["tag,t (s),value,quality", "u,0,5,Good", "u,4,6,Good", *rows], ["u", "y"])
    assert_array_equal(series.values["u"], [5, 5, 5, 5, 6, 6, 6, 6])
    assert_array_equal(series.values["y"], [0, 2, 4, np.nan, 8, 10, 12, 14])
    assert series.notes == ["y: 1 value(s) of bad quality left out (first on line 7)"]


def test_each_tag_may_have_its_own_times(read):
    rows = [f"00:00:{second:02},{second},00:00:{second + 2:02},{second + 2}" for second in range(6)]
    series = read(["time,u,time,y", *rows], ["u", "y"])
    assert_array_equal(series.values["u"][2:6], series.values["y"][2:6])


def test_uneven_times_are_resampled_but_a_gap_is_not_filled(read):
    times = np.arange(200) + np.random.default_rng(1).uniform(-0.2, 0.2, 200)
    times[0] = 0
    series = read(["seconds,u,y", *(f"{time},1,{3 * time}" for time in times if not 99.5 < time < 119.5)], ["u", "y"])
    assert series.interval == 1
    assert_allclose(series.values["y"][:99], 3 * np.arange(99), atol=1e-9)
    assert np.isnan(series.matrix(["u", "y"])[100:120]).all()
    assert "20 samples are missing in 1 gap(s); the longest is 20 s, from 100 s" in series.notes


def test_times_that_lost_their_seconds_are_spread(read):
    series = read(export(moments(2024, 2, 13, 8, 0, 30, minutes=0.25), "%d/%m/%Y %H:%M"))
    assert (series.interval, series.time_unit) == (15, "s")
    assert_array_equal(series.values["y"], np.arange(30))


def test_nothing_is_dropped_silently(read):
    series = read(
        ["time (s),y", "0,1", "1,#N/A", "2,3", "2,4", "4,6", "3,5", *(f"{t},1" for t in range(5, 40)), "Sum,19"]
    )
    assert_array_equal(series.values["y"][:5], [1, np.nan, 4, 5, 6])
    for words in ("'Sum' on line 43", "'#N/A'; first on line 3", "rows are sorted", "1 row(s) repeat a time"):
        assert words in " ".join(series.notes)


def test_a_week_from_a_real_historian():
    series = resample(read_export(read_table(record("historian_fic211.csv")), ["FT_211", "FV_211"], TimeOptions()))
    assert (series.when(0), series.interval, series.time_unit) == ("2024-11-21 00:00:00", 1, "min")
    assert (len(series.values["FT_211"]), np.isnan(series.values["FT_211"]).sum()) == (10_080, 93)
    assert series.values["FT_211"][-1] == 102.890357971191
    assert series.notes[0].startswith("FT_211: 93 missing value(s) ('NULL'")
