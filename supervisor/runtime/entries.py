"""Setpoints and limits that operators enter on the DCS."""

from dataclasses import dataclass, replace

import numpy as np

from supervisor.application.application import Application
from supervisor.application.variables import Entry
from supervisor.arrays import Floats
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
    # A Float tag cannot hold a bound such as 0.05 exactly.
    inside = np.abs(entered - entered.clip(low, high)) <= 1e-7 * np.abs(entered)
    accepted = np.where(inside & np.isfinite(entered), entered.clip(low, high), last)
    trial, alarms = with_entries(points, settings, accepted), []
    for at, point in enumerate(points):
        limits = getattr(trial, point.field)[point.index[0]]
        if point.field != "setpoints" and limits[LOW] > limits[HIGH]:
            accepted[at] = last[at]
            alarms.append(f"{point.name}: the entered limits cross, so the last good ones are kept")
        elif not inside[at]:
            alarms.append(f"{point.name}: {point.entry.tag} is bad or outside {low[at]:g} to {high[at]:g}")
    return accepted, list(dict.fromkeys(alarms))


def with_entries(points: list[EntryPoint], settings: Settings, values: Floats) -> Settings:
    changed = {point.field: getattr(settings, point.field).copy() for point in points}
    for point, value in zip(points, values, strict=True):
        changed[point.field][point.index] = value
    return replace(settings, **changed)
