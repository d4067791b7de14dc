"""A journalled cycle as InfluxDB points. This is a stored format: docs/history.md describes it."""

import math
from collections.abc import Iterator
from typing import Any

from connectors.influx import line
from supervisor.runtime.record import Record

SCHEMA = 1
_LONGEST_TEXT = 16_000  # characters; a string field holds 64 KB

# A field's type is fixed by its first point, so each has one declared here. The rest are floats.
_WHOLE_NUMBERS = {"quality", "status", "remote", "wound_high", "wound_low", "switch", "last_refused", "unstable"}
_CYCLE_FIELDS: dict[str, type] = {
    "phase": str,
    "outcome": str,
    "solver": str,
    "permit": bool,
    "tick": int,
    "read_ms": float,
    "solve_ms": float,
    "write_ms": float,
}


def lines_of(record: Record) -> Iterator[str]:
    return filter(None, _lines(record))


def _lines(record: Record) -> Iterator[str]:
    application, time = record.application, record.time_ns
    tags = {"application": application.name}
    facts: dict[str, Any] = {
        name: kind(record.facts[name]) for name, kind in _CYCLE_FIELDS.items() if record.facts.get(name) is not None
    }
    counts = {"schema": SCHEMA, "cycle": record.id, "alarms": len(record.facts.get("alarms", []))}
    yield line("apc_cycle", tags, facts | counts, time)
    for kind, names in (("cv", application.cvs), ("mv", application.mvs), ("dv", application.dvs)):
        columns = {
            column[3:]: _whole(values.tolist()) if column[3:] in _WHOLE_NUMBERS else values.tolist()
            for column, values in record.columns.items()
            if column.startswith(f"{kind}_")
        }
        for index, name in enumerate(names if columns else []):
            fields = {field: values[index] for field, values in columns.items()}
            yield line(f"apc_{kind}", tags | {"variable": name}, fields, time)
    for number, event in enumerate(record.events):
        # Points with the same tags and time would merge.
        fields = {"text": _one_line(event.text), "who": _one_line(event.who)}
        yield line("apc_event", tags | {"kind": event.kind}, fields, time + number)


def _whole(values: list[float]) -> list[int | None]:
    return [int(value) if math.isfinite(value) else None for value in values]


def _one_line(text: str) -> str:
    return " ".join(text.split())[:_LONGEST_TEXT]
