"""Writes the journal on a thread of its own, so that a slow, full or failing disk never delays control."""

import logging
import math
import os
import threading
import time
from collections import deque
from pathlib import Path
from typing import Self

from supervisor.runtime.journal import Journal, JournalError, files_of
from supervisor.runtime.notices import Notices
from supervisor.runtime.record import Record

_log = logging.getLogger(__name__)
MOST_WAITING = 1000  # cycles held in memory while the journal cannot be written
_RETRY, _TIME_TO_OPEN, _TIME_TO_FINISH = 1.0, 2.0, 10.0
_BETWEEN_SET_ASIDES = 600.0  # or a failing disk would fill with them


class Recorder:
    """Nothing that happens to the journal is raised. It shows in `alarms`."""

    def __init__(self, path: Path, max_bytes: float) -> None:
        self.path, self._max_bytes = path, max_bytes
        self._waiting: deque[Record] = deque()
        self._overflowed = self._unwritable = self._reported = 0  # cycles lost; a count for each thread
        self._failure, self._notices = "", Notices()
        self._journal: Journal | None = None
        self._set_aside_at = -math.inf
        self._wake, self._tried, self._stopping = threading.Event(), threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._tried.wait(_TIME_TO_OPEN)
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._wake.set()
        self._thread.join(_TIME_TO_FINISH)
        if unwritten := len(self._waiting) + self.lost - self._reported:
            _log.warning("%d cycles could not be written to the journal", unwritten)

    @property
    def lost(self) -> int:
        return self._overflowed + self._unwritable

    @property
    def alarms(self) -> list[str]:
        losing = ["cycles are being lost before they reach the journal"] * (self.lost > self._reported)
        return [self._failure] * bool(self._failure) + losing + self._notices.standing()

    def record(self, record: Record) -> None:
        if len(self._waiting) < MOST_WAITING:
            self._waiting.append(record)
        else:
            self._overflowed += 1
        self._wake.set()

    def _run(self) -> None:
        last_try = False
        while not last_try:
            last_try = self._stopping.is_set()
            self._wake.clear()
            try:
                self._write_or_start_afresh()
                self._failure = ""
            except JournalError as error:
                self._failure = str(error)
            except OSError as error:
                self._failure = f"cannot write the journal {self.path}: {error.strerror}"
            self._tried.set()
            if not self._stopping.is_set():
                self._stopping.wait(_RETRY) if self._failure else self._wake.wait()
        self._close()

    def _write_or_start_afresh(self) -> None:
        try:
            self._write()
        except JournalError as error:
            self._close()
            if not (error.unfit and self.path.exists()) or time.monotonic() < self._set_aside_at + _BETWEEN_SET_ASIDES:
                raise
            folder = _set_aside(self.path)
            self._set_aside_at = time.monotonic()
            self._notices.post("set aside", f"{error}; it was moved to {folder.name}, and a new one begun")
            self._write()

    def _write(self) -> None:
        if self._journal and self._journal.moved:
            self._close()
            self._notices.post("moved", f"the journal {self.path} was removed, so a new one was begun")
        if self._journal is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._journal = Journal(self.path, create=True)
            self._journal.counter("forwarded")  # the forwarder could not start if this were damaged
        written = bool(self._waiting)
        while self._waiting:
            try:
                self._journal.append([self._waiting[0]])
            except JournalError:
                raise
            except Exception:  # a fault in this record, which must not hold up the rest
                _log.log(logging.DEBUG if self._unwritable else logging.ERROR, "cannot journal a cycle", exc_info=True)
                self._unwritable, written = self._unwritable + 1, False
            self._waiting.popleft()
            self._journal.trim(self._max_bytes)
        if written and (lost := self.lost) > self._reported:
            self._notices.post("lost", f"{lost} cycles since the start are missing from the journal")
            self._reported = lost

    def _close(self) -> None:
        journal, self._journal = self._journal, None
        if journal:
            journal.close()


def _set_aside(path: Path) -> Path:
    """Into a folder of its own, with its write-ahead log, so that whatever can be read of it still opens."""
    folder = path.parent / time.strftime("set-aside-%Y%m%dT%H%M%SZ", time.gmtime())
    while os.path.lexists(folder):
        folder = folder.with_name(f"{folder.name}+")
    folder.mkdir()
    for file in files_of(path):
        file.rename(folder / file.name)
    return folder
