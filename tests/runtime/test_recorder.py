import resource
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from supervisor.runtime import recorder as module
from supervisor.runtime.recorder import Recorder
from tests.support.journals import damage, filled, record, ticks_in
from tests.support.processes import wait_for


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database:
        database.execute(statement)


SPOILERS = {
    "not a database": lambda path: path.write_bytes(b"minutes of the meeting\n" * 500),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:6000]),
    "damaged": lambda path: damage(path, b'{"tick": 200}'),
    "from a later release": lambda path: execute(path, "PRAGMA user_version = 99"),
    "someone else's database": lambda path: execute(path, "PRAGMA user_version = 0"),
    # Byte 18 is the version needed to write. Unlike a file's mode, it also stops root.
    "read-only": lambda path: path.write_bytes((content := path.read_bytes())[:18] + b"\x09" + content[19:]),
}


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
def test_a_journal_that_cannot_be_used_is_set_aside_untouched(tmp_path, spoil):
    path = filled(tmp_path / "journal.sqlite", range(1, 201))
    spoil(path)
    before = path.read_bytes()
    with Recorder(path, 1e9) as recorder:
        recorder.record(record(201))
    (kept,) = tmp_path.glob("set-aside-*/journal.sqlite")
    assert kept.read_bytes() == before
    assert (ticks_in(path), recorder.lost) == ([201], 0)
    (alarm,) = recorder.alarms
    assert f"moved to {kept.parent.name}" in alarm


def test_something_else_in_the_journals_place_is_set_aside(tmp_path):
    (tmp_path / "journal").mkdir()
    with Recorder(tmp_path / "journal", 1e9) as recorder:
        recorder.record(record(1))
    assert (ticks_in(recorder.path), len(list(tmp_path.glob("set-aside-*/journal/")))) == ([1], 1)


def test_a_state_directory_that_cannot_be_made_is_an_alarm_until_it_can(tmp_path):
    (tmp_path / "state").write_text("in the way")
    with Recorder(tmp_path / "state" / "app" / "journal", 1e9) as recorder:
        recorder.record(record(1))
        assert "Not a directory" in wait_for(lambda: recorder.alarms, "the alarm")[0]
        (tmp_path / "state").unlink()
        wait_for(lambda: not recorder.alarms, "the alarm to clear")
    assert ticks_in(recorder.path) == [1]


@contextmanager
def no_room():
    """No file can be written past its first byte, which is the nearest to a full disk without mounting one."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_on_a_full_disk_cycles_wait_in_memory_and_the_rest_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "MOST_WAITING", 3)
    path = filled(tmp_path / "journal", [1])
    with Recorder(path, 1e9) as recorder:
        with no_room():
            for number in range(2, 7):
                recorder.record(record(number))
                wait_for(lambda: recorder.alarms, "the alarm")
            alarms = recorder.alarms
        assert "the journal" in alarms[0]
        assert alarms[1:] == ["cycles are being lost before they reach the journal"]
    assert ticks_in(path) == [1, 2, 3, 4]
    assert recorder.alarms == ["2 cycles since the start are missing from the journal"]
    assert not list(tmp_path.glob("set-aside-*"))


def test_a_record_that_cannot_be_stored_holds_up_no_other(tmp_path):
    with Recorder(tmp_path / "journal", 1e9) as recorder:
        for each in [record(1), replace(record(2), facts={"tick": object()}), record(3)]:
            recorder.record(each)
    assert (ticks_in(recorder.path), recorder.lost) == ([1, 3], 1)
