"""A control valve. Positions are in per cent."""

import math
from typing import ClassVar

from simulators.faults import Faulty

_TRAVEL = (0.0, 100.0)


class Valve(Faulty):
    """The demand passes the play in the linkage, then the friction, then the stops, then the actuator's lag."""

    FAULTS: ClassVar = dict.fromkeys(["deadband", "stiction", "valve_low", "valve_high"], _TRAVEL)

    def __init__(self, position: float, lag: float, scan_time: float) -> None:
        self.deadband = self.stiction = 0.0
        self.valve_low, self.valve_high = _TRAVEL
        self.position = self._linkage = self._stem = position
        self._left = math.exp(-scan_time / lag) if lag else 0.0
        self._mean_left = lag / scan_time * (1 - self._left)

    def move(self, demand: float) -> float:
        """Runs for one scan, and returns the mean position during it."""
        play = self.deadband / 2
        self._linkage = min(max(self._linkage, demand - play), demand + play)
        if abs(self._linkage - self._stem) > self.stiction:
            self._stem = self._linkage
        target = min(max(self._stem, self.valve_low), self.valve_high)
        gap = self.position - target
        self.position = target + self._left * gap
        return target + self._mean_left * gap
