"""An application's tags: from samples to readings, and from a decision to writes."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from connectors.opcua import LinkError, Node, Sample, TagClient
from connectors.quality import Quality
from supervisor.application.application import GROUPS, Application
from supervisor.application.handshake import WAIVED, Mode
from supervisor.arrays import Floats, Ints
from supervisor.errors import Fault, Key
from supervisor.runtime.decision import Decision
from supervisor.runtime.entries import entries_of
from supervisor.runtime.guard import allowed_range, writable
from supervisor.runtime.readings import Readings

_HEARTBEAT_WRAP = 30_000  # fits an Int16
_ABSENT = Sample(None, Quality.BAD, "not configured")


@dataclass(frozen=True)
class TagUse:
    key: Key
    tag: str
    holds: Literal["number", "flag", "anything"]
    written: bool = False


@dataclass(frozen=True)
class Writes:
    values: Floats  # as each MV's tag holds it; NaN where nothing was sent
    statuses: dict[str, str]  # by MV, for those that were sent


def missing_tags(application: Application) -> list[Fault]:
    """What the file lacks for a live run."""
    if (opcua := application.opcua) is None:
        return [Fault(("opcua",), "is required to connect to a plant")]
    faults = [
        Fault((group, name, "tag"), "is required to connect to a plant")
        for group in GROUPS
        for name, variable in getattr(application, group).items()
        if variable.tag is None
    ]
    if application.mode == "control":
        handshake: dict[Key, object] = {("opcua", "heartbeat"): opcua.heartbeat, ("opcua", "permit"): opcua.permit}
        handshake |= {("mvs", name, "mode"): mv.mode for name, mv in application.mvs.items()}
        message = "is required in control mode; give it, or waive it with `none`"
        faults += [Fault(key, message) for key, value in handshake.items() if value is None]
    return faults


def tag_uses(application: Application) -> Iterator[TagUse]:
    control = application.mode == "control"

    def use(
        key: Key, tag: str | None, holds: Literal["number", "flag", "anything"], written: bool = False
    ) -> list[TagUse]:
        return [] if tag in (None, WAIVED) else [TagUse(key, str(tag), holds, written and control)]

    if application.opcua:
        yield from use(("opcua", "heartbeat"), application.opcua.heartbeat, "number", written=True)
        yield from use(("opcua", "permit"), application.opcua.permit, "flag")
    for group in GROUPS:
        for name, variable in getattr(application, group).items():
            yield from use((group, name, "tag"), variable.tag, "number", written=group == "mvs")
    for name, mv in application.mvs.items():
        yield from use(("mvs", name, "readback"), mv.readback, "number")
        yield from use(("mvs", name, "pv"), mv.pv, "number")
        yield from use(("mvs", name, "op"), mv.op, "number")
        yield from use(("mvs", name, "valve"), mv.valve, "number")
        yield from use(("mvs", name, "mode"), mv.mode.tag if isinstance(mv.mode, Mode) else None, "anything")
        yield from use(("mvs", name, "windup", "high"), mv.windup.high, "flag")
        yield from use(("mvs", name, "windup", "low"), mv.windup.low, "flag")
    for point in entries_of(application):
        yield from use(point.key, point.entry.tag, "number")


class PlantLink:
    def __init__(self, application: Application, client: TagClient) -> None:
        self.client, self._application = client, application
        self._uses = list(tag_uses(application))
        self._tags = list(dict.fromkeys(use.tag for use in self._uses))
        handshake = {use.key[1]: use.tag for use in self._uses if use.key[0] == "opcua"}
        self._heartbeat, self._permit = handshake.get("heartbeat"), handshake.get("permit")
        self._beats = 0

    async def connect(self) -> list[Fault]:
        """Connects, and returns what is wrong with the tags. Writes nothing."""
        await self.client.connect()
        unresolved = await self.client.resolve(self._tags)
        problems = ((use, unresolved.get(use.tag) or _misfit(use, self.client.nodes[use.tag])) for use in self._uses)
        return self._application.locate(Fault(use.key, f"{use.tag} {problem}") for use, problem in problems if problem)

    async def read(self) -> Readings:
        if not self.client.connected and (faults := await self.connect()):
            raise LinkError(str(faults[0]))
        samples = await self.client.read(self._tags)
        application, mvs = self._application, self._application.mvs.values()

        def numbers(tags: Iterable[str | None]) -> tuple[Floats, Ints]:
            found = [samples.get(tag or "", _ABSENT) for tag in tags]
            values = [math.nan if isinstance(each.value, str | None) else float(each.value) for each in found]
            return np.array(values), np.array([each.quality for each in found], dtype=int)

        def good_numbers(tags: Iterable[str | None]) -> Floats:
            values, quality = numbers(tags)
            return np.where((quality == Quality.GOOD) & np.isfinite(values), values, np.nan)

        modes = [(mv.mode, samples[mv.mode.tag]) if isinstance(mv.mode, Mode) else None for mv in mvs]
        readbacks, readback_quality = numbers(mv.readback or mv.tag for mv in mvs)
        self._beats = int(np.nan_to_num(good_numbers([self._heartbeat])[0]))
        return Readings(
            *numbers(cv.tag for cv in application.cvs.values()),
            *numbers(dv.tag for dv in application.dvs.values()),
            mv_readback=readbacks,
            mv_quality=np.maximum(readback_quality, [mode[1].quality if mode else Quality.GOOD for mode in modes]),
            mv_pv=good_numbers(mv.pv for mv in mvs),
            mv_op=good_numbers(mv.op for mv in mvs),
            mv_valve=good_numbers(mv.valve for mv in mvs),
            mv_remote=np.array([mode is None or _is_remote(*mode) for mode in modes]),
            mv_wound_high=good_numbers(mv.windup.high for mv in mvs) > 0,
            mv_wound_low=good_numbers(mv.windup.low for mv in mvs) > 0,
            entries=good_numbers(point.entry.tag for point in entries_of(application)),
            permit=self._permit is None or bool(good_numbers([self._permit])[0] > 0),
        )

    async def write_setpoints(self, decision: Decision) -> Writes:
        low, high = allowed_range(decision.situation.positions, decision.situation.settings)
        values, tags = np.full(len(low), np.nan), {}
        for index, (name, mv) in enumerate(self._application.mvs.items()):
            node = self.client.nodes[str(mv.tag)]
            if (value := writable(decision.setpoints[index], low[index], high[index], node.nearest)) is not None:
                values[index], tags[name] = value, str(mv.tag)
        statuses = await self.client.write(dict(zip(tags.values(), values[~np.isnan(values)], strict=True)))
        return Writes(values, {name: statuses[tag] for name, tag in tags.items()})

    async def clear_permit(self) -> None:
        if self._permit:
            await self.client.write({self._permit: False})

    async def beat(self) -> None:
        if self._heartbeat:
            await self.client.write({self._heartbeat: self._beats % _HEARTBEAT_WRAP + 1})


def _misfit(use: TagUse, node: Node) -> str:
    kind = node.type.name
    if use.written and not node.writable:
        return "is not writable by this user"
    if use.holds == "number" and not node.numeric:
        return f"is a {kind}, but must be a number"
    if use.holds == "flag" and not node.numeric and kind != "Boolean":
        return f"is a {kind}, but must be a Boolean"
    return ""


def _is_remote(mode: Mode, sample: Sample) -> bool:
    """The file's values are text, and are read in the type of the tag."""
    if sample.quality != Quality.GOOD or sample.value is None:
        return False
    if isinstance(sample.value, str):
        return sample.value.strip() in mode.remote
    spellings = {f"{sample.value:g}", f"{sample.value:.1f}"}
    spellings |= {1: {"true", "on", "yes"}, 0: {"false", "off", "no"}}.get(sample.value, set())  # type: ignore[arg-type]
    return any(text.lower() in spellings for text in mode.remote)
