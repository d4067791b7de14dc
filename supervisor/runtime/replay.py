"""Recomputes journalled cycles with the same `cycle.step`, from the checkpoint before them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from supervisor.application.application import GROUPS, Application
from supervisor.arrays import Bools, Floats
from supervisor.design.design import Design
from supervisor.runtime import cycle
from supervisor.runtime.decision import Decision
from supervisor.runtime.journal import Journal
from supervisor.runtime.plain import from_plain
from supervisor.runtime.readings import Readings
from supervisor.runtime.record import Record, readings_in

SAME_WITHIN = 1e-9


@dataclass(frozen=True)
class Replayed:
    record: Record
    design: Design
    readings: Readings
    before: cycle.CycleState
    after: cycle.CycleState
    decision: Decision
    follows: bool  # false after a restart or a gap in the journal

    @property
    def moves(self) -> Floats:
        """NaN for an MV that took no part."""
        return self.decision.setpoints - self.decision.situation.positions

    @property
    def difference(self) -> Floats:
        """How far each MV's setpoint is from the journalled one; inf if it took part only in one of the two."""
        now, then = self.decision.setpoints, self.record.columns["mv_setpoint"]
        return np.where(np.isnan(now) == np.isnan(then), np.nan_to_num(np.abs(now - then)), np.inf)

    @property
    def reached_the_plant(self) -> Bools:
        """The MVs for which a move in this cycle was written, or would have been."""
        facts, columns = self.record.facts, self.record.columns
        refused = np.isnan(columns["mv_written"]) & ~np.isnan(columns["mv_setpoint"])
        return np.where(refused, False, facts["outcome"] == "ok" and facts["phase"] == "control")


class Designs:
    """Works out each application in turn, and keeps the controller while only its setpoints and limits change."""

    def __init__(self) -> None:
        self._last: tuple[Application, dict[str, Any], Design] | None = None

    def of(self, application: Application) -> Design:
        if self._last and self._last[0] is application:
            return self._last[2]
        data = application.as_data()
        changes = _variable_changes(self._last[1], data) if self._last else None
        if self._last is None or changes is None:
            design = Design.of(application)
        else:
            design = self._last[2].revised(changes) if changes else self._last[2]
        self._last = application, data, design
        return design


def _variable_changes(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any] | None:
    """None if more differs than the values of variables' settings."""

    def frame(data: dict[str, Any]) -> dict[str, Any]:
        return {key: list(value) if key in GROUPS else value for key, value in data.items()}

    def settings(data: dict[str, Any]) -> dict[str, Any]:
        variables = (item for group in GROUPS for item in data.get(group, {}).items())
        return {f"{name}.{setting}": value for name, variable in variables for setting, value in variable.items()}

    old, new = settings(before), settings(after)
    if frame(before) != frame(after) or old.keys() - new.keys():
        return None
    return {setting: value for setting, value in new.items() if setting not in old or old[setting] != value}


class Replay:
    """It `remembers` that many cycles, for a caller that asks for overlapping periods."""

    def __init__(self, remembers: int = 0) -> None:
        self.designs = Designs()
        self._remembers = remembers
        self._recent: dict[tuple[int, int], Replayed] = {}

    def between(self, journal: Journal, first: int, last: int) -> Iterator[Replayed]:
        query = "SELECT id FROM cycles WHERE id <= ? AND checkpoint IS NOT NULL ORDER BY id DESC LIMIT 1"
        (start,) = journal.database.execute(query, [first]).fetchone() or (first,)
        return (each for each in self.of(records_between(journal, start, last)) if each.record.id >= first)

    def of(self, records: Iterable[Record]) -> Iterator[Replayed]:
        """Leaves out cycles that were never computed, and those whose checkpoint the journal no longer has."""
        previous = None
        for record in records:
            if record.columns:
                key = record.id, record.time_ns
                if previous := self._recent.pop(key, None) or self._recompute(record, previous):
                    self._recent[key] = previous
                    if len(self._recent) > self._remembers:
                        del self._recent[next(iter(self._recent))]
                    yield previous

    def _recompute(self, record: Record, previous: Replayed | None) -> Replayed | None:
        readings = readings_in(record)
        follows = previous is not None and record.facts["tick"] - readings.elapsed == previous.record.facts["tick"]
        if record.checkpoint:
            before = from_plain(cycle.CycleState, record.checkpoint)
        elif previous and follows:
            before = previous.after
        else:
            return None
        design = self.designs.of(record.application)
        after, decision = cycle.step(design, before, readings)
        return Replayed(record, design, readings, before, after, decision, follows)


def records_between(journal: Journal, first: int, last: int) -> Iterator[Record]:
    first = max(first, journal.span()[0])
    return takewhile(lambda record: record.id <= last, journal.records(first - 1, max(last + 1 - first, 0)))
