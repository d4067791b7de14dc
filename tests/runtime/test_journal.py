import sqlite3

import numpy as np
import pytest

from supervisor.application.application import parse_application
from supervisor.errors import ApcError
from supervisor.runtime.journal import Journal
from supervisor.runtime.record import Event, Record
from tests.support.cases import example
from tests.support.journals import filled

APPLICATION = parse_application(example("marlin-block"))


def test_a_record_reads_back_whole(tmp_path):
    columns, events = {"cv_value": np.array([0.1, np.nan]), "entries": np.zeros(0)}, (Event("change", "'; --", "me"),)
    with Journal(tmp_path / "a?b", create=True) as journal:
        journal.append([Record(5, APPLICATION, columns, {"tick": 3}, events, {"a": 1}), Record(6, APPLICATION, {}, {})])
    with Journal(tmp_path / "a?b") as journal:
        first, second = journal.records()
    np.testing.assert_equal(first.columns, columns)
    assert (first.time_ns, first.facts, first.events, first.checkpoint) == (5, {"tick": 3}, events, {"a": 1})
    assert (first.application, second.columns) == (APPLICATION, {})


def test_the_size_cap_drops_the_oldest_cycles(tmp_path):
    with Journal(tmp_path / "journal", create=True) as journal:
        for number in range(1000):
            journal.append([Record(number, APPLICATION, {"cv_value": np.zeros(1000)}, {})])
            journal.trim(1e6)
        kept = [record.time_ns for record in journal.records()]
    assert kept == list(range(kept[0], 1000))
    assert 0.9e6 < (tmp_path / "journal").stat().st_size < 1.05e6


def test_a_newer_format_is_refused(tmp_path):
    sqlite3.connect(tmp_path / "journal").execute("PRAGMA user_version = 99").connection.close()
    with pytest.raises(ApcError, match="format 99"):
        Journal(tmp_path / "journal", create=True)


def test_records_are_found_by_id_and_by_time(tmp_path):
    with Journal(filled(tmp_path / "journal", range(1, 131))) as journal:
        assert [each.id for each in journal.records(after=10, limit=110)] == list(range(11, 121))
        assert [journal.first_at(int(seconds * 1e9)) for seconds in (0, 7, 7.5, 999)] == [1, 7, 8, 131]


def test_a_cycle_that_cannot_be_decoded_is_skipped_and_noted(tmp_path):
    with Journal(filled(tmp_path / "journal", range(1, 6))) as journal:
        journal.database.execute("UPDATE cycles SET facts = '{' WHERE id = 2")
        journal.database.execute("UPDATE cycles SET columns = x'0000000000000000' WHERE id = 4")
        assert ([each.id for each in journal.records()], journal.unreadable) == ([1, 3, 5], {2, 4})


def test_the_cap_also_drops_configurations_that_no_cycle_uses(tmp_path):
    with Journal(tmp_path / "journal", create=True) as journal:
        for number in range(40):
            application = APPLICATION.revised({"top.setpoint": number // 4})
            journal.append([Record(number, application, {"cv_value": np.zeros(10_000)}, {})])
        journal.trim(1e6)
        kept = {each.application.cvs["top"].setpoint for each in journal.records()}
        assert journal.database.execute("SELECT count(*) FROM configurations").fetchone() == (len(kept),)
        assert (max(kept), len(kept) < 5, journal.unreadable) == (9, True, set())
