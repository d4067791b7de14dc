"""A DCS's PID block, with its transmitter and its valve."""

import math
from typing import ClassVar

from simulators.faults import Faulty, Sensor
from simulators.plant import Loop
from simulators.valve import Valve

MANUAL, AUTOMATIC, REMOTE = "MAN", "AUTO", "RCAS"
MODES = (MANUAL, AUTOMATIC, REMOTE)


class PidBlock(Faulty):
    """The output is in per cent. `pid_gain` and `pid_reset` multiply the loop's tuning."""

    FAULTS: ClassVar = {"pid_gain": (0.0, 1e6), "pid_reset": (1e-6, 1e6)}

    def __init__(self, loop: Loop, scan_time: float, truth: float, seed: str) -> None:
        """`truth` is the quantity that the loop holds, as it really is."""
        self.loop, self.truth = loop, truth
        self.mode = REMOTE
        self.pid_gain = self.pid_reset = 1.0
        self.setpoint = self.remote_setpoint = loop.nominal
        self._scan_time, self._shut, self._per_cent = scan_time, loop.span[0], (loop.span[1] - loop.span[0]) / 100
        self.output = self._integral = (loop.nominal_flow - self._shut) / self._per_cent
        self._proportional = 0.0
        self._filter = math.exp(-scan_time / loop.pi.filter_time) if loop.pi and loop.pi.filter_time else 0.0
        self.sensor, self.valve = Sensor(seed, scan_time), Valve(self.output, loop.valve_lag, scan_time)

    @property
    def measurement(self) -> float:
        return self.sensor.read(self.truth)

    @property
    def wound_high(self) -> bool:
        """A higher setpoint would do nothing."""
        return self._at_stop(opening=not self.loop.pi or self.loop.pi.gain > 0)

    @property
    def wound_low(self) -> bool:
        return self._at_stop(opening=self.loop.pi is not None and self.loop.pi.gain < 0)

    def _at_stop(self, opening: bool) -> bool:
        # A PI block learns of a valve's short travel only by running out of output; a servo knows its stops.
        low, high = (0.0, 100.0) if self.loop.pi else (self.valve.valve_low, self.valve.valve_high)
        return self.output >= high if opening else self.output <= low

    def set_mode(self, mode: str) -> None:
        self.track()
        self.mode = mode
        self.track()

    def track(self) -> None:
        """Keeps what is not in use equal to what is, so that a change of mode is bumpless."""
        if self.mode == REMOTE:
            self.setpoint = self.remote_setpoint
        elif self.mode == MANUAL:
            self.output = self._integral = min(max(self.output, 0.0), 100.0)
            self._proportional = 0.0
            if not self.loop.pi:
                self.setpoint = self._shut + self._per_cent * self.output
            elif not self.sensor.bad:
                self.setpoint = self.measurement
        self.remote_setpoint = self.setpoint

    def run(self, scans: int) -> float:
        """Returns the mean flow through the valve."""
        if self.sensor.bad and self.loop.pi:
            self.mode = MANUAL
        self.track()
        healthy, total = self.sensor.healthy, 0.0
        for done in range(1, scans + 1):
            before = self.output, self._integral, self.valve.position
            if self.mode != MANUAL:
                self._control(self.setpoint - (self.truth if healthy else self.measurement))
            total += (position := self.valve.move(self.output))
            if not self.loop.cascade:
                self.truth = self._shut + self._per_cent * self.valve.position
            if not healthy:
                self.sensor.advance(self.truth)
            elif before == (self.output, self._integral, self.valve.position):
                total += position * (scans - done)
                break
        return self._shut + self._per_cent * total / scans

    def _control(self, error: float) -> None:
        """OP = clip(P + I), where dI/dt = (Kc·e + OP − P − I)/Ti, so that I does not wind up."""
        if (pi := self.loop.pi) is None:
            self.output = min(max((self.setpoint - self._shut) / self._per_cent, 0.0), 100.0)
            return
        action = self.pid_gain * pi.gain * error / self._per_cent
        reset = self._scan_time / (self.pid_reset * pi.reset_time)
        self._proportional = action + self._filter * (self._proportional - action)
        self._integral += reset * action
        wanted = self._proportional + self._integral
        self.output = min(max(wanted, 0.0), 100.0)
        self._integral += min(reset, 1.0) * (self.output - wanted)
