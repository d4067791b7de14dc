"""Reads a model from a table with a row for each pair: cv, input, gain, lag and dead time."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.application.references import MOST_VARIABLES
from supervisor.errors import Fault, InputError
from supervisor.maintenance.data.cells import is_number
from supervisor.maintenance.data.table import Table, simplified, without_unit
from supervisor.text_file import refusal

_HEADINGS = {
    "cv": ("cv", "output", "controlled"),
    "input": ("input", "mv", "mvdv", "manipulated"),
    "gain": ("gain", "k", "kp"),
    "lag": ("lag", "lag1", "tau", "tau1", "τ", "timeconstant"),
    "lag2": ("lag2", "tau2"),
    "lead": ("lead",),
    "dead_time": ("deadtime", "delay", "timedelay", "theta", "θ"),
    "integrating": ("integrating",),
}
_TIMES = ("lag", "lag2", "lead", "dead_time")
_UNITS = {"s": r"s|secs?|seconds?", "min": r"mins?|minutes?", "h": r"h|hrs?|hours?"}
_ANSWERS = dict.fromkeys(["yes", "y", "true", "1", "x"], True) | dict.fromkeys(["no", "n", "false", "0", ""], False)
_EXAMPLE = "the header should be like cv,input,gain,lag,dead_time"


@dataclass(frozen=True)
class ResponseTable:
    model: dict[str, dict[str, dict[str, Any]]]  # as in an application file
    time_unit: str | None  # if the headings name one
    notes: list[str]


def read_responses(table: Table) -> ResponseTable:
    """Raises `InputError` with every cell that is wrong. An empty time is 0."""
    columns = _columns(table)
    if len(table.lines) > (most := MOST_VARIABLES["cvs"] * MOST_VARIABLES["mvs"]):
        raise refusal(table.path, f"has more than {most:,} rows, and no application has so many pairs")
    # Recorded data can spare a row, but a model without one of its pairs is wrong.
    if left_out := [note for note in table.notes if "left out" in note]:
        raise refusal(table.path, left_out[0].replace(" and are left out", "") + "; correct them")
    for heading in zip(*table.headings, strict=True):
        if (
            any(is_number(heading[columns[name]]) for name in ("gain", "lag", "dead_time"))
            and heading[columns["input"]]
        ):
            raise refusal(table.path, f"the row {', '.join(heading)!r} needs numbers for its gain, lag and dead time")
    numbers = {name: table.numbers(columns[name]) for name in ("gain", *_TIMES) if name in columns}
    model: dict[str, dict[str, dict[str, Any]]] = {}
    faults, first_line = [], dict[tuple[str, str], int]()
    for row, line in enumerate(table.lines):
        cells = {name: unicodedata.normalize("NFC", table.columns[index][row]) for name, index in columns.items()}
        values = {name: float(column[row]) for name, column in numbers.items()}
        wrong = list(_wrong_cells(cells, values))
        if first_line.setdefault(pair := (cells["cv"], cells["input"]), line) != line and all(pair):
            wrong.append(f"{' and '.join(pair)} are already paired on line {first_line[pair]}; keep one row")
        faults += [Fault((), message, str(table.path), line) for message in wrong]
        if not wrong:
            model.setdefault(pair[0], {})[pair[1]] = _response(cells, values)
    if faults:
        raise InputError(faults[:50])
    unused = [name for at, name in enumerate(table.names) if at not in columns.values() and any(table.columns[at])]
    notes = [f"the column {name!r} is not used; those that are: {', '.join(_HEADINGS)}" for name in unused]
    return ResponseTable(model, _time_unit(table, columns), [*notes, *_look_alikes(model), *table.notes])


def _columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, cells in enumerate(table.headings):
        words = {simplified(without_unit(cell)) for cell in cells}
        for name, spellings in _HEADINGS.items():
            with_unit = rf"({'|'.join(spellings)})({'|'.join(_UNITS.values())}){'?' if name in _TIMES else '{0}'}"
            if any(re.fullmatch(with_unit, word) for word in words) and columns.setdefault(name, index) != index:
                raise refusal(table.path, f"columns {columns[name] + 1} and {index + 1} both give {name}; keep one")
    if missing := [name for name in ("cv", "input", "gain", "lag", "dead_time") if name not in columns]:
        found = f"found {', '.join(map(repr, table.names[:12]))}" if any(table.headings) else "it has no header"
        raise refusal(table.path, f"has no column for {', '.join(missing)}; {found}, and {_EXAMPLE}")
    return columns


def _time_unit(table: Table, columns: dict[str, int]) -> str | None:
    """From headings like `lag (min)` or `lag_min`, from a row of units, or from cells like `12 min`."""
    texts = [
        text
        for name in _TIMES
        if name in columns
        for text in (*table.headings[columns[name]], *table.columns[columns[name]])
    ]
    words = {word for text in texts for word in re.findall(r"[a-z]+", text.lower())}
    units = sorted(unit for unit, pattern in _UNITS.items() if any(re.fullmatch(pattern, word) for word in words))
    if other := words & {"ms", "d", "day", "days", "cycles", "samples", "m"}:
        raise refusal(table.path, f"gives times in {other.pop()!r}; use s, min or h")
    if len(units) > 1:
        raise refusal(table.path, f"gives times in both {' and '.join(units)}; use one unit")
    return units[0] if units else None


def _look_alikes(model: dict[str, dict[str, Any]]) -> Iterator[str]:
    first: dict[str, str] = {}
    for name in dict.fromkeys([*model, *(each for row in model.values() for each in row)]):
        if (other := first.setdefault(simplified(name), name)) != name:
            yield f"{other!r} and {name!r} are taken as two variables; if they are one, spell it one way"


def _wrong_cells(cells: dict[str, str], values: dict[str, float]) -> Iterator[str]:
    yield from (f"{name} is empty" for name in ("cv", "input", "gain") if not cells[name])
    for name, value in values.items():
        if cells[name] and np.isnan(value):
            yield f"{name} must be a number, not {cells[name][:40]!r}"
        elif cells[name].endswith("%"):
            yield f"{name} {cells[name]!r} could mean {value:g} or {value / 100:g}; write it without the %"
        elif value < 0 and name not in ("gain", "lead"):
            yield f"{name} must not be negative, and is {value:g}"
    if cells.get("integrating", "").lower() not in _ANSWERS:
        yield f"integrating must be yes or no, not {cells['integrating'][:40]!r}"


def _response(cells: dict[str, str], values: dict[str, float]) -> dict[str, Any]:
    lags = [values[name] for name in ("lag", "lag2") if values.get(name, 0) > 0]
    optional = {
        "lag": lags[0] if len(lags) == 1 else lags,
        "lead": float(np.nan_to_num(values.get("lead", 0))),
        "dead_time": float(np.nan_to_num(values["dead_time"])),
        "integrating": _ANSWERS[cells.get("integrating", "").lower()],
    }
    return {"gain": values["gain"]} | {name: value for name, value in optional.items() if value}
