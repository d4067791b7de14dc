"""The local record of every cycle: one SQLite file with a size cap."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from supervisor.application.application import Application, parse_application
from supervisor.errors import ApcError
from supervisor.runtime.record import Event, Record

FORMAT = 1
FILE_NAME = "journal.sqlite"
_PAGE = 50  # cycles read at a time; an open read keeps the write-ahead log from being reused
_LARGEST_IDLE_LOG = 8_000_000  # bytes
_UNFIT = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_READONLY", "SQLITE_ERROR", "SQLITE_CONSTRAINT")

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


class JournalError(ApcError):
    """`unfit` means that the file is at fault, and not a passing state such as a full disk or a lock."""

    def __init__(self, message: str, unfit: bool) -> None:
        super().__init__(message)
        self.unfit = unfit


def find(path: Path) -> Path:
    """The journal's file, given either that or its state directory."""
    return path / FILE_NAME if path.is_dir() else path


class Journal:
    """One connection, for one thread. Readers never block the writer. Cycle ids rise by one and are never reused."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        self.unreadable: set[int] = set()  # cycles that `records` had to skip
        self._configuration = lru_cache(maxsize=8)(self._read_configuration)
        self._written: dict[str, tuple[Application, int]] = {}
        with self._failures("open"):
            self.database = sqlite3.connect(f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}", uri=True)
            self._inode = _inode(path)
            try:
                self._prepare(create)
            except Exception:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    @property
    def moved(self) -> bool:
        """Whether the file has been set aside or deleted since it was opened."""
        return _inode(self.path) != self._inode

    def append(self, records: Sequence[Record]) -> None:
        """All of them, or none."""
        try:
            with self._failures("write"), self.database:
                for record in records:
                    self._insert(record)
        except Exception:
            self._written.clear()  # those rows were rolled back
            raise

    def trim(self, max_bytes: float) -> None:
        """Drops the oldest cycles, a fiftieth at a time. Their pages are reused, so the file stops growing."""
        with self._failures("write"):
            most_pages = max_bytes / self._scalar("PRAGMA page_size")
            while self._scalar("PRAGMA page_count") - self._scalar("PRAGMA freelist_count") > most_pages:
                first, last = self.span()
                if first >= last:
                    return
                kept = first + (last - first) // 50 + 1
                self._written.clear()
                with self.database:
                    used = self.database.execute("SELECT DISTINCT configuration FROM cycles WHERE id < ?", [kept])
                    candidates = used.fetchall()
                    self.database.execute("DELETE FROM cycles WHERE id < ?", [kept])
                    self.database.execute("DELETE FROM events WHERE cycle < ?", [kept])
                    unused = "id = ?1 AND NOT EXISTS (SELECT 1 FROM cycles WHERE configuration = ?1)"
                    self.database.executemany(f"DELETE FROM configurations WHERE {unused}", candidates)

    def span(self) -> tuple[int, int]:
        """The ids of the first and last cycles; both 0 if there are none."""
        try:
            first = self._scalar("SELECT min(id) FROM cycles")
        except JournalError:  # damage to the oldest cycles must not hide the others
            first = self._scalar("SELECT min(id + 0) FROM cycles INDEXED BY cycles_by_time WHERE time_ns >= 0")
        return first or 0, self._scalar("SELECT max(id) FROM cycles") or 0

    def first_at(self, time_ns: int) -> int:
        """The id of the earliest cycle at or after this time; one past the last if there is none."""
        found = self._scalar("SELECT id FROM cycles WHERE time_ns >= ? ORDER BY time_ns LIMIT 1", time_ns)
        return int(found or self.span()[1] + 1)

    def records(self, after: int = 0, limit: int = -1) -> Iterator[Record]:
        """In order, up to the one that was last when it began. Damaged ones are skipped, and noted in `unreadable`."""
        first, last = self.span()
        start = max(after + 1, first)
        while limit and start <= last:
            stop = min(start + (min(limit, _PAGE) if limit > 0 else _PAGE), last + 1)
            page = self._page(start, stop)
            yield from page
            start, limit = stop, limit - len(page)

    def counter(self, name: str, default: int = 0) -> int:
        value = self._scalar("SELECT value FROM counters WHERE name = ?", name)
        return default if value is None else int(value)

    def set_counters(self, **values: int) -> None:
        with self._failures("write"), self.database:
            self.database.executemany("INSERT OR REPLACE INTO counters VALUES (?, ?)", values.items())

    def _prepare(self, create: bool) -> None:
        version = self.database.execute("PRAGMA user_version").fetchone()[0]
        if version == 0 and create and not self.database.execute("SELECT 1 FROM sqlite_master").fetchall():
            self.database.executescript(f"PRAGMA journal_mode = WAL; {_SCHEMA}")
        elif version != FORMAT:
            problem = f"has journal format {version}, and this release reads format {FORMAT}"
            raise JournalError(f"{self.path} {problem if version else 'is not a journal'}", unfit=True)
        self.database.execute("PRAGMA synchronous = NORMAL")
        self.database.execute(f"PRAGMA journal_size_limit = {_LARGEST_IDLE_LOG}")

    def _insert(self, record: Record) -> None:
        layout = json.dumps({name: len(values) for name, values in record.columns.items()})
        application, configuration = self._written.get(layout, (None, 0))
        if application is not record.application and application != record.application:
            row = _packed(record.application.as_data()), layout
            configuration = self.database.execute("INSERT INTO configurations VALUES (NULL, ?, ?)", row).lastrowid or 0
        self._written[layout] = record.application, configuration
        columns = b"".join(values.astype("<f8").tobytes() for values in record.columns.values())
        checkpoint = record.checkpoint and _packed(record.checkpoint)
        values = record.time_ns, configuration, json.dumps(record.facts), columns, checkpoint
        cycle = self.database.execute("INSERT INTO cycles VALUES (NULL, ?, ?, ?, ?, ?)", values).lastrowid
        events = [(cycle, event.kind, _storable(event.text), _storable(event.who)) for event in record.events]
        self.database.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", events)

    def _page(self, start: int, stop: int) -> list[Record]:
        query = "SELECT id, time_ns, configuration, facts, columns, checkpoint FROM cycles WHERE id >= ? AND id < ?"
        try:
            with self._failures("read"):
                rows = self.database.execute(f"{query} ORDER BY id", [start, stop]).fetchall()
                return [self._decoded(*row) for row in rows]
        except (ApcError, ValueError, TypeError, zlib.error) as error:
            if isinstance(error, JournalError) and not error.unfit:
                raise
        if stop - start > 1:
            return [record for cycle in range(start, stop) for record in self._page(cycle, cycle + 1)]
        self.unreadable.add(start)
        return []

    def _decoded(self, cycle: int, time_ns: int, configuration: int, facts: str, packed: bytes, state: bytes) -> Record:
        application, layout = self._configuration(configuration)
        values = np.frombuffer(packed, "<f8").reshape(sum(layout.values()))
        columns = dict(zip(layout, np.split(values, np.cumsum(list(layout.values()), dtype=int)), strict=False))
        rows = self.database.execute("SELECT kind, text, who FROM events WHERE cycle = ? ORDER BY rowid", [cycle])
        events = tuple(Event(*row) for row in rows)
        return Record(time_ns, application, columns, json.loads(facts), events, state and _unpacked(state), cycle)

    def _read_configuration(self, configuration: int) -> tuple[Application, dict[str, int]]:
        query = "SELECT application, layout FROM configurations WHERE id = ?"
        application, layout = self.database.execute(query, [configuration]).fetchone()
        return parse_application(_unpacked(application)), json.loads(layout)

    def _scalar(self, query: str, *parameters: object) -> Any:
        with self._failures("read"):
            row = self.database.execute(query, parameters).fetchone()
        return row and row[0]

    @contextmanager
    def _failures(self, action: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")  # it has none for garbled text
            unfit = name.startswith(_UNFIT) or (name.startswith("SQLITE_CANTOPEN") and _barred(self.path))
            raise JournalError(f"cannot {action} the journal {self.path}: {error}", unfit) from error


def files_of(path: Path) -> list[Path]:
    """Those that exist of the journal's write-ahead log, that log's index, and the journal itself."""
    return [file for suffix in ("-wal", "-shm", "") if _inode(file := path.with_name(path.name + suffix))]


def _barred(path: Path) -> bool:
    """A sound journal cannot be opened either, on a full disk."""
    return any(file.is_dir() or not os.access(file, os.R_OK | os.W_OK) for file in files_of(path))


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _packed(value: Any) -> bytes:
    return zlib.compress(json.dumps(value).encode())


def _unpacked(blob: bytes) -> Any:
    return json.loads(zlib.decompress(blob))
