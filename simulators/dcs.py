"""A plant under its PID loops, with its faults, and the watchdog that a DCS keeps on an advanced controller."""

import math
from collections.abc import Callable

from simulators.faults import Distortion, Faulty, Sensor, Wander
from simulators.linear import LinearProcess
from simulators.pid import AUTOMATIC, REMOTE, PidBlock
from simulators.plant import Plant

_LARGEST = 1e30  # a Float tag holds it


class Dcs:
    """It starts with the permit on and the loops in remote mode, as if an operator had just handed them over."""

    def __init__(self, plant: Plant, seed: int = 0) -> None:
        self.plant = plant
        self.conditions = {point.name: point.nominal for point in plant.disturbances} | dict(plant.parameters)
        self.offsets = dict.fromkeys((point.name for point in plant.measurements), 0.0)
        self.permit, self.heartbeat, self.watchdog_tripped = True, 0, False
        self.time, self.steps = 0.0, 0
        self.trouble = ""  # how the plant is outside the region where its equations hold
        self.after_step: Callable[[], object] = lambda: None
        self._last_beat: float | None = None  # the watchdog is armed by the first beat
        self._process = plant.process(plant)
        self._outputs, self._broken = dict(self._process.outputs()), False
        self._responses = self._outputs  # the outputs, distorted

        self.blocks: dict[str, PidBlock] = {}
        for loop in plant.loops:
            truth = self._outputs[loop.cascade.measures] if loop.cascade else loop.nominal
            self.blocks[loop.name] = PidBlock(loop, plant.step / plant.scans_per_step, truth, f"{seed} {loop.name}")
        points = {point.name: point.nominal for point in (*plant.measurements, *plant.disturbances)}
        self._sensors = {name: Sensor(f"{seed} {name}", plant.step) for name in points}
        self._wanders = {name: Wander(f"{seed} {name}", plant.step, plant.watchdog) for name in points}
        nominals = points | {loop.name: loop.nominal_flow for loop in plant.loops}
        self._distortions = {name: Distortion(nominal, plant.step) for name, nominal in nominals.items()}
        self._inputs = self.conditions | {loop.input: loop.nominal_flow for loop in plant.loops}
        self._faulty: dict[str, None] = {}  # only these cost time in a step
        self.faults = self._fault_owners()

    def _fault_owners(self) -> dict[str, dict[str, Faulty]]:
        """Variable, or `output/input` pair → fault → the part that has it."""
        parts: dict[str, list[Faulty]] = {name: [distortion] for name, distortion in self._distortions.items()}
        for name, sensor in self._sensors.items():
            parts[name] += [sensor, self._wanders[name]]
        for name, block in self.blocks.items():
            parts[name] += [block.sensor, block.valve, *([block] if block.loop.pi else [])]
        if isinstance(self._process, LinearProcess):
            parts |= {name: [distortion] for name, distortion in self._process.pairs.items()}
        return {name: {fault: part for part in found for fault in part.FAULTS} for name, found in parts.items()}

    def set_fault(self, name: str, fault: str, value: float) -> None:
        part = self.faults[name][fault]
        setattr(part, fault, value)
        if isinstance(part, Sensor):
            part.settle(self.blocks[name].truth if name in self.blocks else self.truth(name))
        if name in self._distortions:
            self._faulty[name] = None
        elif isinstance(self._process, LinearProcess):
            self._process.faulty.add(name)

    def truth(self, name: str) -> float:
        """A measurement or a disturbance, as it really is."""
        if name not in self.offsets:
            return self.conditions[name] + self._wanders[name].value
        return math.nan if self._broken else self._responses[name] + self.offsets[name] + self._wanders[name].value

    def measurement(self, name: str) -> float:
        """A loop's PV, a measurement or a disturbance, as its sensor shows it. NaN means bad quality."""
        if name in self.blocks:
            return math.nan if self._broken else self.blocks[name].measurement
        return self._sensors[name].read(self.truth(name))

    def sample_count(self, name: str) -> int:
        """It changes whenever the sensor has a new value."""
        sensor = self._sensors[name]
        return sensor.samples if sensor.sample_time or sensor.frozen else self.steps

    def advance(self, duration: float) -> None:
        end, step = self.time + duration, self.plant.step
        while (self.steps + 1) * step <= end + 1e-6 * step:
            self.steps += 1
            if not self._broken and (self.in_control or not self.plant.unstable):
                self._step()
            self.time = self.steps * step
            self._watch()
            self.after_step()
        self.time = end

    @property
    def in_control(self) -> bool:
        return self.permit and self._last_beat is not None

    def _step(self) -> None:
        inputs = dict(self.conditions)
        for block in self.blocks.values():
            inputs[block.loop.input] = block.run(self.plant.scans_per_step)
        for name in self._faulty:
            if name not in self.offsets:
                key = self.blocks[name].loop.input if name in self.blocks else name
                value = inputs[key] if name in self.blocks else self.truth(name)
                inputs[key] = self._distortions[name].advance(value, self._inputs[key])
        self._inputs = inputs
        try:
            self._process.advance(inputs)
            self._outputs = dict(self._process.outputs())
            self._broken = not sum(map(abs, self._outputs.values())) < _LARGEST
        except (ArithmeticError, ValueError):
            self._broken = True
        if self._broken:
            self.trouble = "its equations have no solution here, so it has stopped and its measurements are bad"
        else:
            self._measure()

    def _measure(self) -> None:
        outputs, before = self._outputs, self._responses
        self._responses = dict(outputs)
        for block in self.blocks.values():
            if block.loop.cascade:
                block.truth = outputs[block.loop.cascade.measures]
        for name in self._faulty:
            if name in self.offsets:
                self._responses[name] = self._distortions[name].advance(outputs[name], before[name])
            if name in self._sensors:
                self._wanders[name].advance()
                self._sensors[name].advance(self.truth(name))
        self.trouble = "; ".join(
            [
                f"{name} is outside {low:g} to {high:g}"
                for name, (low, high) in self.plant.valid.items()
                if not low <= outputs[name] <= high
            ]
        )

    def _watch(self) -> None:
        if self.permit and self._last_beat is not None and self.time - self._last_beat > self.plant.watchdog * 1.000001:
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
                block.set_mode(REMOTE if on else AUTOMATIC)
