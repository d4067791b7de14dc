"""Trends and statistics, on journals whose answers can be counted by hand."""

from dataclasses import replace

import numpy as np
import pytest

from supervisor.console.history import History
from supervisor.console.messages import Live
from supervisor.console.statistics import statistics
from supervisor.console.trends import MOST_POINTS, trends
from supervisor.runtime.decision import MvStatus
from supervisor.runtime.record import Event
from tests.support.cases import design, lags, plain
from tests.support.recordings import journal_of, last_of, recorded

MINUTE = 60 * 10**9


@pytest.fixture(scope="module")
def template():
    return recorded(design(plain(lags([[1.0]]), kind="central", horizon=10, moves=2)), 1)[-1]


def cycle(template, minute, phase="control", **columns):
    columns = template.columns | {name: np.array([value], dtype=float) for name, value in columns.items()}
    facts = template.facts | {"phase": phase, "solve_ms": 2.0}
    return replace(template, time_ns=minute * MINUTE, columns=columns, facts=facts)


def test_a_week_is_thinned_without_losing_a_spike(template, tmp_path):
    spikes = {1234: 9.0, 7001: -5.0}
    records = [cycle(template, minute, cv_value=spikes.get(minute, 0.0)) for minute in range(10_080)]
    history = History(journal_of(tmp_path, records))
    for _ in ("read", "kept"):
        found = trends(history, Live(records[-1], None), ["y1"], 168)
        values, ago = found["variables"][0]["history"]["value"], found["ago"]
        assert len(values) == len(ago) <= MOST_POINTS and (np.diff(ago) >= 0).all() and ago[-1] == 0
        assert (values.max(), values.min()) == (9, -5)
        assert ago[values.argmax()] == pytest.approx(1234 - 10_079, abs=64)
    journal_of(tmp_path, [cycle(template, 10_080, cv_value=3.0)])
    assert trends(history, Live(records[-1], None), ["y1"], 168)["variables"][0]["history"]["value"][-1] == 3


def test_a_stop_a_failed_cycle_and_a_bad_reading_are_gaps(template, tmp_path):
    records = [
        cycle(template, minute, cv_value=minute, cv_quality=2 * (minute == 1)) for minute in (0, 1, 2, 30, 31, 32)
    ]
    records[4] = replace(records[4], columns={}, facts=records[4].facts | {"outcome": "link failed"})
    found = trends(History(journal_of(tmp_path, records)), Live(records[-1], None), ["y1"], 1)
    assert found["ago"].tolist() == [-32, -31, -30, -30, -2, -1, 0]
    np.testing.assert_equal(found["variables"][0]["history"]["value"], [0, np.nan, 2, np.nan, 30, np.nan, 32])


def test_the_future_is_what_the_plant_does_with_the_plan(tmp_path):
    """A lag of 5 with one move: y = u·(1 − exp(−t/5))."""
    records = recorded(design(plain(lags([[1.0]]), kind="central", horizon=10, moves=1), {"y1.setpoint": 1}), 1e-9)
    live = Live(records[-1], last_of(records).decision)
    found = trends(History(journal_of(tmp_path, records)), live, ["u1", "y1"], 1)
    mv, cv = found["variables"]
    assert mv["future"] == pytest.approx([records[-1].columns["mv_setpoint"][0]] * 11)
    assert cv["future"] == pytest.approx(mv["future"][0] * (1 - np.exp(-found["ahead"] / 5)))
    assert not cv["free"].any()


def test_time_that_the_service_was_down_counts_against_it(template, tmp_path):
    """Of 200 minutes: 100 in control, 40 of them at the high limit; 50 down; and 50 in standby."""
    records = [cycle(template, minute, mv_status=MvStatus.AT_HIGH * (minute < 40)) for minute in range(100)]
    records += [cycle(template, minute, "standby", mv_setpoint=np.nan) for minute in range(150, 200)]
    history = History(journal_of(tmp_path, records))
    found = statistics(history, template.application, 24)
    assert (found["cycles"], found["missed"], found["service_factor"]) == (150, 50, 0.5)
    assert found["mvs"]["u1"] == pytest.approx({"at_low": 0, "at_high": 40 / 150, "wound_up": 0, "out": 50 / 150})
    assert found["cycle_ms"]["median"] == 2
    assert statistics(history, template.application, 1)["missed"] == 10


def test_events_come_newest_first_in_pages(template, tmp_path):
    events = Event("alarm", "up"), Event("change", "down", "operator")
    history = History(journal_of(tmp_path, [replace(cycle(template, minute), events=events) for minute in range(3)]))
    assert [(each["cycle"], each["text"]) for each in history.events(3)] == [
        (3, "down"),
        (3, "up"),
        (2, "down"),
        (2, "up"),
    ]
    assert [(each["cycle"], each["who"]) for each in history.events(9, before=2, kind="change")] == [(1, "operator")]
