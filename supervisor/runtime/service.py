"""The live cycle: read, compute off the event loop, write, and journal."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from connectors.opcua import LinkError
from supervisor.arrays import Floats
from supervisor.control.solvers.chain import NO_MOVE
from supervisor.design.design import Design
from supervisor.runtime import cycle
from supervisor.runtime.decision import Decision
from supervisor.runtime.engagement import Phase
from supervisor.runtime.link import PlantLink
from supervisor.runtime.plain import to_plain
from supervisor.runtime.record import Event, Record, describe
from supervisor.runtime.revision import Override, Revision

_log = logging.getLogger(__name__)
_CHECKPOINT_EVERY = 100


class Watched(Protocol):
    """A helper whose trouble, if it is not empty, becomes an alarm."""

    trouble: str


@dataclass(frozen=True)
class Snapshot:
    """The last cycle, for displays."""

    design: Design
    record: Record
    decision: Decision | None  # None if it failed before it was computed


@dataclass
class _Draft:
    """A cycle's record, as far as the cycle has come."""

    columns: dict[str, Floats] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    alarms: list[str] = field(default_factory=list)
    decision: Decision | None = None
    checkpoint: Any = None

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.facts[name] = round(1e3 * (time.perf_counter() - start), 3)


class Service:
    def __init__(
        self,
        design: Design,
        link: PlantLink,
        journal: Callable[[Record], None],
        deadline: float,
        watched: Sequence[Watched] = (),
    ) -> None:
        """A cycle that is not ready to write `deadline` seconds after it began moves nothing."""
        self.design, self.link = design, link
        self.latest: Snapshot | None = None
        self._journal, self._deadline, self._watched = journal, deadline, watched
        self._state = cycle.start(design)
        self._tick, self._computed_at, self._failures = -1, -1, 0
        self._until_checkpoint = 0
        self._changes: list[Event] = []
        self._revision = Revision.of(design)
        self._between_cycles, self._revising = asyncio.Lock(), asyncio.Lock()

    @property
    def overrides(self) -> tuple[Override, ...]:
        """The settings in which the running controller differs from its file."""
        return self._revision.overrides

    async def change(self, changes: Mapping[str, Any], who: str) -> None:
        """Overrides the file's settings, between cycles. Raises `InputError`, and changes nothing, if it is unsafe."""
        async with self._revising:
            await self._adopt(await asyncio.to_thread(self._revision.changed, changes, who), who)

    async def drop_override(self, setting: str, who: str) -> None:
        """Returns a setting to the file's value, with the same checks as `change`."""
        async with self._revising:
            await self._adopt(await asyncio.to_thread(self._revision.without, setting), who)

    async def _adopt(self, revision: Revision, who: str) -> None:
        async with self._between_cycles:
            self.revise(revision.design, revision.news, who)
            self._revision = revision

    def revise(self, design: Design, change: str, who: str = "") -> None:
        """Applies changed settings. Call it between cycles."""
        self._state = cycle.carry_over(self._state, self.design, design)
        self.design, self._until_checkpoint = design, 0
        self._changes.append(Event("change", change, who))

    async def run_cycle(self, elapsed: int = 1) -> None:
        """`elapsed` is the number of intervals since the last call. Whatever goes wrong is journalled, not raised."""
        self._tick += elapsed
        time_ns, draft = time.time_ns(), _Draft()
        try:
            async with self._between_cycles:
                outcome = await self._control(draft)
        except LinkError as error:
            outcome = "link failed"
            draft.alarms.append(str(error))
            await self.link.client.close()
        except Exception as error:
            _log.exception("the cycle failed")
            outcome = "failed"
            draft.alarms.append(f"the cycle failed: {error!r}")
        self._failures = 0 if outcome == "ok" else self._failures + 1
        self._publish(time_ns, draft, outcome)

    async def _control(self, draft: _Draft) -> str:
        began = time.monotonic()
        with draft.timing("read_ms"):
            readings = await self.link.read()
        readings = replace(readings, elapsed=self._tick - self._computed_at, failures=self._failures)
        before = self._state
        with draft.timing("solve_ms"):
            self._state, decision = await asyncio.to_thread(cycle.step, self.design, before, readings)
        self._computed_at, draft.decision = self._tick, decision
        draft.columns, facts = describe(readings, decision)
        draft.columns["mv_written"] = np.full(len(decision.setpoints), np.nan)
        draft.facts |= facts
        draft.alarms += decision.alarms
        if not self._until_checkpoint:
            draft.checkpoint, self._until_checkpoint = to_plain(before), _CHECKPOINT_EVERY
        self._until_checkpoint -= 1

        if decision.engagement.must_clear_permit:
            await self.link.clear_permit()
        if time.monotonic() - began > self._deadline:
            draft.alarms.append("the cycle was late, so nothing was written")
            return "late"
        if decision.proposal.plan.solver == NO_MOVE:
            return "no plan"
        with draft.timing("write_ms"):
            await self._write(decision, draft)
        return "ok"

    async def _write(self, decision: Decision, draft: _Draft) -> None:
        if decision.engagement.phase == Phase.CONTROL:
            writes = await self.link.write_setpoints(decision)
            draft.columns["mv_written"], draft.facts["writes"] = writes.values, writes.statuses
            refused = {name: status for name, status in writes.statuses.items() if not status.startswith("Good")}
            draft.alarms += [f"{name}: the write was refused ({status})" for name, status in refused.items()]
        if decision.engagement.beats:
            await self.link.beat()

    def _publish(self, time_ns: int, draft: _Draft, outcome: str) -> None:
        engagement = self._state.engagement
        alarms = draft.alarms + [helper.trouble for helper in self._watched if helper.trouble]
        facts = draft.facts | {"tick": self._tick, "outcome": outcome, "alarms": alarms}
        facts |= {"phase": engagement.phase.value, "reason": engagement.reason}
        events = (*self._changes, *_transitions(dict(self.latest.record.facts) if self.latest else {}, facts))
        self._changes = []
        for event in events:
            _log.log(logging.WARNING if event.kind == "alarm" else logging.INFO, "%s: %s", event.kind, event.text)
        record = Record(time_ns, self.design.application, draft.columns, facts, events, draft.checkpoint)
        self.latest = Snapshot(self.design, record, draft.decision)
        self._journal(record)


def _transitions(before: dict[str, Any], now: dict[str, Any]) -> Iterator[Event]:
    if now["phase"] != before.get("phase"):
        yield Event("phase", ": ".join(filter(None, [now["phase"], now["reason"]])))
    earlier = before.get("alarms", [])
    yield from (Event("alarm", alarm) for alarm in now["alarms"] if alarm not in earlier)
    yield from (Event("cleared", alarm) for alarm in earlier if alarm not in now["alarms"])
