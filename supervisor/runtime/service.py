"""The live cycle: read, compute off the event loop, write, and journal."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from connectors.tags import LinkError
from supervisor.application.application import Application
from supervisor.application.section import SECONDS
from supervisor.design.design import Design
from supervisor.errors import ApcError
from supervisor.runtime import cycle
from supervisor.runtime.chronicle import Chronicle
from supervisor.runtime.cycle import CycleState
from supervisor.runtime.decision import Decision
from supervisor.runtime.display import displayed
from supervisor.runtime.draft import Draft, Outcome
from supervisor.runtime.engagement import Engagement, Phase
from supervisor.runtime.integrity import Verdicts
from supervisor.runtime.link import LateError, PlantLink, Writes, accepted
from supervisor.runtime.readings import Readings
from supervisor.runtime.record import Event, Record
from supervisor.runtime.reloading import check_on_plant, read_again, require_stable
from supervisor.runtime.restart import Keeper
from supervisor.runtime.revision import Override, Revision
from supervisor.runtime.tags import handshake_tag

_log = logging.getLogger(__name__)
_DISK_PATIENCE = 0.5  # seconds


class Watched(Protocol):
    """A helper whose alarms are raised with the cycle's."""

    @property
    def alarms(self) -> list[str]: ...


@dataclass(frozen=True)
class Snapshot:
    """The last cycle, for displays."""

    design: Design
    record: Record
    decision: Decision | None  # None if it failed before it was computed


class Service:
    """Call its coroutines on one event loop. They take turns, so settings change only between cycles."""

    def __init__(
        self,
        design: Design,
        link: PlantLink,
        journal: Callable[[Record], None],
        deadline: float,
        watched: Sequence[Watched] = (),
    ) -> None:
        """A cycle that is not ready to write `deadline` seconds after it began to read moves nothing."""
        self.design, self.link = design, link
        self.latest: Snapshot | None = None
        self._journal, self._deadline, self._watched = journal, deadline, list(watched)
        self._revision, self._state = Revision.of(design), cycle.start(design)
        self._tick, self._computed_at, self._failures = -1, -1, 0
        self._resumed: tuple[float, float] | None = None  # when the state was saved, and the period
        self._last_writes: Writes | None = None
        self._last_computed: tuple[Design, CycleState, Readings] | None = None
        self._keeper: Keeper | None = None
        self._chronicle = Chronicle()
        self._refused_reload = ""
        self._verdicts = Verdicts()
        self._worker = ThreadPoolExecutor(1, "cycle")  # its own, so that nothing else can make a cycle queue
        self._turn, self._revising = asyncio.Lock(), asyncio.Lock()

    @property
    def engagement(self) -> Engagement:
        """Failed cycles shed at once, although the state learns of them only in the next cycle that is computed."""
        application = self.design.application
        engagement = self._state.engagement.after_failures(self._failures, application.safety.shed_after)
        return replace(engagement, phase=Phase.ADVISE) if application.mode == "advise" else engagement

    @property
    def overrides(self) -> tuple[Override, ...]:
        """The settings in which the running controller differs from its file."""
        return self._revision.overrides

    @property
    def summary(self) -> str:
        alarms = self.latest.record.facts["alarms"] if self.latest else []
        return ": ".join(filter(None, [self.engagement.phase, self.engagement.reason or "; ".join(alarms)]))

    def resume(self, keeper: Keeper, period: float) -> None:
        """Takes up what an earlier run left, and saves this one's. Call it before the first cycle."""
        resumption = keeper.resume(self._revision, period)
        self._keeper, self._revision, self._state = keeper, resumption.revision, resumption.state
        self._resumed = None if resumption.saved_at is None else (resumption.saved_at, period)
        self.design = resumption.revision.design
        self.link.adopt(self.design.application)
        self._watched.append(keeper.store)
        self._chronicle.note(Event("start", resumption.news))

    async def change(self, changes: Mapping[str, Any], who: str) -> None:
        """Overrides the file's settings. Raises `InputError`, and changes nothing, if that is invalid or unstable."""
        async with self._revising:
            await self._adopt(await asyncio.to_thread(self._revision.changed, changes, who), who)

    async def drop_override(self, setting: str, who: str) -> None:
        """Returns a setting to the file's value, with the same checks as `change`."""
        async with self._revising:
            await self._adopt(await asyncio.to_thread(self._revision.without, setting), who)

    async def reload(self, load: Callable[[], Application]) -> None:
        """Applies an edited file, or keeps the old one and raises an alarm that says why."""
        async with self._revising:
            try:
                await self._adopt(await asyncio.to_thread(read_again, self._revision, load), "reload")
            except Exception as error:  # whatever is wrong with the new file, the old one goes on
                why = str(error) if isinstance(error, ApcError | LinkError) else repr(error)
                self._refused_reload = f"the file was not reloaded: {'; '.join(why.splitlines())}"
                _log.warning("%s", self._refused_reload)
                return
            self._refused_reload = ""
            # Without a permit to turn off and on, this is how a person releases a shed.
            self.link.permit_was_off |= self._latched and handshake_tag(self.design.application, "permit") is None

    async def run_cycle(self, elapsed: int = 1) -> None:
        """`elapsed` is the number of intervals since the last call. Whatever goes wrong is journalled, not raised."""
        async with self._turn:
            self._tick += elapsed
            if self.latest and self.latest.record.facts["outcome"] == Outcome.LINK_FAILED:
                self._failures += elapsed - 1  # the cycles that were missed in waiting for the server
            draft = Draft()
            outcome = await self._attempt(self._control(draft), draft)
            self._failures = 0 if outcome == Outcome.OK else self._failures + 1
            if outcome != Outcome.OK:
                await self._attempt(self._announce(self.engagement, draft), draft)
            if self._keeper and draft.decision:
                self._keeper.keep_state(self.design, self._state, draft.time_ns)
            self._publish(draft, outcome)

    async def listen(self) -> bool:
        """Reads the heartbeat ahead of the first cycle. Returns whether there is one to watch for a rival."""
        if self.design.application.mode == "advise" or not handshake_tag(self.design.application, "heartbeat"):
            return False
        async with self._turn:
            try:
                await self.link.read()
            except LinkError as error:
                await self.link.session.lost(error)
        return self.link.client.connected

    async def watch(self) -> None:
        """Between slow cycles: restores the link, and sees a permit that is turned off and on again."""
        async with self._turn:
            try:
                await self.link.session.restore()
                if self._latched:
                    await self.link.watch_permit()
            except LinkError as error:
                await self.link.session.lost(error)

    @property
    def _latched(self) -> bool:
        """Whether the controller, or one of its blocks, has shed and waits to be released."""
        return bool(self.engagement.reason or self._state.standing.shed_mvs.any())

    async def _adopt(self, revision: Revision, who: str) -> None:
        if self._last_computed and revision.design.controller is not self.design.controller:
            await asyncio.to_thread(require_stable, revision.design, *self._last_computed)
        async with self._turn:
            await check_on_plant(self.link.session, self.design.application, revision.design.application)
            self._revise(revision, who)
        if self._keeper:
            self._keeper.keep_overrides(revision.overrides)
            await asyncio.to_thread(self._keeper.store.wait, _DISK_PATIENCE)

    def _revise(self, revision: Revision, who: str) -> None:
        design = revision.design
        self._state = cycle.carry_over(self._state, self.design, design)
        if list(design.application.mvs) != list(self.design.application.mvs):
            self._last_writes = None
        self.design, self._revision = design, revision
        self.link.adopt(design.application)
        self._chronicle.note(Event("change", revision.news, who))

    async def _attempt(self, part: Awaitable[Outcome | None], draft: Draft) -> Outcome:
        try:
            return await part or Outcome.OK
        except LateError:
            draft.alarms.append("the cycle was late, so nothing was written")
            return Outcome.LATE
        except LinkError as error:
            draft.alarms.append(str(error))
            await self.link.session.lost(error)
            return Outcome.LINK_FAILED
        except Exception as error:
            _log.exception("the cycle failed")
            draft.alarms.append(f"the cycle failed: {error!r}")
            return Outcome.FAILED

    async def _control(self, draft: Draft) -> Outcome:
        await self.link.session.restore()
        application = self.design.application
        allowed = self._deadline
        if application.safety.deadline and math.isfinite(allowed):
            allowed = application.safety.deadline * SECONDS[application.time_unit]
        deadline = time.monotonic() + allowed
        with draft.timing("read_ms"):
            readings = await self.link.read()
        draft.alarms += [str(fault) for fault in self.link.session.faults]
        readings = await self._completed(readings, allowed / 4 if math.isfinite(allowed) else None)
        decision = await self._compute(readings, draft)
        if time.monotonic() > deadline:
            raise LateError
        if decision.failed:
            return Outcome.NO_PLAN
        with draft.timing("write_ms"):
            return await self._write(readings, decision, deadline, draft)

    async def _completed(self, readings: Readings, patience: float | None) -> Readings:
        """Adds what only the runtime knows, so that the journal holds all that the cycle depends on."""
        if self._resumed:
            (saved_at, period), self._resumed = self._resumed, None
            self._computed_at = self._tick - max(1, round((time.monotonic() - saved_at) / period))
        readings = replace(
            readings,
            elapsed=self._tick - self._computed_at,
            failures=self._failures,
            permit_was_off=self.link.permit_was_off,
        )
        if writes := self._last_writes:
            refused = np.array([name in writes.refusals for name in self.design.application.mvs])
            readings = replace(readings, mv_last_sent=writes.values, mv_last_refused=refused)
        cvs, mvs = cycle.available(self.design, self._state, readings)
        return replace(readings, mv_unstable=await self._verdicts.on(self.design, cvs, mvs, patience))

    async def _compute(self, readings: Readings, draft: Draft) -> Decision:
        before, loop = self._state, asyncio.get_running_loop()
        with draft.timing("solve_ms"):
            self._state, decision = await loop.run_in_executor(self._worker, cycle.step, self.design, before, readings)
        self._computed_at, self._last_writes, self.link.permit_was_off = self._tick, None, False
        if decision.engagement.phase == Phase.CONTROL and before.engagement.phase != Phase.CONTROL:
            self._failures = 0  # those were before it was in charge
        self._last_computed = self.design, before, readings
        draft.computed(readings, decision, self._chronicle.checkpoint(before))
        return decision

    async def _write(self, readings: Readings, decision: Decision, deadline: float, draft: Draft) -> Outcome:
        engagement, controlling = decision.engagement, decision.engagement.phase == Phase.CONTROL
        if controlling:
            writes = await self.link.write_moves(decision.setpoints, readings, decision.settings, deadline)
            self._last_writes = writes
            draft.columns["mv_written"], draft.facts["writes"] = writes.values, writes.statuses
            draft.alarms += [f"{name}: the write was refused ({status})" for name, status in writes.refusals.items()]
            if writes.statuses and writes.refusals == writes.statuses:
                return Outcome.REFUSED
        if engagement.writes:
            tracked = await self.link.track(np.isnan(decision.setpoints), readings, decision.settings)
            draft.alarms += [f"{name}: tracking was refused ({status})" for name, status in tracked.refusals.items()]
        await self._announce(engagement, draft)
        if engagement.beats and not accepted(status := await self.link.beat()):
            draft.alarms.append(f"the heartbeat was refused ({status})")
            return Outcome.REFUSED
        return Outcome.OK

    async def _announce(self, engagement: Engagement, draft: Draft) -> None:
        """A shed is on the disk before the DCS can see it, so no restart can forget one that it has seen."""
        if self._keeper and self._keeper.keep_shed(self.design, engagement, self._state):
            await asyncio.get_running_loop().run_in_executor(self._worker, self._keeper.store.wait, _DISK_PATIENCE)
        if not (engagement.writes and self.link.client.connected):
            return
        if engagement.must_clear_permit and not accepted(status := await self.link.clear_permit()):
            draft.alarms.append(f"the permit could not be cleared ({status})")
        refusals = await self.link.show(displayed(self.design.application, engagement, draft.decision, draft.alarms))
        draft.alarms += [f"the status tag {tag} was refused ({status})" for tag, status in refusals.items()]

    def _publish(self, draft: Draft, outcome: Outcome) -> None:
        engagement = self.engagement
        draft.alarms += [self._refused_reload, *(alarm for helper in self._watched for alarm in helper.alarms)]
        record = self._chronicle.record(draft, self.design.application, self._tick, outcome, engagement)
        for event in record.events:
            worrying = event.kind == "alarm" or (event.kind == "phase" and engagement.reason)
            _log.log(logging.WARNING if worrying else logging.INFO, "%s: %s", event.kind, event.text)
        self.latest = Snapshot(self.design, record, draft.decision)
        try:
            self._journal(record)
        except Exception:
            _log.exception("the cycle could not be journalled")
