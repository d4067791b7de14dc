import numpy as np

from connectors.influx import InfluxWriter
from supervisor.runtime.forwarder import Forwarder
from supervisor.runtime.journal import Journal
from supervisor.runtime.recorder import Recorder
from tests.support.journals import NAME, damage, filled, record
from tests.support.processes import wait_for


def forwarder_of(path, url):
    return Forwarder(path, InfluxWriter(url, "apc", "plant", "secret"))


def ticks(influx):
    return [row["tick"] for row in influx.query("select tick from apc_cycle")]


def test_an_outage_and_a_restart_during_it_lose_nothing(tmp_path, influx):
    path = filled(tmp_path / "journal", [1])
    with forwarder_of(path, influx.url) as forwarder:
        wait_for(lambda: ticks(influx) == [1] and not forwarder.backlog, "the first cycle to be acknowledged")
        influx.stop()
        filled(path, [2, 3])
        wait_for(lambda: forwarder.alarms and forwarder.backlog == 2, "the alarm")
        assert forwarder.alarms == [f"InfluxDB at {influx.url} cannot be reached; the cycles wait in the journal"]
    influx.start()
    with forwarder_of(path, influx.url) as forwarder:
        wait_for(lambda: len(ticks(influx)) == 3 and not forwarder.backlog, "the backlog")
    rows = influx.query("select * from apc_cv")
    assert [(row["variable"], row["value"]) for row in rows] == [(NAME, 1), (NAME, None), (NAME, 3)]
    assert [row["text"] for row in influx.query("select * from apc_event")] == [NAME] * 3
    assert (forwarder.alarms, forwarder.dropped) == ([], 0)


def test_refused_points_are_counted_and_hold_nothing_up(tmp_path, influx, caplog):
    InfluxWriter(influx.url, "apc").write(['apc_cv value="text" 1'])
    path = filled(tmp_path / "journal", [1, 2, 3])
    with forwarder_of(path, influx.url) as forwarder:
        wait_for(lambda: forwarder.refused, "the refusal")
    assert ticks(influx) == [1, 2, 3]
    assert (forwarder.refused, forwarder.backlog) == (2, 0)  # the second cycle has no value to conflict
    assert "refused some points" in forwarder.alarms[0]
    assert "type conflict" in caplog.text


def test_cycles_that_the_cap_drops_unsent_are_counted_and_reported(tmp_path, influx, influx_v2):
    influx_v2.forced += [503] * 1000
    path = filled(tmp_path / "journal", [1])
    with forwarder_of(path, influx_v2.url) as forwarder, Journal(path) as journal:
        wait_for(lambda: forwarder.alarms, "the outage")
        journal.append([record(number, ballast=np.zeros(5000)) for number in range(2, 61)])
        journal.trim(1e6)
        first = journal.span()[0]
        wait_for(lambda: forwarder.dropped == first - 1, "the count")
        assert "the journal is dropping cycles that InfluxDB has not received" in forwarder.alarms
    influx_v2.forced.clear()
    with forwarder_of(path, influx_v2.url) as forwarder:
        wait_for(lambda: forwarder.alarms and not forwarder.backlog, "the report")
    assert 30 < first < 60
    assert ticks(influx) == list(range(first, 61))
    assert forwarder.alarms == [f"{first - 1} cycles in all left the journal before InfluxDB received them"]


def test_a_history_that_was_trimmed_before_there_was_an_influxdb_is_no_loss(tmp_path, influx):
    path = filled(tmp_path / "journal", range(1, 61), ballast=np.zeros(5000))
    with Journal(path) as journal:
        journal.trim(1e6)
    with forwarder_of(path, influx.url) as forwarder:
        wait_for(lambda: ticks(influx), "the cycles")
    assert (forwarder.dropped, forwarder.alarms) == (0, [])


def test_damage_to_the_oldest_cycles_loses_only_those(tmp_path, influx):
    path = filled(tmp_path / "journal", range(1, 201))
    with Journal(path) as journal:
        journal.set_counters(forwarded=0)
    damage(path, b'{"tick": 1}')
    with forwarder_of(path, influx.url) as forwarder:
        wait_for(lambda: forwarder.alarms, "the report")
    assert 0 < forwarder.dropped < 100
    assert ticks(influx) == list(range(forwarder.dropped + 1, 201))


def test_the_backlog_of_a_journal_that_is_replaced_is_still_sent(tmp_path, influx, influx_v2):
    influx_v2.forced += [503] * 1000
    with (
        Recorder(tmp_path / "state" / "journal", 1e9) as recorder,
        forwarder_of(recorder.path, influx_v2.url) as sender,
    ):
        recorder.record(record(1))
        wait_for(lambda: sender.alarms, "the outage")
        (tmp_path / "state").rename(tmp_path / "elsewhere")
        recorder.record(record(2))
        wait_for(recorder.path.exists, "a new journal")
        influx_v2.forced.clear()
        wait_for(lambda: ticks(influx) == [1, 2], "both cycles")
