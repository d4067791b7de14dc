"""A plant under its PID loops, with the watchdog that a DCS keeps on an advanced controller."""

from simulators.pid import AUTOMATIC, REMOTE, PidBlock
from simulators.plant import Plant


class Dcs:
    """It starts with the permit on and the loops in remote mode, as if an operator had just handed them over."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.blocks = {loop.name: PidBlock(loop, plant.step / plant.scans_per_step) for loop in plant.loops}
        self.conditions = {point.name: point.nominal for point in plant.disturbances} | dict(plant.parameters)
        self.offsets = dict.fromkeys((point.name for point in plant.measurements), 0.0)
        self.permit, self.heartbeat, self.watchdog_tripped = True, 0, False
        self.time = 0.0
        self._steps = 0
        self._last_beat: float | None = None  # the watchdog is armed by the first beat
        self._process = plant.process(plant)
        self._outputs = self._process.outputs()

    def measurement(self, name: str) -> float:
        return self._outputs[name] + self.offsets[name]

    def advance(self, duration: float) -> None:
        self.time += duration
        plant = self.plant
        while (self._steps + 1) * plant.step <= self.time + 1e-6 * plant.step:
            scans = range(plant.scans_per_step)
            flows = {name: sum(block.scan() for _ in scans) / len(scans) for name, block in self.blocks.items()}
            self._process.advance(flows | self.conditions)
            self._steps += 1
        self._outputs = self._process.outputs()
        if self.permit and self._last_beat is not None and self.time - self._last_beat > plant.watchdog:
            self.set_permit(False)
            self.watchdog_tripped = True

    def beat(self, count: int) -> None:
        if count != self.heartbeat:
            self.heartbeat, self._last_beat = count, self.time

    def set_permit(self, on: bool) -> None:
        """Hands over the loops that are in automatic, or takes them back at their present setpoints."""
        if on == self.permit:
            return
        self.permit, self.watchdog_tripped = on, False
        if self._last_beat is not None:
            self._last_beat = self.time
        for block in self.blocks.values():
            if block.mode == (AUTOMATIC if on else REMOTE):
                block.track()
                block.mode = REMOTE if on else AUTOMATIC
