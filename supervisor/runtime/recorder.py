"""Writes the journal on a thread of its own, so that a slow or failing disk never delays control."""

import queue
import sqlite3
import threading
from pathlib import Path
from typing import Self

from supervisor.runtime.journal import Journal
from supervisor.runtime.record import Record

_MOST_WAITING = 1000


class Recorder:
    def __init__(self, path: Path, max_bytes: float) -> None:
        self.path, self._max_bytes = path, max_bytes
        self.trouble = ""
        self._waiting: queue.Queue[Record | None] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def __enter__(self) -> Self:
        with Journal(self.path, create=True):
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._waiting.put(None)
        self._thread.join(timeout=10)

    def record(self, record: Record) -> None:
        try:
            self._waiting.put_nowait(record)
        except queue.Full:
            self.trouble = "the journal cannot keep up, and is losing cycles"

    def _run(self) -> None:
        with Journal(self.path) as journal:
            while (record := self._waiting.get()) is not None:
                try:
                    journal.append([record])
                    journal.trim(self._max_bytes)
                    self.trouble = ""
                except sqlite3.Error as error:
                    self.trouble = f"the journal cannot be written: {error}"
