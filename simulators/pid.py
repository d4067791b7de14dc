"""A DCS's PID block and its valve."""

import math

from simulators.plant import FlowLoop

MANUAL, AUTOMATIC, REMOTE = "MAN", "AUTO", "RCAS"
MODES = (MANUAL, AUTOMATIC, REMOTE)


class PidBlock:
    """PI in velocity form, so it neither winds up nor bumps. The output and valve position are in per cent."""

    def __init__(self, loop: FlowLoop, scan_time: float) -> None:
        self.loop = loop
        self.mode = REMOTE
        self.setpoint = self.remote_setpoint = self.measurement = loop.nominal
        self._per_cent = (loop.span[1] - loop.span[0]) / 100
        self.output = self.valve = (loop.nominal - loop.span[0]) / self._per_cent
        self._reset = scan_time / loop.reset_time
        self._valve_response = 1 - math.exp(-scan_time / loop.valve_lag)
        self._error = 0.0

    @property
    def wound_high(self) -> bool:
        return self.output >= 100

    @property
    def wound_low(self) -> bool:
        return self.output <= 0

    def track(self) -> None:
        """Keeps the setpoints that are not in use equal to what is, so that a change of mode is bumpless."""
        if self.mode == REMOTE:
            self.setpoint = self.remote_setpoint
        elif self.mode == MANUAL:
            self.setpoint = self.measurement
        self.remote_setpoint = self.setpoint

    def scan(self) -> float:
        """Runs once, and returns the flow."""
        self.track()
        error = (self.setpoint - self.measurement) / self._per_cent
        if self.mode != MANUAL:
            self.output += self.loop.gain * (error - self._error + self._reset * error)
        self.output, self._error = min(max(self.output, 0.0), 100.0), error
        self.valve += self._valve_response * (self.output - self.valve)
        self.measurement = self.loop.span[0] + self._per_cent * self.valve
        return self.measurement
