"""Setpoints and limits that operators enter on the DCS."""

from dataclasses import dataclass, replace

import numpy as np

from supervisor.application.application import Application
from supervisor.application.variables import Entry
from supervisor.arrays import Bools, Floats
from supervisor.control.situation import HIGH, LOW, Settings
from supervisor.errors import Key


@dataclass(frozen=True)
class EntryPoint:
    entry: Entry
    key: Key  # in the file
    field: str  # of `Settings`
    index: tuple[int, ...]  # in that field

    @property
    def name(self) -> str:
        return ".".join(str(part) for part in self.key[1:3])


def entries_of(application: Application) -> list[EntryPoint]:
    points = [
        EntryPoint(cv.setpoint, ("cvs", name, "setpoint"), "setpoints", (index,))
        for index, (name, cv) in enumerate(application.cvs.items())
        if isinstance(cv.setpoint, Entry)
    ]
    for group, field in (("cvs", "cv_limits"), ("mvs", "mv_limits")):
        for index, (name, variable) in enumerate(getattr(application, group).items()):
            sides = ((side, limit) for side, limit in enumerate(variable.limits) if isinstance(limit, Entry))
            points += [EntryPoint(limit, (group, name, "limits", side), field, (index, side)) for side, limit in sides]
    return points


def accept(points: list[EntryPoint], settings: Settings, entered: Floats, last: Floats) -> tuple[Floats, list[str]]:
    """The entries to use, and an alarm for each that keeps its `last` good value. NaN: there has been none."""
    if not points:
        return last, []
    low, high = np.array([point.entry.within for point in points]).T
    entered = np.where(np.isfinite(entered), entered, np.nan)
    # A Float tag cannot hold a bound such as 0.05 exactly.
    inside = np.abs(entered - entered.clip(low, high)) <= 1e-7 * np.abs(entered)
    accepted = np.where(inside, entered.clip(low, high), last)
    if (crossed := _crossed(points, settings, accepted)).any():
        accepted = np.where(crossed, last, accepted)
        accepted[_crossed(points, settings, accepted)] = np.nan  # the limit that is not entered has moved since
    alarms = []
    for at in np.flatnonzero(crossed | ~inside):
        flaw = f"{points[at].entry.tag} is bad or outside {low[at]:g} to {high[at]:g}"
        flaw = "the entered limits cross" if inside[at] else flaw
        remedy = "and there is no good value to keep" if np.isnan(accepted[at]) else "so the last good value is kept"
        alarms.append(f"{points[at].name}: {flaw}, {remedy}")
    return accepted, list(dict.fromkeys(alarms))


def loosest(points: list[EntryPoint]) -> Floats:
    """Each entered limit as wide as it may be; NaN for a setpoint."""
    return np.array([np.nan if each.field == "setpoints" else each.entry.within[each.index[1]] for each in points])


def _crossed(points: list[EntryPoint], settings: Settings, values: Floats) -> Bools:
    trial = with_entries(points, settings, values)
    pairs = ((0, 0) if each.field == "setpoints" else getattr(trial, each.field)[each.index[0]] for each in points)
    return np.array([pair[LOW] > pair[HIGH] for pair in pairs])


def with_entries(points: list[EntryPoint], settings: Settings, values: Floats) -> Settings:
    if not points:
        return settings
    changed = {point.field: getattr(settings, point.field).copy() for point in points}
    for point, value in zip(points, values, strict=True):
        changed[point.field][point.index] = value
    return replace(settings, **changed)
