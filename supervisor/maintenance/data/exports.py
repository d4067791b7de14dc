"""A historian's export: wide, with a column for each tag, or long, with a row for each tag and time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Bools, Ints
from supervisor.errors import InputError
from supervisor.maintenance.data.cells import is_number
from supervisor.maintenance.data.series import Recording
from supervisor.maintenance.data.table import Table, matching, remedy, sample_of, simplified, without_unit
from supervisor.maintenance.data.timeline import Timeline, TimeOptions, in_order, timelines
from supervisor.text_file import refusal

_VALUE_NAMES = ("value", "val", "wert", "valeur", "valor", "reading")
_QUALITY_NAMES = ("quality", "status", "qualität", "qual")
_BAD_WORDS = ("bad", "uncertain", "questionable", "suspect", "invalid", "fail", "error", "timeout", "nodata", "notgood")


@dataclass(frozen=True)
class _Place:
    """Where one signal stands in the table."""

    column: int
    rows: Ints
    quality: int | None


def read_export(table: Table, names: Sequence[str], options: TimeOptions) -> Recording:
    tags = _tag_column(table, names)
    if tags is None:
        places = _wide_places(table, names)
        clocks = timelines(table, options, {place.column for place in places.values()})
    else:
        clocks = timelines(table, options, {tags})
        places = _long_places(table, names, tags, clocks[0])
    signals, notes = {}, list(table.notes)
    if options.sample_time and clocks[0].kind != "elapsed":
        notes.append("the rows have times of their own, so --sample-time is not used")
    numbers = {column: table.numbers(column) for column in {place.column for place in places.values()}}
    for name, place in places.items():
        clock = _clock_of(place.column, clocks)
        rows, values = _timed_rows(table, place, clock, notes), numbers[place.column].copy()
        cells = table.columns[place.column]
        filled = np.array([bool(cells[row]) for row in rows], dtype=bool)
        if filled.sum() < 0.6 * len(rows):  # recorded less often than the others, or only when it changes
            notes.append(f"{name} has a value in only {filled.sum()} of {len(rows)} rows")
            rows = rows[filled]
        if len(missing := rows[np.isnan(values[rows])]):
            kinds = Counter(repr(cells[row][:20]) if cells[row] else "empty" for row in missing)
            examples = ", ".join(kind for kind, _ in kinds.most_common(3))
            first_line = table.lines[missing[0]]
            notes.append(f"{name}: {len(missing)} missing value(s) ({examples}; first on line {first_line})")
        if place.quality is not None and len(bad := rows[_is_bad(table.columns[place.quality])[rows]]):
            notes.append(f"{name}: {len(bad)} value(s) of bad quality left out (first on line {table.lines[bad[0]]})")
            values[bad] = np.nan
        signals[name], repairs = in_order(clock.seconds[rows], values[rows], clock.kind, options.zone)
        notes += [*clock.notes, *repairs]
    return Recording(signals, clock.kind in ("local", "utc"), clock.unit, list(dict.fromkeys(notes)))


def _clock_of(column: int, clocks: list[Timeline]) -> Timeline:
    """Where times and values alternate, each tag has its own times, to its left."""
    before = [clock for clock in clocks if clock.columns and max(clock.columns) < column]
    adjacent = len(before) > 1 and min(before[-1].columns) - max(before[-2].columns) == 1
    return before[-1] if before and not adjacent else clocks[0]


def _timed_rows(table: Table, place: _Place, clock: Timeline, notes: list[str]) -> Ints:
    timed = np.isfinite(clock.seconds[place.rows])
    if lost := [row for row in place.rows[~timed] if table.columns[place.column][row]]:
        cell = " ".join(table.columns[column][lost[0]] for column in clock.columns)[:40]
        notes.append(f"{len(lost)} row(s) without a readable time left out ({cell!r} on line {table.lines[lost[0]]})")
    return place.rows[timed]


def _wide_places(table: Table, names: Sequence[str]) -> dict[str, _Place]:
    places, faults = {}, []
    labels = [simplified(name) for name in table.names]
    for name in names:
        try:
            column = table.index(name)
        except InputError as error:
            faults += error.faults
            continue
        own = [simplified(without_unit(table.names[column])) + word for word in _QUALITY_NAMES]
        quality = next((labels.index(label) for label in own if label in labels), None)
        if quality is None and column + 1 < len(labels) and labels[column + 1] in _QUALITY_NAMES:
            quality = column + 1
        places[name] = _Place(column, np.arange(len(table.lines)), quality)
    if faults:
        raise InputError(faults)
    return places


def _tag_column(table: Table, names: Sequence[str]) -> int | None:
    """The column whose cells are the names, if they are not in the header."""
    if all(name.isdecimal() or matching(name, table.names) for name in names):
        return None
    for index, cells in enumerate(table.columns):
        if len(tags := list(set(cells))) <= len(cells) / 2 and any(matching(name, tags) for name in names):
            return index
    return next((index for name in ("tag", "tagname") for index in matching(name, table.names)), None)


def _long_places(table: Table, names: Sequence[str], tags: int, clock: Timeline) -> dict[str, _Place]:
    labels = [simplified(without_unit(name)) for name in table.names]
    quality = next((index for index, label in enumerate(labels) if label.endswith(_QUALITY_NAMES)), None)
    others = [index for index in range(len(labels)) if index not in (tags, quality, *clock.columns)]
    named = [index for index in others if labels[index].endswith(_VALUE_NAMES)]
    candidates = named or [index for index in others if any(map(is_number, sample_of(table.columns[index])))]
    if len(candidates) != 1:
        raise refusal(table.path, "has a row for each tag and time, but no one column of values; name it `value`")
    known, which = (each.tolist() for each in np.unique(table.columns[tags], return_inverse=True))
    if unknown := [name for name in names if not matching(name, known)]:
        messages = [f"has no tag {name!r}; {remedy(name, known)}" for name in unknown]
        raise InputError(fault for message in messages for fault in refusal(table.path, message).faults)
    return {
        name: _Place(candidates[0], np.flatnonzero(np.isin(which, matching(name, known))), quality) for name in names
    }


def _is_bad(cells: Sequence[str]) -> Bools:
    """By a word; or by a code, which is good from 192 in classic OPC, and at 0 in OPC UA."""
    codes = {cell: int(cell) for cell in set(cells) if cell.isdecimal() and len(cell) < 11}
    classic = any(192 <= code < 256 for code in codes.values())
    bad = {cell for cell, code in codes.items() if (code < 192 if classic else code >= 1 << 30)}
    bad |= {cell for cell in set(cells) if any(word in simplified(cell) for word in _BAD_WORDS)}
    return np.array([cell in bad for cell in cells], dtype=bool)
