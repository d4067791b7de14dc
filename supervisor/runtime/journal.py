"""The local record of every cycle: one SQLite file with a size cap."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from supervisor.application.application import Application, parse_application
from supervisor.errors import ApcError
from supervisor.runtime.record import Event, Record

FORMAT = 1
FILE_NAME = "journal.sqlite"

_SCHEMA = f"""
BEGIN;
-- layout is JSON: each column's name and length, in the order that cycles.columns packs them as little-endian doubles
CREATE TABLE configurations (id INTEGER PRIMARY KEY AUTOINCREMENT, application BLOB NOT NULL, layout TEXT NOT NULL);
CREATE TABLE cycles (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time_ns INTEGER NOT NULL, configuration INTEGER NOT NULL,
    facts TEXT NOT NULL, columns BLOB NOT NULL, checkpoint BLOB
);
CREATE INDEX cycles_by_time ON cycles (time_ns);
CREATE TABLE events (cycle INTEGER NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL, who TEXT NOT NULL);
CREATE INDEX events_by_cycle ON events (cycle);
CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Journal:
    """One connection, for one thread. Readers never block the writer."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        try:
            self.database = sqlite3.connect(f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}", uri=True)
            version = self._scalar("PRAGMA user_version")
            if version == 0 and create:
                self.database.executescript(f"PRAGMA journal_mode = WAL; {_SCHEMA}")
            elif version != FORMAT:
                raise ApcError(f"{path} has journal format {version}, and this release reads format {FORMAT}")
            self.database.execute("PRAGMA synchronous = NORMAL")
        except sqlite3.Error as error:
            raise ApcError(f"cannot open the journal {path}: {error}") from error
        self._configuration = lru_cache(maxsize=8)(self._read_configuration)
        self._written: dict[str, tuple[Application, int]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    def append(self, records: Sequence[Record]) -> None:
        try:
            with self.database:
                for record in records:
                    self._insert(record)
        except sqlite3.Error:
            self._written.clear()  # those rows may have been rolled back
            raise

    def trim(self, max_bytes: float) -> None:
        """Drops the oldest cycles. Their pages are reused, so the file stops growing."""
        most_pages = max_bytes / self._scalar("PRAGMA page_size")
        while self._scalar("PRAGMA page_count") - self._scalar("PRAGMA freelist_count") > most_pages:
            first, last = self.span()
            if first >= last:
                return
            kept = first + (last - first) // 50 + 1
            with self.database:
                self.database.execute("DELETE FROM cycles WHERE id < ?", [kept])
                self.database.execute("DELETE FROM events WHERE cycle < ?", [kept])
                self.database.execute("DELETE FROM configurations WHERE id NOT IN (SELECT configuration FROM cycles)")
            self._written.clear()

    def span(self) -> tuple[int, int]:
        """The ids of the first and last cycles; both 0 if there are none."""
        return self._scalar("SELECT min(id) FROM cycles") or 0, self._scalar("SELECT max(id) FROM cycles") or 0

    def records(self, after: int = 0, limit: int = -1) -> Iterator[Record]:
        query = (
            "SELECT id, time_ns, configuration, facts, columns, checkpoint FROM cycles WHERE id > ? ORDER BY id LIMIT ?"
        )
        for cycle, time_ns, configuration, facts, packed, checkpoint in self.database.execute(query, [after, limit]):
            application, layout = self._configuration(configuration)
            pieces = np.split(np.frombuffer(packed, "<f8"), np.cumsum(list(layout.values()), dtype=int))
            events = self.database.execute("SELECT kind, text, who FROM events WHERE cycle = ? ORDER BY rowid", [cycle])
            yield Record(
                time_ns,
                application,
                dict(zip(layout, pieces, strict=False)),
                json.loads(facts),
                tuple(Event(*row) for row in events),
                checkpoint and _unpacked(checkpoint),
                cycle,
            )

    def counter(self, name: str) -> int:
        return int(self._scalar("SELECT value FROM counters WHERE name = ?", name) or 0)

    def set_counters(self, **values: int) -> None:
        with self.database:
            self.database.executemany("INSERT OR REPLACE INTO counters VALUES (?, ?)", values.items())

    def _insert(self, record: Record) -> None:
        layout = json.dumps({name: len(values) for name, values in record.columns.items()})
        application, configuration = self._written.get(layout, (None, 0))
        if application is not record.application:
            row = _packed(record.application.as_data()), layout
            configuration = self.database.execute("INSERT INTO configurations VALUES (NULL, ?, ?)", row).lastrowid or 0
            self._written[layout] = record.application, configuration
        columns = b"".join(values.astype("<f8").tobytes() for values in record.columns.values())
        checkpoint = record.checkpoint and _packed(record.checkpoint)
        values = record.time_ns, configuration, json.dumps(record.facts), columns, checkpoint
        cycle = self.database.execute("INSERT INTO cycles VALUES (NULL, ?, ?, ?, ?, ?)", values).lastrowid
        events = [(cycle, event.kind, event.text, event.who) for event in record.events]
        self.database.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", events)

    def _read_configuration(self, configuration: int) -> tuple[Application, dict[str, int]]:
        query = "SELECT application, layout FROM configurations WHERE id = ?"
        application, layout = self.database.execute(query, [configuration]).fetchone()
        return parse_application(_unpacked(application)), json.loads(layout)

    def _scalar(self, query: str, *parameters: object) -> Any:
        row = self.database.execute(query, parameters).fetchone()
        return row and row[0]


def _packed(value: Any) -> bytes:
    return zlib.compress(json.dumps(value).encode())


def _unpacked(blob: bytes) -> Any:
    return json.loads(zlib.decompress(blob))
