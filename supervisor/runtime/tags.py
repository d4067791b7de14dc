"""The tags that an application uses, and what each must be like."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from connectors.tags import DataType, Node
from supervisor.application.application import GROUPS, Application
from supervisor.application.handshake import WAIVED, Mode
from supervisor.application.variables import Manipulated
from supervisor.errors import Fault, Key
from supervisor.runtime.entries import entries_of

Holds = Literal["number", "fraction", "flag", "text", "words", "anything"]


@dataclass(frozen=True)
class TagUse:
    key: Key
    tag: str
    holds: Holds
    written: bool = False

    def misfit(self, node: Node) -> str:
        """What keeps the node from serving, or nothing."""
        kind, is_flag = node.type.name, node.numeric or node.type == DataType.Boolean
        it_is = f"is {'an' if kind.startswith(('Int', 'Un')) else 'a'} {kind}"
        if self.written and not node.writable:
            return "is not writable by this user"
        if self.holds in ("number", "fraction") and not node.numeric:
            return f"{it_is}, but must be a number"
        if self.holds == "fraction" and node.type not in (DataType.Float, DataType.Double):
            return f"{it_is}, so it cannot make a move of less than 1; raise `max_move`, or use a Float"
        if self.holds == "flag" and not is_flag:
            return f"{it_is}, but must be a Boolean"
        if self.holds == "text" and node.type not in (DataType.String, DataType.LocalizedText):
            return f"{it_is}, but must be a String"
        if self.holds == "words" and is_flag:
            return f"{it_is}, so it never equals the text in `remote`; give the value that `apc browse` shows"
        return ""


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
    return faults + list(_overwritten(application))


def handshake_tag(application: Application, name: Literal["heartbeat", "permit"]) -> str | None:
    tag: str | None = getattr(application.opcua, name, None)
    return None if tag == WAIVED else tag


def tag_uses(application: Application) -> Iterator[TagUse]:
    control = application.mode == "control"

    def use(key: Key, tag: str | None, holds: Holds, written: bool = False) -> list[TagUse]:
        return [] if tag in (None, WAIVED) else [TagUse(key, str(tag), holds, written and control)]

    yield from use(("opcua", "heartbeat"), handshake_tag(application, "heartbeat"), "number", written=True)
    yield from use(("opcua", "permit"), handshake_tag(application, "permit"), "flag")
    yield from use(("safety", "phase_tag"), application.safety.phase_tag, "anything", written=True)
    yield from use(("safety", "message_tag"), application.safety.message_tag, "text", written=True)
    for group in GROUPS:
        for name, variable in getattr(application, group).items():
            fine = control and group == "mvs" and _smallest_move_limit(variable) < 1
            yield from use((group, name, "tag"), variable.tag, "fraction" if fine else "number", written=group == "mvs")
            yield from use((group, name, "switch"), variable.switch, "flag")
            yield from use((group, name, "display", "status"), variable.display.status, "anything", written=True)
            yield from use((group, name, "display", "target"), variable.display.target, "number", written=True)
            if group != "mvs":
                yield from use((group, name, "sample_count"), variable.sample_count, "number")
    for name, mv in application.mvs.items():
        for setting in ("readback", "pv", "op", "valve"):
            yield from use(("mvs", name, setting), getattr(mv, setting), "number")
        if isinstance(mv.mode, Mode):
            yield from use(("mvs", name, "mode"), mv.mode.tag, "anything" if mv.mode.numbers else "words")
        yield from use(("mvs", name, "windup", "high"), mv.windup.high, "flag")
        yield from use(("mvs", name, "windup", "low"), mv.windup.low, "flag")
    for point in entries_of(application):
        yield from use(point.key, point.entry.tag, "number")


def _smallest_move_limit(mv: Manipulated) -> float:
    return min(filter(None, [mv.max_move, mv.max_move_up, mv.max_move_down]))


def _overwritten(application: Application) -> Iterator[Fault]:
    """A slip in copying a line must not send a status, or another MV's value, to a loop or to the permit."""
    uses = list(tag_uses(application))
    for use in (each for each in uses if each.written):
        # An MV's own setpoint may well be read back, or be another variable's measurement.
        others = (each for each in uses if each.tag == use.tag and each is not use)
        clashes = [each for each in others if each.written or use.key[-1] != "tag" or each.key[0] == "opcua"]
        if clashes:
            other = ".".join(map(str, clashes[0].key))
            yield Fault(use.key, f"{use.tag} is written, and is also {other}; give each its own")
