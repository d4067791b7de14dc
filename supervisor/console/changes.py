"""What a logged-in user may change. The service then validates the change as it would a file."""

from collections.abc import Iterator, Mapping
from typing import Any

from supervisor.application.application import Application
from supervisor.application.console import BOUNDED
from supervisor.application.variables import Entry
from supervisor.errors import Fault, InputError

Bounds = Mapping[str, tuple[float, float]]


def adjustable(application: Application) -> dict[str, Any]:
    """Each setting that the console knows, with its present value. An operator entry is left as an `Entry`."""
    return {
        f"{name}.{setting}": getattr(variable, setting)
        for group in ("mvs", "cvs", "dvs")
        for name, variable in getattr(application, group).items()
        for setting in (*BOUNDED.get(group, ()), "enabled")
    }


def permitted(application: Application, bounds: Bounds | None, wanted: Mapping[str, Any]) -> dict[str, Any]:
    """The changes to hand to the service. Of two limits, one that is None stays as it is.

    Without `bounds` any number will do, for a what-if.
    """
    present = adjustable(application)
    bounds = dict.fromkeys(present, (-1e30, 1e30)) if bounds is None else bounds
    if faults := [Fault((key,), fault) for key in wanted for fault in _faults(key, wanted[key], present, bounds)]:
        raise InputError(faults)
    changes = dict(wanted)
    for key in wanted:
        if key.endswith(".limits"):
            kept = [each.model_dump(mode="json") if isinstance(each, Entry) else each for each in present[key]]
            changes[key] = [old if new is None else new for old, new in zip(kept, wanted[key], strict=True)]
    return changes


def _faults(key: str, value: Any, present: Mapping[str, Any], bounds: Bounds) -> Iterator[str]:
    if key not in present:
        yield "cannot be changed in the console"
    elif key.endswith(".enabled"):
        if not isinstance(value, bool):
            yield "must be true or false"
    elif key not in bounds:
        yield "is locked; the engineer can open it in console.bounds"
    elif not key.endswith(".limits"):
        yield from _number_faults(value, present[key], bounds[key])
    elif not isinstance(value, list) or len(value) != 2:
        yield "must be [low, high]"
    else:
        for new, old in zip(value, present[key], strict=True):
            if new is not None:
                yield from _number_faults(new, old, bounds[key])


def _number_faults(value: Any, present: Any, bounds: tuple[float, float]) -> Iterator[str]:
    if isinstance(present, Entry):
        yield f"comes from the DCS; change it there, at {present.tag}"
    elif isinstance(value, bool) or not isinstance(value, int | float):
        yield "must be a number"
    elif not bounds[0] <= value <= bounds[1]:
        yield f"{value} is outside the engineer's bounds, {bounds[0]:g} to {bounds[1]:g}"


def check_undo(application: Application, bounds: Bounds, setting: str) -> None:
    """The file's value is the engineer's own, so it needs no bounds; but a locked setting stays as it is."""
    if setting not in adjustable(application) or not (setting in bounds or setting.endswith(".enabled")):
        raise InputError(f"{setting}: is locked; the engineer can open it in console.bounds")
