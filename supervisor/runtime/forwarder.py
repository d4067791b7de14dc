"""Copies the journal to InfluxDB from a saved position, so that an outage loses nothing."""

import logging
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from connectors.influx import InfluxWriter, UnavailableError
from supervisor.runtime.journal import Journal, JournalError
from supervisor.runtime.notices import Notices
from supervisor.runtime.points import lines_of

_log = logging.getLogger(__name__)
_LINES_PER_BATCH = 2000
_POLL, _LONGEST_BACKOFF, _TIME_TO_DRAIN = 0.5, 30.0, 5.0


class Forwarder:
    """Nothing that goes wrong is raised in the service. It shows in `alarms`."""

    def __init__(self, journal: Path, writer: InfluxWriter) -> None:
        self._path, self._writer = journal, writer
        self.backlog = 0  # cycles
        self.dropped = 0  # cycles that left the journal, or were damaged in it, before they were sent
        self.refused = 0  # points
        self._position, self._reported = 0, 0
        self._saved: dict[str, int] = {}
        self._journal: Journal | None = None
        self._failure, self._notices = "", Notices()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="forwarder", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """What cannot be sent in a few seconds waits in the journal for the next start."""
        self._stopping.set()
        self._thread.join(_TIME_TO_DRAIN)

    @property
    def alarms(self) -> list[str]:
        dropping = ["the journal is dropping cycles that InfluxDB has not received"] * (self.dropped > self._reported)
        return [self._failure] * bool(self._failure) + dropping + self._notices.standing()

    def _run(self) -> None:
        backoff, next_try, last_try = 0.0, 0.0, False
        while not last_try:
            last_try = self._stopping.wait(_POLL)
            try:
                self._take_stock()
                if last_try or time.monotonic() >= next_try:
                    while self._send_batch():
                        self._failure = ""
                    self._failure, backoff = "", 0.0
                    if last_try and self._take_stock():  # a journal that has just replaced a damaged one
                        last_try = False
            except UnavailableError as error:
                self._fail(f"InfluxDB at {error}; the cycles wait in the journal", error.detail)
                backoff = min(2 * backoff + _POLL, _LONGEST_BACKOFF)
                next_try = time.monotonic() + max(backoff, error.retry_after)
            except JournalError as error:
                self._fail(f"nothing can be sent to InfluxDB: {error}")
                if self._journal and self._journal.moved:
                    self.dropped, self.backlog = self.dropped + self.backlog, 0
                self._close()
            except Exception as error:  # its text is not shown, because it could quote the token
                self._fail(f"nothing can be sent to InfluxDB: {type(error).__name__}")
        if self.dropped > self._reported:
            _log.warning("%s", self._dropped_text())
        self._close()
        self._writer.close()

    def _take_stock(self) -> bool:
        """Counts what waits and what is gone, also during an outage. Returns whether anything waits."""
        if self._journal and self._journal.moved and self._position >= self._journal.span()[1]:
            self._close()  # only now, so that the backlog of a journal that was set aside is sent first
        if self._journal is None:
            if not self._path.exists():  # the recorder reports that
                return False
            self._open()
        assert self._journal
        first, last = self._journal.span()
        self._advance(max(self._position, first - 1), sent=0)
        self.backlog = max(last - self._position, 0)
        return self.backlog > 0

    def _send_batch(self) -> bool:
        if not self._take_stock():
            return False
        assert self._journal
        lines: list[str] = []
        reached, count = self._position + self.backlog, 0
        for record in self._journal.records(after=self._position):
            lines += lines_of(record)
            count += 1
            if len(lines) >= _LINES_PER_BATCH or record.id >= reached:
                reached = record.id
                break
            time.sleep(0)  # lets the control cycle have the interpreter
        if lines and (reasons := self._writer.write(lines)):
            if not any("refused" in notice for notice in self._notices.standing()):
                _log.warning("InfluxDB refused %d points: %s", len(reasons), reasons[0])
            self.refused += len(reasons)
            self._notices.post("refused", "InfluxDB has refused some points and stored the rest; the log says why")
        self._advance(reached, sent=count)
        if self.dropped > self._reported:
            self._notices.post("dropped", self._dropped_text())
            self._reported = self.dropped
        return True

    def _advance(self, position: int, sent: int) -> None:
        """Ids rise by one, so any that are passed without being sent are cycles lost."""
        assert self._journal
        self.dropped += position - self._position - sent
        self._position = position
        counters = {"forwarded": position, "dropped": self.dropped, "reported": self._reported, "refused": self.refused}
        if counters != self._saved and not self._journal.moved:
            with suppress(JournalError):  # on a full disk it carries on from memory, and a restart sends some twice
                self._journal.set_counters(**counters)
                self._saved = counters

    def _open(self) -> None:
        self._journal = journal = Journal(self._path)
        self._position = journal.counter("forwarded", default=max(journal.span()[0] - 1, 0))
        self.dropped = max(self.dropped, journal.counter("dropped"))
        self._reported = max(self._reported, journal.counter("reported"))
        self.refused = max(self.refused, journal.counter("refused"))
        self._saved = {}

    def _close(self) -> None:
        journal, self._journal = self._journal, None
        if journal:
            journal.close()

    def _fail(self, failure: str, detail: str = "") -> None:
        if detail and failure != self._failure:
            _log.warning("InfluxDB: %s", detail)
        self._failure = failure

    def _dropped_text(self) -> str:
        return f"{self.dropped} cycles in all left the journal before InfluxDB received them"
