"""The console's queries on the journal.

A long period is read in chunks of cycles, each boiled down once and kept, so that only the newest is read again.
"""

import json
import math
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.runtime.decision import CvStatus, MvStatus
from supervisor.runtime.journal import Journal

CHUNK = 32
MOST_CYCLES = 130_000  # a week at five seconds
_MOST_CHUNKS_KEPT = 4200

# The column behind each line of a trend.
LINES = {
    "mv": {"value": "mv_readback", "target": "mv_target", "low": "mv_low", "high": "mv_high"},
    "cv": {"value": "cv_value", "setpoint": "cv_setpoint", "target": "cv_target", "low": "cv_low", "high": "cv_high"},
    "dv": {"value": "dv_value"},
}


@dataclass(frozen=True)
class Layout:
    """Where one configuration keeps things."""

    columns: dict[str, slice]
    places: dict[str, tuple[str, int]]  # each variable's kind, and its position among that kind


@dataclass(frozen=True)
class Stretch:
    """Consecutive cycles of one configuration. A boiled-down one has two rows: each line's extremes, in order."""

    layout: Layout
    ids: Floats
    seconds: Floats
    lines: dict[str, Floats]  # rows × variables
    tallies: dict[tuple[str, str], Floats]  # the cycles that each variable of a kind spent in a condition
    outcomes: Counter[str]  # a good cycle counts as its phase
    cycle_ms: Floats
    seconds_between: Floats  # from each cycle to the next

    def line(self, name: str, line: str) -> Floats:
        kind, index = self.layout.places.get(name, ("", 0))
        column = LINES.get(kind, {}).get(line)
        return self.lines[column][:, index] if column in self.lines else np.full(len(self.ids), np.nan)


class History:
    """For one thread at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = 0
        self._layouts: dict[int, Layout] = {}
        self._chunks: dict[int, list[Stretch]] = {}

    def stretches(self, seconds: float, interval: float, most_rows: int) -> list[Stretch]:
        """The `seconds` of plant time up to the newest cycle: every cycle, or chunks if there are over `most_rows`."""
        with Journal(self.path) as journal:
            if self._file != (file := self.path.stat().st_ino):  # a damaged journal is replaced by a new one
                self._file, self._layouts, self._chunks = file, {}, {}
            first, last = _span(journal, seconds, interval)
            if last - first < most_rows:
                return list(self._read(journal, first, last))
            found = []
            for start in range(first - first % CHUNK, last + 1, CHUNK):
                span = max(start, first), min(start + CHUNK - 1, last)
                whole = span == (start, start + CHUNK - 1)
                if not whole or (chunk := self._chunks.get(start)) is None:
                    chunk = [_boiled_down(stretch) for stretch in self._read(journal, *span)]
                if whole:
                    self._chunks[start] = chunk
                found += chunk
            for start in sorted(self._chunks)[:-_MOST_CHUNKS_KEPT]:
                del self._chunks[start]
            return found

    def span(self, seconds: float, interval: float) -> tuple[int, int]:
        with Journal(self.path) as journal:
            return _span(journal, seconds, interval)

    def events(self, limit: int, before: int | None = None, kind: str = "") -> list[dict[str, Any]]:
        """The newest first. A page never ends in the middle of a cycle, so `before` can be its last one."""
        query = """
            SELECT cycle, time_ns / 1e9, kind, text, who FROM events JOIN cycles ON cycles.id = cycle
            WHERE cycle < :before AND :kind IN (kind, '') AND cycle >= (SELECT min(cycle) FROM (
                SELECT cycle FROM events WHERE cycle < :before AND :kind IN (kind, '') ORDER BY cycle DESC LIMIT :limit
            )) ORDER BY cycle DESC, events.rowid DESC
        """
        with Journal(self.path) as journal:
            rows = journal.database.execute(query, {"before": before or 2**62, "limit": limit, "kind": kind})
            return [dict(zip(("cycle", "time", "kind", "text", "who"), row, strict=True)) for row in rows]

    def _read(self, journal: Journal, first: int, last: int) -> Iterator[Stretch]:
        query = "SELECT configuration, id, time_ns, facts, columns FROM cycles WHERE id BETWEEN ? AND ? ORDER BY id"
        for configuration, rows in groupby(journal.database.execute(query, [first, last]), lambda row: row[0]):
            if configuration not in self._layouts:
                self._layouts[configuration] = _layout(journal, configuration)
            yield _stretch(self._layouts[configuration], list(rows))


def _span(journal: Journal, seconds: float, interval: float) -> tuple[int, int]:
    """It begins with the cycle before the period, so that a stop at its start is seen."""
    oldest, last = journal.span()
    query = "SELECT id FROM cycles WHERE time_ns >= (SELECT time_ns FROM cycles WHERE id = ?) - ? ORDER BY time_ns"
    (first,) = journal.database.execute(f"{query} LIMIT 1", [last, round(1e9 * seconds)]).fetchone() or (0,)
    return max(first - 1, oldest, last - min(math.ceil(seconds / interval), MOST_CYCLES)), last


def _layout(journal: Journal, configuration: int) -> Layout:
    query = "SELECT application, layout FROM configurations WHERE id = ?"
    packed, layout = journal.database.execute(query, [configuration]).fetchone()
    application, lengths = json.loads(zlib.decompress(packed)), json.loads(layout)
    ends = np.cumsum(list(lengths.values()), dtype=int).tolist()
    return Layout(
        {name: slice(end - length, end) for (name, length), end in zip(lengths.items(), ends, strict=True)},
        {name: (kind, index) for kind in LINES for index, name in enumerate(application.get(f"{kind}s", {}))},
    )


def _stretch(layout: Layout, rows: Sequence[Any]) -> Stretch:
    _, ids, times, texts, packed = zip(*rows, strict=True)
    table = np.frombuffer(b"".join(packed), "<f8").reshape(len(rows), len(packed[0]) // 8)
    columns = {name: table[:, where] for name, where in layout.columns.items()}
    facts, seconds = [json.loads(text) for text in texts], np.array(times) / 1e9
    lines = {name: columns[name] for kind in LINES.values() for name in kind.values() if name in columns}
    for kind, names in LINES.items():
        if names["value"] in lines:  # a bad reading is a gap
            lines[names["value"]] = np.where(columns[f"{kind}_quality"] == 0, lines[names["value"]], np.nan)
    return Stretch(
        layout,
        np.array(ids, dtype=float),
        seconds,
        lines,
        _tallies(columns),
        Counter(each["phase"] if each["outcome"] == "ok" else "failed" for each in facts),
        np.array([cycle_ms(each) for each in facts]),
        np.diff(seconds),
    )


def cycle_ms(facts: Any) -> float:
    return float(sum(facts.get(part, 0.0) for part in ("read_ms", "solve_ms", "write_ms")))


def _tallies(columns: dict[str, Floats]) -> dict[tuple[str, str], Floats]:
    if not columns:
        return {}
    mv, cv, value, low, high = (columns[name] for name in ("mv_status", "cv_status", "cv_value", "cv_low", "cv_high"))
    out = np.isin(cv, [CvStatus.LOST, CvStatus.OFF])
    conditions = {
        ("mv", "at_low"): (mv == MvStatus.AT_LOW) | at_limit(columns["mv_target"], columns["mv_low"]),
        ("mv", "at_high"): (mv == MvStatus.AT_HIGH) | at_limit(columns["mv_target"], columns["mv_high"]),
        ("mv", "wound_up"): np.isin(mv, [MvStatus.WOUND_LOW, MvStatus.WOUND_HIGH]),
        ("mv", "out"): np.isnan(columns["mv_setpoint"]),
        ("cv", "at_low"): at_limit(columns["cv_target"], low),
        ("cv", "at_high"): at_limit(columns["cv_target"], high),
        ("cv", "outside"): ~out & (cv != CvStatus.ON_MODEL) & outside(value, low, high),
        ("cv", "out"): out,
    }
    return {key: met.sum(axis=0) for key, met in conditions.items()}


def at_limit(values: Floats, limits: Floats) -> Bools:
    return np.asarray(np.isclose(values, limits, rtol=1e-6, atol=1e-9))


def outside(values: Floats, low: Floats, high: Floats) -> Bools:
    """By more than a display shows."""
    return np.asarray(np.abs(values - values.clip(low, high)) > 1e-3 * np.abs(values) + 1e-9)


def _boiled_down(stretch: Stretch) -> Stretch:
    lines = {name: extremes(values) for name, values in stretch.lines.items()}
    return replace(stretch, ids=stretch.ids[[0, -1]], seconds=stretch.seconds[[0, -1]], lines=lines)


def extremes(values: Floats) -> Floats:
    """Each column's least and greatest value in the order that they came, so that no spike is lost."""
    missing = np.isnan(values)
    rows = np.sort([np.where(missing, np.inf, values).argmin(0), np.where(missing, -np.inf, values).argmax(0)], axis=0)
    return np.take_along_axis(values, rows, axis=0)
