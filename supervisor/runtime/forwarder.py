"""Copies the journal to InfluxDB from a saved position, so that an outage loses nothing."""

import logging
import sqlite3
import threading
import time
from pathlib import Path
from typing import Self

from connectors.influx import InfluxWriter, UnavailableError
from supervisor.runtime.journal import Journal
from supervisor.runtime.points import lines_of

_log = logging.getLogger(__name__)
_LINES_PER_BATCH = 2000
_POLL, _LONGEST_BACKOFF, _TIME_TO_DRAIN = 0.5, 30.0, 5.0


class Forwarder:
    def __init__(self, journal: Path, writer: InfluxWriter) -> None:
        self._path, self._writer = journal, writer
        self.trouble = ""
        self.backlog = 0  # cycles
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="forwarder", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """What cannot be sent in a few seconds waits in the journal for the next start."""
        self._stopping.set()
        self._thread.join(_TIME_TO_DRAIN)

    def forward(self, journal: Journal) -> bool:
        """Sends one batch, and returns whether more is waiting."""
        position = journal.counter("forwarded")
        self.backlog = journal.span()[1] - position
        lines: list[str] = []
        for record in list(journal.records(after=position, limit=200)):
            lines += lines_of(record)
            position = record.id
            if len(lines) >= _LINES_PER_BATCH:
                break
            time.sleep(0)  # lets the control cycle have the interpreter
        if lines:
            if refusals := self._writer.write(lines):
                _log.warning("InfluxDB refused %d points: %s", len(refusals), refusals[0])
            journal.set_counters(forwarded=position, refused=journal.counter("refused") + len(refusals))
            self.backlog = journal.span()[1] - position
        return bool(lines) and self.backlog > 0

    def _run(self) -> None:
        wait, stopping = 0.0, False
        with Journal(self._path) as journal:
            while not stopping:
                stopping = self._stopping.wait(wait)
                try:
                    while self.forward(journal):
                        self.trouble = ""
                    wait, self.trouble = _POLL, ""
                except (UnavailableError, sqlite3.Error) as error:
                    self.trouble = f"InfluxDB: {error}; the cycles wait in the journal"
                    wait = max(min(2 * wait + _POLL, _LONGEST_BACKOFF), getattr(error, "retry_after", 0.0))
        self._writer.close()
