"""Makes the journal's records from one cycle after another, live or offline."""

from collections.abc import Mapping
from typing import Any

from supervisor.application.application import Application
from supervisor.runtime.cycle import CycleState
from supervisor.runtime.draft import Draft, Outcome
from supervisor.runtime.engagement import Engagement
from supervisor.runtime.plain import to_plain
from supervisor.runtime.record import Event, Record, transitions

_CHECKPOINT_EVERY = 100  # computed cycles


class Chronicle:
    def __init__(self) -> None:
        self._facts: Mapping[str, Any] = {}
        self._events: list[Event] = []
        self._until_checkpoint = 0

    def note(self, event: Event) -> None:
        """A start or a change of settings, for the next record. Replay needs a checkpoint after either."""
        self._events.append(event)
        self._until_checkpoint = 0

    def checkpoint(self, before: CycleState) -> Any:
        """Call it for each cycle that is computed. Returns the state as plain data, or None if none is due."""
        if self._until_checkpoint:
            self._until_checkpoint -= 1
            return None
        self._until_checkpoint = _CHECKPOINT_EVERY - 1
        return to_plain(before)

    def record(
        self, draft: Draft, application: Application, tick: int, outcome: Outcome, engagement: Engagement
    ) -> Record:
        facts = draft.facts | {"tick": tick, "outcome": outcome.value}
        facts |= {"alarms": list(dict.fromkeys(filter(None, draft.alarms)))}
        facts |= {"phase": engagement.phase.value, "reason": engagement.reason}
        events = (*self._events, *transitions(self._facts, facts))
        self._facts, self._events = facts, []
        return Record(draft.time_ns, application, draft.columns, facts, events, draft.checkpoint)
