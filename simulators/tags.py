"""The tags of a simulated DCS. docs/simulators.md lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from simulators.dcs import Dcs
from simulators.pid import AUTOMATIC, MANUAL, MODES, REMOTE, PidBlock

NAMESPACE = "urn:apc:simulator"


class RefusedError(Exception):
    """A write was refused, with this OPC UA status."""


@dataclass(frozen=True)
class Tag:
    read: Callable[[], float | int | bool | str]
    write: Callable[[Any], object] | None = None


def tags_of(dcs: Dcs) -> dict[str, Tag]:
    tags = {
        "APC.PERMIT": Tag(lambda: dcs.permit, dcs.set_permit),
        "APC.HEARTBEAT": Tag(lambda: dcs.heartbeat, dcs.beat),
        "APC.WATCHDOG": Tag(lambda: dcs.watchdog_tripped),
        "SIM.TIME": Tag(lambda: dcs.time),
    }
    for block in dcs.blocks.values():
        tags |= {f"{block.loop.tag}.{name}": tag for name, tag in _loop_tags(block).items()}
    entries = {point.name: point.nominal for point in dcs.plant.measurements}
    for point in dcs.plant.measurements:
        tags[f"{point.tag}.PV"] = Tag(partial(dcs.measurement, point.name))
        tags[f"APC.{point.name.upper()}_SP"] = _item(entries, point.name)
        tags[f"SIM.{point.name}.OFFSET"] = _item(dcs.offsets, point.name)
    for point in dcs.plant.disturbances:
        tags[f"{point.tag}.PV"] = Tag(_item(dcs.conditions, point.name).read)
    return tags | {f"SIM.{name}": _item(dcs.conditions, name) for name in dcs.conditions}


def _item(values: dict[str, float], name: str) -> Tag:
    return Tag(lambda: float(values[name]), partial(values.__setitem__, name))


def _loop_tags(block: PidBlock) -> dict[str, Tag]:
    def number(attribute: str, *writable_in: str) -> Tag:
        def write(value: float) -> None:
            if block.mode not in writable_in:
                raise RefusedError("BadInvalidState")
            setattr(block, attribute, value)
            block.track()

        return Tag(lambda: float(getattr(block, attribute)), write if writable_in else None)

    def set_mode(mode: str) -> None:
        if mode not in MODES:
            raise RefusedError("BadOutOfRange")
        block.track()
        block.mode = mode

    return {
        "SP": number("setpoint", AUTOMATIC),
        "RSP": number("remote_setpoint", MANUAL, AUTOMATIC, REMOTE),
        "PV": number("measurement"),
        "OP": number("output", MANUAL),
        "VP": number("valve"),
        "MODE": Tag(lambda: block.mode, set_mode),
        "WUH": Tag(lambda: block.wound_high),
        "WUL": Tag(lambda: block.wound_low),
    }
