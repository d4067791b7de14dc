"""The service's side of the handshake: every read from the DCS and every write to it."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from connectors.tags import DataType, Value
from supervisor.application.application import Application
from supervisor.arrays import Bools, Floats
from supervisor.control.situation import HIGH, LOW, Settings
from supervisor.errors import Fault
from supervisor.runtime.guard import allowed_range, blocked, writable
from supervisor.runtime.heartbeat import WRAP, Heartbeat
from supervisor.runtime.judging import usable
from supervisor.runtime.readings import Readings
from supervisor.runtime.sampling import good_number, readings_from
from supervisor.runtime.session import Session
from supervisor.runtime.tags import TagUse, handshake_tag, tag_uses

if TYPE_CHECKING:  # the OPC UA library is slow to load, and offline commands do without it
    from connectors.opcua import TagClient

_HANDOVER = {"permit", "mode", "switch", "high", "low"}


class LateError(Exception):
    """The readings are too old to act on. Nothing was written."""


@dataclass(frozen=True)
class Writes:
    values: Floats  # as each MV's tag holds it; NaN where nothing was sent
    statuses: dict[str, str]  # by MV, for those that were sent

    @cached_property
    def refusals(self) -> dict[str, str]:
        return {name: status for name, status in self.statuses.items() if not accepted(status)}


def accepted(status: str) -> bool:
    return status.startswith("Good")


class PlantLink:
    """Any request may raise `LinkError`. The next `read` then connects again."""

    def __init__(self, application: Application, client: "TagClient") -> None:
        self.client, self.session = client, Session(client, [])
        self.permit_was_off = False  # for the caller to reset
        self._heartbeat, self._connections = Heartbeat(), 0
        self._heartbeat_tag: str | None = None
        self._tag_values = np.zeros(0)
        self._uses: list[TagUse] = []
        self.adopt(application)

    def adopt(self, application: Application) -> None:
        """Goes on with other settings, on the same connection."""
        if (uses := list(tag_uses(application))) != self._uses:
            self.session.use(uses)
        if handshake_tag(application, "heartbeat") != self._heartbeat_tag:
            self._heartbeat = Heartbeat()
        self._application, self._uses = application, uses
        self._heartbeat_tag = handshake_tag(application, "heartbeat")
        self._permit = handshake_tag(application, "permit")
        self._handover = [use.tag for use in uses if use.key[0] in ("opcua", "mvs") and use.key[-1] in _HANDOVER]
        self._handover += [str(mv.readback or mv.tag) for mv in application.mvs.values()]

    async def connect(self) -> list[Fault]:
        """Connects, and returns what is wrong with the tags. Writes nothing."""
        return self._application.locate(await self.session.connect())

    async def read(self) -> Readings:
        await self.session.restore()
        samples = await self.session.read(use.tag for use in self._uses)
        if self._connections != self.session.connections:
            self._connections = self.session.connections
            self._heartbeat.connected()
        if self._application.mode == "control":
            self._heartbeat.see(good_number(samples, self._heartbeat_tag))
        else:
            self._heartbeat = Heartbeat()
        self._tag_values = np.array([good_number(samples, mv.tag) for mv in self._application.mvs.values()])
        return replace(readings_from(self._application, samples), rival=self._heartbeat.rival)

    async def watch_permit(self) -> None:
        """Notes a permit that is off now, since it may be on again by the next cycle."""
        if self._permit and good_number(await self.session.read([self._permit]), self._permit) == 0:
            self.permit_was_off = True

    async def write_moves(
        self, setpoints: Floats, readings: Readings, settings: Settings, by: float = math.inf
    ) -> Writes:
        """Writes the setpoints that are not NaN, as far as the rules allow, unless `time.monotonic()` is past `by`.

        The operator may have taken a loop back since the `readings`, so the handover is read once more.
        """
        if np.isnan(setpoints).all() or self._application.mode != "control":
            return Writes(np.full(len(setpoints), np.nan), {})
        now = await self._read_handover()
        if time.monotonic() > by:
            raise LateError
        planned, allowed = self._allowed(readings, settings), self._allowed(now, settings)
        low, high = np.maximum(planned[LOW], allowed[LOW]), np.minimum(planned[HIGH], allowed[HIGH])
        sound = (planned[LOW] <= setpoints) & (setpoints <= planned[HIGH])
        return await self._write_setpoints(np.where(sound, setpoints.clip(low, high), np.nan), low, high)

    async def track(self, idle: Bools, readings: Readings, settings: Settings) -> Writes:
        """Copies the read-back of each `idle` MV to its tag, where the file asks for that and the two differ.

        It is read once more, or a setpoint that the operator has changed since the `readings` would be put back.
        """
        mvs = self._application.mvs
        readbacks = usable(mvs, readings.mv_readback, readings.mv_quality)
        wanted = idle & [mv.track for mv in mvs.values()] & np.isfinite(readbacks) & (readbacks != self._tag_values)
        if wanted.any():
            now = await self._read_handover()
            readbacks = usable(mvs, now.mv_readback, now.mv_quality)
        low, high = allowed_range(readbacks, settings)
        return await self._write_setpoints(np.where(wanted, readbacks, np.nan), low, high)

    async def show(self, values: Mapping[str, float | tuple[int, str]]) -> dict[str, str]:
        """Writes status tags: numbers, or codes with their words. Returns the statuses of those that were refused."""
        typed: dict[str, Value] = {}
        for tag, value in values.items():
            if self.session.usable(tag) and (node := self.client.nodes[tag]):
                number, word = value if isinstance(value, tuple) else (value, "")
                typed[tag] = word if node.type in (DataType.String, DataType.LocalizedText) else node.nearest(number)[0]
        return {tag: status for tag, status in (await self._write(typed)).items() if not accepted(status)}

    async def clear_permit(self) -> str:
        """Returns the write's status. This is the only write to the permit, and it is never true.

        Success does not count as seeing the permit off: logic in the DCS may turn it on again in its next scan.
        """
        return (await self._write({self._permit: False}))[self._permit] if self._permit else "Good"

    async def beat(self) -> str:
        """Returns the write's status."""
        if not (tag := self._heartbeat_tag):
            return "Good"
        wrap = int(self.client.nodes[tag].nearest(WRAP)[0]) if self.session.usable(tag) else WRAP
        return (await self._write({tag: self._heartbeat.next(wrap)}))[tag]

    async def _read_handover(self) -> Readings:
        return readings_from(self._application, await self.session.read(self._handover))

    async def _write(self, values: Mapping[str, Value]) -> dict[str, str]:
        """Every write passes here, so that nothing at all is written in `advise` mode."""
        if self._application.mode != "control":
            return dict.fromkeys(values, "BadInvalidState")
        return await self.session.write(values)

    def _allowed(self, readings: Readings, settings: Settings) -> Floats:
        """(low, high) × MVs; NaN for one that is not handed over."""
        readbacks = usable(self._application.mvs, readings.mv_readback, readings.mv_quality)
        handed_over = readings.mv_remote & (readings.mv_switch > 0) & (readings.permit and not readings.rival)
        settings = blocked(settings, readings.mv_wound_low, readings.mv_wound_high)
        return allowed_range(np.where(handed_over, readbacks, np.nan), settings)

    async def _write_setpoints(self, wanted: Floats, low: Floats, high: Floats) -> Writes:
        values, tags, sent = np.full(len(wanted), np.nan), {}, {}
        for at, (name, mv) in enumerate(self._application.mvs.items()):
            tag = str(mv.tag)
            nearest = self.client.nodes[tag].nearest if self.session.usable(tag) else lambda value: (value,)
            if (value := writable(wanted[at], low[at], high[at], nearest)) is not None:
                values[at], tags[name], sent[tag] = value, tag, value
        statuses = await self._write(sent)
        return Writes(values, {name: statuses[tag] for name, tag in tags.items()})
