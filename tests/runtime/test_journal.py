import sqlite3

import numpy as np
import pytest

from supervisor.application.application import parse_application
from supervisor.errors import ApcError
from supervisor.runtime.journal import Journal
from supervisor.runtime.record import Event, Record
from tests.support.cases import example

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
