"""Turns the cycles of an offline run into the records that the service would have journalled."""

import time
from collections.abc import Callable

from supervisor.application.application import Application
from supervisor.runtime.chronicle import Chronicle
from supervisor.runtime.cycle import CycleState
from supervisor.runtime.decision import Decision
from supervisor.runtime.draft import Draft, Outcome
from supervisor.runtime.readings import Readings
from supervisor.runtime.record import Event, Record


class OfflineLog:
    def __init__(self, journal: Callable[[Record], None], seconds: float) -> None:
        """The cycles are dated an interval apart, so that a run of `seconds` ends now."""
        self._journal = journal
        self._time_ns = max(round(time.time() - seconds), 0) * 10**9
        self._chronicle, self._tick = Chronicle(), 0

    def add(
        self, application: Application, before: CycleState, readings: Readings, decision: Decision, changed: list[str]
    ) -> None:
        if changed:
            self._chronicle.note(Event("change", ", ".join(changed), "scenario"))
        draft = Draft(self._time_ns)
        draft.computed(readings, decision, self._chronicle.checkpoint(before))
        draft.columns["mv_written"] = decision.setpoints
        outcome = Outcome.NO_PLAN if decision.failed else Outcome.OK
        self._journal(self._chronicle.record(draft, application, self._tick, outcome, decision.engagement))
        self._tick += 1
        self._time_ns += round(application.interval_seconds * 1e9)
