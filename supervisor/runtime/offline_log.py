"""Turns the cycles of an offline run into the records that the service would have journalled."""

import time
from collections.abc import Callable
from typing import Any

from supervisor.application.application import Application
from supervisor.runtime.cycle import CycleState
from supervisor.runtime.decision import Decision
from supervisor.runtime.draft import Outcome
from supervisor.runtime.plain import to_plain
from supervisor.runtime.readings import Readings
from supervisor.runtime.record import Event, Record, describe, transitions

_CHECKPOINT_EVERY = 100


class OfflineLog:
    def __init__(self, journal: Callable[[Record], None], seconds: float) -> None:
        """The cycles are dated an interval apart, so that a run of `seconds` ends now."""
        self._journal = journal
        self._time_ns = max(round(time.time() - seconds), 0) * 10**9
        self._facts: dict[str, Any] = {"tick": -1}

    def add(
        self, application: Application, before: CycleState, readings: Readings, decision: Decision, changed: list[str]
    ) -> None:
        columns, facts = describe(readings, decision)
        earlier, engagement, tick = self._facts, decision.engagement, self._facts["tick"] + 1
        outcome = Outcome.NO_PLAN if decision.failed else Outcome.OK
        facts |= {"tick": tick, "outcome": outcome.value, "alarms": list(decision.alarms)}
        facts |= {"phase": engagement.phase.value, "reason": engagement.reason}
        events = [Event("change", ", ".join(changed), "scenario")] * bool(changed)
        events += transitions(earlier, facts)
        checkpoint = to_plain(before) if changed or not tick % _CHECKPOINT_EVERY else None
        columns["mv_written"] = decision.setpoints
        self._journal(Record(self._time_ns, application, columns, facts, tuple(events), checkpoint))
        self._facts = facts
        self._time_ns += round(application.interval_seconds * 1e9)
