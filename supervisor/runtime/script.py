"""Plays a scenario's events, cycle by cycle."""

import math
from collections import defaultdict
from typing import Any

from supervisor.application.application import Application
from supervisor.application.scenario import Event, Scenario
from supervisor.runtime.virtual_plant import OfflinePlant


class Script:
    def __init__(self, scenario: Scenario, application: Application, plant: OfflinePlant) -> None:
        self.cycles = math.floor(scenario.duration / application.interval + 1e-9) + 1
        self._plant = plant
        self._due: dict[int, list[Event]] = defaultdict(list)
        for event in sorted(scenario.events, key=lambda event: event.at):
            self._due[math.ceil(event.at / application.interval - 1e-9)].append(event)

    def play(self, cycle: int) -> dict[str, Any]:
        """Does to the plant what is due before this cycle, and returns the changes of settings that are due."""
        changes = {}
        for event in self._due.get(cycle, []):
            for cv, step in event.offset.items():
                self._plant.offset(cv, step)
            for name, value in event.set.items():
                if name in self._plant.disturbances:
                    self._plant.disturb(name, float(value))
                else:
                    changes[name] = value
        return changes
