"""Plays a scenario's events, cycle by cycle."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from supervisor.application.application import Application
from supervisor.application.scenario import Event, Scenario, as_number, setting_of
from supervisor.runtime.virtual_plant import OfflinePlant


@dataclass(frozen=True)
class _Ramp:
    event: Event
    start: float
    end: float

    def share(self, time: float) -> float:
        return min(max((time - self.event.at) / self.event.over, 0.0), 1.0)


class Script:
    def __init__(
        self, scenario: Scenario, application: Application | None, plant: OfflinePlant, interval: float | None = None
    ) -> None:
        """Without an application it plays only what happens to the plant, and needs an `interval`."""
        self._interval = interval or (application.interval if application else scenario.duration)
        self.cycles = math.floor(scenario.duration / self._interval + 1e-9) + 1
        self._application, self._plant = application, plant
        self._settings: dict[str, Any] = {}
        self._ramps: dict[str, _Ramp] = {}
        self._due: dict[int, list[Event]] = defaultdict(list)
        for event in [Event(at=0, faults=scenario.faults), *sorted(scenario.events, key=lambda event: event.at)]:
            self._due[math.ceil(event.at / self._interval - 1e-9)].append(event)

    def play(self, cycle: int) -> dict[str, Any]:
        """Does to the plant what is due before this cycle, and returns the changes of settings that are due."""
        changes: dict[str, Any] = {}
        for event in self._due.get(cycle, []):
            self._plant.upset(event)
            for name, value in event.set.items():
                self._ramps.pop(name, None)
                if event.over and (start := self._value(name)) is not None:
                    self._ramps[name] = _Ramp(event, start, float(value))
                else:
                    self._set(name, value, changes)
        for name, ramp in list(self._ramps.items()):
            share = ramp.share(cycle * self._interval)
            self._set(name, ramp.start * (1 - share) + ramp.end * share, changes)
            if share == 1:
                del self._ramps[name]
        return changes

    def _value(self, name: str) -> float | None:
        if name in self._plant.disturbances:
            return self._plant.disturbance(name)
        if self._application is None:
            return None
        return as_number(self._settings.get(name, setting_of(self._application, name)))

    def _set(self, name: str, value: Any, changes: dict[str, Any]) -> None:
        if name in self._plant.disturbances:
            self._plant.disturb(name, float(value))
        else:
            changes[name] = self._settings[name] = value
