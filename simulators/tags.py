"""The tags of a simulated DCS. docs/simulators.md lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from simulators.dcs import Dcs
from simulators.faults import ANY, FLAG
from simulators.pid import AUTOMATIC, MANUAL, MODES, REMOTE, PidBlock

NAMESPACE = "urn:apc:simulator"
_MOST_PAIRS = 200  # a larger model's pairs get no tags, because the server would take too long to start


class RefusedError(Exception):
    """A write was refused, with this OPC UA status."""


@dataclass(frozen=True)
class Tag:
    """A number that reads NaN has bad quality."""

    read: Callable[[], float | int | bool | str]
    write: Callable[[Any], object] | None = None


def tags_of(dcs: Dcs) -> dict[str, Tag]:
    tags = handshake_tags(dcs)
    for name, block in dcs.blocks.items():
        tags |= {f"{block.loop.tag}.{field}": tag for field, tag in loop_tags(dcs, name).items()}
    for point in (*dcs.plant.measurements, *dcs.plant.disturbances):
        tags[f"{point.tag}.PV"] = measurement_tag(dcs, point.name)
    tags |= {f"APC.{point.name.upper()}_SP": memory_tag(float(point.nominal)) for point in dcs.plant.measurements}
    return tags | instructor_tags(dcs)


def handshake_tags(dcs: Dcs) -> dict[str, Tag]:
    return {
        "APC.PERMIT": Tag(lambda: dcs.permit, dcs.set_permit),
        "APC.HEARTBEAT": Tag(lambda: dcs.heartbeat, dcs.beat),
        "APC.WATCHDOG": Tag(lambda: dcs.watchdog_tripped),
    }


def instructor_tags(dcs: Dcs) -> dict[str, Tag]:
    """What a real plant does not have: its time, its disturbances and its faults."""
    tags = {"SIM.TIME": Tag(lambda: float(dcs.time)), "SIM.TROUBLE": Tag(lambda: dcs.trouble)}
    tags |= {f"SIM.{name}": _item(dcs.conditions, name) for name in dcs.conditions}
    tags |= {f"SIM.{name}.OFFSET": _item(dcs.offsets, name) for name in dcs.offsets}
    variables = {*dcs.blocks, *dcs.offsets, *dcs.conditions}
    few_pairs = len(dcs.faults.keys() - variables) <= _MOST_PAIRS
    for name, faults in dcs.faults.items():
        if few_pairs or name in variables:
            tags |= {f"SIM.{name}.{fault.upper()}": _fault_tag(dcs, name, fault) for fault in faults}
    return tags


def measurement_tag(dcs: Dcs, name: str) -> Tag:
    return Tag(lambda: float(dcs.measurement(name)))


def memory_tag(value: float | int | bool | str) -> Tag:
    """It keeps what is written to it, as a DCS's entry or status point does."""
    held = [value]
    return Tag(lambda: held[0], partial(held.__setitem__, 0))


def _item(values: dict[str, float], name: str) -> Tag:
    return Tag(lambda: float(values[name]), _within(ANY, partial(values.__setitem__, name)))


def _fault_tag(dcs: Dcs, name: str, fault: str) -> Tag:
    part = dcs.faults[name][fault]
    kind = bool if part.FAULTS[fault] is FLAG else float
    return Tag(lambda: kind(getattr(part, fault)), _within(part.FAULTS[fault], partial(dcs.set_fault, name, fault)))


def _within(valid: tuple[float, float], write: Callable[[float], None]) -> Callable[[float], None]:
    def checked(value: float) -> None:
        if not valid[0] <= value <= valid[1]:
            raise RefusedError("BadOutOfRange")
        write(value)

    return checked


def loop_tags(dcs: Dcs, name: str) -> dict[str, Tag]:
    block: PidBlock = dcs.blocks[name]

    def number(attribute: str, *writable_in: str) -> Tag:
        def write(value: float) -> None:
            if block.mode not in writable_in:
                raise RefusedError("BadInvalidState")
            setattr(block, attribute, value)
            block.track()

        return Tag(lambda: float(getattr(block, attribute)), write)

    def set_mode(mode: str) -> None:
        if mode not in MODES:
            raise RefusedError("BadOutOfRange")
        block.set_mode(mode)

    return {
        "SP": number("setpoint", AUTOMATIC),
        "RSP": number("remote_setpoint", MANUAL, AUTOMATIC, REMOTE),
        "PV": measurement_tag(dcs, name),
        "OP": number("output", MANUAL),
        "VP": Tag(lambda: float(block.valve.position)),
        "MODE": Tag(lambda: block.mode, set_mode),
        "WUH": Tag(lambda: block.wound_high),
        "WUL": Tag(lambda: block.wound_low),
    }
