"""Finds a table's times, and puts rows in their order."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from supervisor.application.section import SECONDS
from supervisor.arrays import Floats
from supervisor.maintenance.data.dates import DAY, AmbiguousDateError, from_local, parse_stamps, parts_of
from supervisor.maintenance.data.series import Signal
from supervisor.maintenance.data.table import Table, sample_of
from supervisor.text_file import refusal

_UNITS = {"ms": "ms msec millis milliseconds", "s": "s sec secs second seconds sek", "d": "d day days"}
_UNITS |= {"min": "min mins minute minutes", "h": "h hr hrs hour hours"}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_LENGTHS = SECONDS | {"ms": 1e-3, "d": DAY}
_TIME_WORDS = re.compile(r"(?:date)?time(?:stamp)?|date|datum|zeit\w*|temps|tiempo|tijd|elapsed|epoch|unix\w*|ts|时间")
_COUNTER_WORDS = {"id", "index", "idx", "row", "sample", "samples", "k", "n", "no", "nr", "unnamed", "step", "cycle"}
_SPREADSHEET_1970 = 25569  # days


@dataclass(frozen=True)
class TimeOptions:
    """What a file may leave open about its times."""

    column: str | None = None
    unit: str | None = None  # of plain numbers, and of `sample_time`
    sample_time: float | None = None  # for a file without times
    date_order: str | None = None
    zone: tzinfo | None = None


@dataclass(frozen=True)
class Timeline:
    seconds: Floats  # of each row; NaN if it has no time
    columns: tuple[int, ...] = ()
    kind: str = "elapsed"  # or clock (no date), local (no zone), or utc
    unit: str | None = None
    notes: tuple[str, ...] = ()


def timelines(table: Table, options: TimeOptions, taken: Collection[int]) -> list[Timeline]:
    """One for each time column, or pair of date and clock columns. Those in `taken` hold signals."""
    free = [index for index in range(len(table.names)) if index not in taken]
    parts = {index: _usual_parts(table, index) for index in free}
    dates, clocks = ([index for index in free if parts[index] == kind] for kind in ((True, False), (False, True)))
    groups: list[tuple[int, ...]] = [(index,) for index in free if all(parts[index])]
    groups += [(day, min(clocks, key=lambda clock: abs(clock - day - 0.1))) for day in dates if clocks]
    serial_dates = [index for index in free if _words(table, index) in (["date"], ["datum"]) and not any(parts[index])]
    groups = groups or [(*serial_dates[:1], index) for index in clocks]
    if options.column:
        chosen = table.index(options.column)
        groups = [group for group in groups if chosen in group] or [(chosen,)]
        if not any(_usual_parts(table, chosen)):
            return [_counted(table, chosen, options)]
    elif not groups:
        named = [index for index in free if index not in dates and _named_like_time(table, index)]
        if named:
            best = max(named, key=lambda index: any(map(_TIME_WORDS.fullmatch, _words(table, index))))
            alike = [index for index in named if _words(table, index)[:1] == _words(table, best)[:1]]
            return [_counted(table, index, options) for index in alike]
        if options.sample_time:
            unit = options.unit or "s"
            return [Timeline(np.arange(len(table.lines)) * options.sample_time * SECONDS[unit], unit=unit)]
        if (
            0 in free
            and not dates
            and not _COUNTER_WORDS & set(_words(table, 0))
            and _runs_one_way(table.numbers(0), 0.995)
        ):
            return [_counted(table, 0, options)]
        if not (groups := [(index,) for index in dates]):
            message = "has no column of times; give the time between rows with --sample-time, or the column with --time"
            raise refusal(table.path, message)
    return [_stamped(table, group, options) for group in sorted(groups)]


def _usual_parts(table: Table, index: int) -> tuple[bool, bool]:
    """A spreadsheet writes midnight as the date alone, so it is the majority that counts."""
    parts = [parts_of(cell) for cell in sample_of(table.columns[index], 30)]
    return sum(day for day, _ in parts) > len(parts) / 2, sum(clock for _, clock in parts) > len(parts) / 2


def _words(table: Table, index: int) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(table.headings[index]))
    return re.findall(r"[^\W_]+", text.lower())


def _named_like_time(table: Table, index: int) -> bool:
    words = _words(table, index)
    named = any(map(_TIME_WORDS.fullmatch, words)) or (words and all(each in {"t", *_UNIT_OF} for each in words))
    return bool(named) and _runs_one_way(table.numbers(index), 0.8)


def _runs_one_way(values: Floats, share: float) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
    return max(rising, falling) > max(share * (rising + falling), 0.02 * len(steps), 1)


def _stamped(table: Table, columns: tuple[int, ...], options: TimeOptions) -> Timeline:
    if columns[1:] and not any(_usual_parts(table, columns[0])):
        days, clock = table.numbers(columns[0]), parse_stamps(table.columns[columns[1]]).seconds
        if np.nanmax(days, initial=0) < 1e5:  # a spreadsheet's count of them
            return Timeline((np.floor(days) - _SPREADSHEET_1970) * DAY + clock, columns, "local")
    cells = [" ".join(parts) for parts in zip(*(table.columns[index] for index in columns), strict=True)]
    try:
        stamps = parse_stamps(cells, options.date_order)
    except AmbiguousDateError as error:
        raise refusal(table.path, str(error), table.lines[error.row]) from None
    kind = "clock" if not stamps.dated else "local" if stamps.local else "utc"
    return Timeline(stamps.seconds, columns, kind, notes=(stamps.doubt,) if stamps.doubt else ())


def _counted(table: Table, index: int, options: TimeOptions) -> Timeline:
    """Times that are plain numbers: elapsed, or since 1970, or a spreadsheet's days."""
    values = table.numbers(index)
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 2:
        raise refusal(table.path, f"column {table.names[index]!r} holds no times that can be read")
    middle, step = float(np.median(distinct)), float(np.median(np.diff(distinct)))
    words = _words(table, index) + re.findall("[a-z]+$", sample_of(table.columns[index])[0])
    unit = next((_UNIT_OF[word] for word in reversed(words) if word in _UNIT_OF), None)
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if 5e8 < middle / per_second < 5e9:
            return Timeline(values / per_second, (index,), "utc")
    if unit in (None, "d") and 30_000 < distinct[0] < 70_000 and step < 0.05:
        return Timeline(((values - _SPREADSHEET_1970) * DAY).round(2), (index,), "local")
    notes: tuple[str, ...] = ()
    if unit is None and options.sample_time:  # the column only counts the samples
        values = values / step * options.sample_time
    elif unit is None and options.unit is None:
        notes = (f"column {table.names[index]!r} is taken as the time in seconds; if it is not, give --time-unit",)
    unit = unit or options.unit or "s"
    return Timeline(values * _LENGTHS[unit], (index,), "elapsed", unit if unit in SECONDS else None, notes)


def in_order(seconds: Floats, values: Floats, kind: str, zone: tzinfo | None) -> tuple[Signal, list[str]]:
    """One signal's rows, oldest first and each with a time of its own; and what it took."""
    notes: list[str] = []
    if (np.diff(seconds) < 0).sum() > (np.diff(seconds) > 0).sum():
        seconds, values = seconds[::-1], values[::-1]
    if kind == "clock":
        seconds = seconds + DAY * np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -DAY / 2)
    if kind == "local":
        seconds, notes = from_local(seconds, zone)
    if early := int((np.diff(seconds) < 0).sum()):
        notes.append(f"the time goes back in {early} place(s); the rows are sorted")
        order = np.argsort(seconds, kind="stable")
        seconds, values = seconds[order], values[order]
    times, first, counts = np.unique(seconds, return_index=True, return_counts=True)
    if len(times) == len(seconds) or len(times) < 2:
        return Signal(times, values[first]), notes
    step, usual = float(np.median(np.diff(times))), int(np.median(counts))
    if usual > 1 and step in (1.0, 60.0) and np.any(np.abs(values[first] - values[first + counts - 1]) > 0):
        notes.append(f"{usual} rows share each time, as if it were cut short; they are spread evenly over {step:g} s")
        shares = np.maximum(counts, usual)
        first[0] -= shares[0] - counts[0]  # the file may begin in the middle of a minute
        places = (np.arange(len(seconds)) - np.repeat(first, counts)) / np.repeat(shares, counts)
        return Signal(seconds + step * places, values), notes
    notes.append(f"{len(seconds) - len(times)} row(s) repeat a time; the last of each is used")
    latest = values[first + counts - 1]
    if counts[0] > 1:  # a step at the very start: the row before it is all that shows where it came from
        times, latest = np.append(times[0] - step, times), np.append(values[0], latest)
    return Signal(times, latest), notes
