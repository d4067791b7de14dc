"""A simulated DCS under an application's own tag names and mode values."""

import re
from dataclasses import replace

from connectors.tags import Value
from simulators.pid import AUTOMATIC, MANUAL, REMOTE
from simulators.tags import NAMESPACE, RefusedError, Tag, handshake_tags, instructor_tags, loop_tags, measurement_tag
from simulators.tags import memory_tag as remembered
from supervisor.application.application import GROUPS, Application
from supervisor.application.handshake import Mode
from supervisor.cli._simulated import SimulatedPlant
from supervisor.errors import Key
from supervisor.runtime.entries import entries_of
from supervisor.runtime.simulation import first_entries
from supervisor.runtime.tags import TagUse, tag_uses

_LOOP_FIELDS = {
    ("tag",): "RSP",
    ("readback",): "SP",
    ("pv",): "PV",
    ("op",): "OP",
    ("valve",): "VP",
    ("windup", "high"): "WUH",
    ("windup", "low"): "WUL",
}
_TRUE, _FALSE = ("true", "on", "yes"), ("false", "off", "no")


def in_simulator_namespace(tags: dict[str, Tag]) -> dict[str, Tag]:
    return {f"nsu={NAMESPACE};s={name}": tag for name, tag in tags.items()}


def own_tags(application: Application, plant: SimulatedPlant) -> dict[str, Tag]:
    """Every tag that the file names. One that stands for nothing in the plant keeps what is written to it."""
    simulated = _simulated(application, plant)
    uses = list(tag_uses(application.model_copy(update={"mode": "control"})))
    tags: dict[str, Tag] = {}
    for use in sorted(uses, key=lambda use: (use.key not in simulated, not use.written)):
        tags.setdefault(use.tag, simulated.get(use.key) or _point(use))
    return tags | in_simulator_namespace(handshake_tags(plant.dcs) | instructor_tags(plant.dcs))


def _simulated(application: Application, plant: SimulatedPlant) -> dict[Key, Tag]:
    """By the place in the file of the tag's name."""
    dcs, handshake = plant.dcs, handshake_tags(plant.dcs)
    tags: dict[Key, Tag] = {("opcua", name): handshake[f"APC.{name.upper()}"] for name in ("permit", "heartbeat")}
    for name, mv in application.mvs.items():
        loop = loop_tags(dcs, plant.own_names[name])
        tags |= {("mvs", name, *key): loop[field] for key, field in _LOOP_FIELDS.items()}
        if isinstance(mv.mode, Mode):
            tags["mvs", name, "mode"] = _mode_tag(loop["MODE"], mv.mode)
        if mv.readback in (None, mv.tag):
            tags["mvs", name, "tag"] = _one_setpoint(loop)
    for group in GROUPS[1:]:
        for name in getattr(application, group):
            own = plant.own_names[name]
            tags[group, name, "tag"] = measurement_tag(dcs, own)
            tags[group, name, "sample_count"] = Tag(lambda own=own: dcs.sample_count(own) % 2**31)  # type: ignore[misc]
    entered = zip(entries_of(application), first_entries(application, plant.read()), strict=True)
    return tags | {point.key: remembered(float(value)) for point, value in entered}


def _point(use: TagUse) -> Tag:
    """Switches start on."""
    return remembered("" if use.holds == "text" else True if use.holds == "flag" else 0.0)


def _one_setpoint(loop: dict[str, Tag]) -> Tag:
    """For a DCS with no separate remote setpoint: whoever has the loop writes the same tag."""

    def write(value: float) -> object:
        target = loop["SP" if loop["MODE"].read() == AUTOMATIC else "RSP"]
        return target.write and target.write(value)

    return replace(loop["SP"], write=write)


def _mode_tag(block_mode: Tag, mode: Mode) -> Tag:
    """The file gives only the values that mean remote, so the tag's type and its other values are made up."""
    remote, others = _mode_values(mode.remote)
    local = [value for value in others if value not in remote] or others
    shown = {REMOTE: remote[0], AUTOMATIC: local[0], MANUAL: local[:2][-1]}

    def write(value: Value) -> object:
        modes = [REMOTE] if value in remote else [name for name in shown if shown[name] == value]
        if not modes:
            raise RefusedError("BadOutOfRange")
        return block_mode.write and block_mode.write(modes[0])

    return Tag(lambda: shown[str(block_mode.read())], write)


def _mode_values(texts: list[str]) -> tuple[list[Value], list[Value]]:
    """The remote values in the type that they suggest, and candidates for automatic and manual."""
    if texts[0].lower() in _TRUE + _FALSE:
        return [texts[0].lower() in _TRUE], [False, True]
    if all(re.fullmatch(r"-?\d{1,9}(\.0*)?", text) for text in texts):
        return [int(float(text)) for text in texts], list(range(len(texts) + 2))
    return list(texts), ["LOCAL" if AUTOMATIC in texts else AUTOMATIC, MANUAL]
