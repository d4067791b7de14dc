"""The journal as CSV, a row for each cycle."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from supervisor.runtime.journal import Journal
from supervisor.runtime.record import Record
from supervisor.runtime.replay import records_between
from supervisor.spreadsheet import as_text

_FIRST_COLUMNS = ["time", "cycle", "phase", "outcome", "events"]
_PLAIN = {"mv_readback", "cv_value", "dv_value"}  # these go by the variable's name alone
_ROWS_AT_ONCE = 500


def csv_pieces(path: Path, first: int, last: int) -> Iterator[str]:
    """The journal is closed between pieces, so a slow reader holds nothing up."""
    with Journal(path) as journal:
        query = "SELECT min(id) FROM cycles WHERE id BETWEEN ? AND ? GROUP BY configuration ORDER BY 1"
        starts = journal.database.execute(query, [first, last]).fetchall()
        names = dict.fromkeys(name for (at,) in starts for each in journal.records(at - 1, 1) for name in _values(each))
    yield _lines([[*_FIRST_COLUMNS, *(as_text(f"{name}{suffix}") for name, suffix in names)]])
    for start in range(first, last + 1, _ROWS_AT_ONCE):
        with Journal(path) as journal:
            records = list(records_between(journal, start, min(start + _ROWS_AT_ONCE - 1, last)))
        yield _lines(_row(record, names) for record in records)


def iso_time(time_ns: float) -> str:
    return datetime.fromtimestamp(time_ns / 1e9, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _values(record: Record) -> dict[tuple[str, str], float]:
    found: dict[tuple[str, str], float] = {}
    for column in sorted(record.columns, key=lambda column: column not in _PLAIN):
        kind, _, field = column.partition("_")
        names, values = getattr(record.application, f"{kind}s", ()), record.columns[column].tolist()
        if len(names) == len(values):
            suffix = "" if column in _PLAIN else f".{field}"
            found |= {(name, suffix): value for name, value in zip(names, values, strict=True)}
    return found


def _row(record: Record, names: Iterable[tuple[str, str]]) -> list[Any]:
    values, facts = _values(record), record.facts
    events = "; ".join(f"{each.kind}: {each.text}" + f" ({each.who})" * bool(each.who) for each in record.events)
    numbers = (value if math.isfinite(value := values.get(name, math.nan)) else "" for name in names)
    return [iso_time(record.time_ns), record.id, facts["phase"], facts["outcome"], as_text(events), *numbers]


def _lines(rows: Iterable[list[Any]]) -> str:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()
