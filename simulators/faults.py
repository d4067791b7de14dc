"""What can go wrong with a signal. Each fault is an attribute, and its class's `FAULTS` gives its valid range."""

import math
from collections import deque
from collections.abc import Mapping
from random import Random
from typing import ClassVar

ANY, NOT_NEGATIVE, FLAG = (-1e30, 1e30), (0.0, 1e30), (0.0, 1.0)
_LONGEST_DELAY = 1_000_000  # steps


class Faulty:
    FAULTS: ClassVar[Mapping[str, tuple[float, float]]]


class Distortion(Faulty):
    """A gain error about the nominal value, and extra dead time."""

    FAULTS: ClassVar = {"gain": ANY, "dead_time": NOT_NEGATIVE}

    def __init__(self, nominal: float, step: float) -> None:
        self.gain, self.dead_time = 1.0, 0.0
        self._nominal, self._step = nominal, step
        self._past: deque[float] = deque()

    def advance(self, value: float, before: float) -> float:
        """What comes out when `value` goes in. A line that is new is filled with the value `before` it.

        Part of a step of dead time is interpolated.
        """
        whole, part = divmod(min(self.dead_time / self._step, _LONGEST_DELAY), 1.0)
        past = self._past
        past.extendleft([value] if past else [before, value])
        while len(past) > whole + 2:
            past.pop()
        newer, older = past[min(int(whole), len(past) - 1)], past[-1]
        return self._nominal + self.gain * (newer + part * (older - newer) - self._nominal)


class Wander(Faulty):
    """A slow random upset: x ← a·x + σ·√(1 − a²)·noise, with a = e^(−step/wander_time)."""

    FAULTS: ClassVar = {"wander": NOT_NEGATIVE, "wander_time": (1e-30, 1e30)}

    def __init__(self, seed: str, step: float, wander_time: float) -> None:
        self.wander, self.wander_time, self.value = 0.0, wander_time, 0.0
        self._random, self._step = Random(f"wander {seed}"), step

    def advance(self) -> None:
        if self.wander or self.value:
            a = math.exp(-self._step / self.wander_time)
            self.value = a * self.value + self.wander * math.sqrt(1 - a * a) * self._random.gauss()


class Sensor(Faulty):
    """A transmitter or an analyser. Its noise is drawn as time passes, so reading it changes nothing."""

    FAULTS: ClassVar = {
        "noise": NOT_NEGATIVE,
        "bias": ANY,
        "drift": ANY,
        "sample_time": NOT_NEGATIVE,
        "frozen": FLAG,
        "bad": FLAG,
    }

    def __init__(self, seed: str, step: float) -> None:
        self.noise = self.bias = self.drift = self.sample_time = 0.0
        self.frozen = self.bad = False
        self._random, self._step = Random(f"noise {seed}"), step
        self._draw = self._since_sample = 0.0
        self._held: float | None = None
        self.samples = 0  # how many an analyser has taken

    @property
    def healthy(self) -> bool:
        return not (self.noise or self.bias or self.drift or self.sample_time or self.frozen or self.bad)

    def read(self, truth: float) -> float:
        """NaN if it is bad."""
        if self.bad:
            return math.nan
        return truth + self.bias + self.noise * self._draw if self._held is None else self._held

    def settle(self, truth: float) -> None:
        """Call it after a change of faults: a sensor that stops following keeps what it shows now."""
        if not (self.frozen or self.sample_time):
            self._held = None
        elif self._held is None:
            self._sample(truth)

    def advance(self, truth: float) -> None:
        self.bias += self.drift * self._step
        if self.noise:
            self._draw = self._random.gauss()
        if self.sample_time and not self.frozen:
            self._since_sample += self._step
            if self._since_sample >= self.sample_time - 1e-6 * self._step:
                self._sample(truth, max(self._since_sample - self.sample_time, 0.0) % self.sample_time)

    def _sample(self, truth: float, late_by: float = 0.0) -> None:
        self._held, self._since_sample = truth + self.bias + self.noise * self._draw, late_by
        self.samples += not self.frozen
