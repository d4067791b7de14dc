"""A linear process with dead time, sampled exactly."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import expm

from simulators.faults import Distortion
from simulators.plant import Plant


class _Sampled(NamedTuple):
    """x(k+1) = transition·x(k) + Σ drive[n]·u(k−n), and y(k+1) = output·x(k+1) + Σ direct[n]·u(k−n)."""

    transition: np.ndarray
    drive: Mapping[int, np.ndarray]
    output: np.ndarray
    direct: Mapping[int, np.ndarray]


@dataclass(frozen=True)
class Equations:
    """How some outputs respond to one input: dx/dt = a·x + b·u(t − dead_time), y = c·x + d·u(t − dead_time)."""

    outputs: Sequence[str]
    input: str
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray
    dead_time: float = 0.0

    def sample(self, step: float) -> _Sampled:
        """With dead_time = n·step + φ, the input u(k−n−1) acts for φ, and then u(k−n) for the rest of the step."""
        whole = math.floor(self.dead_time / step + 1e-9)
        part = max(self.dead_time - whole * step, 0.0)
        (first, first_drive), (rest, rest_drive) = self._held_for(part), self._held_for(step - part)
        arrived = whole if part > 1e-9 * step else max(whole - 1, 0)
        return _Sampled(rest @ first, {whole: rest_drive, whole + 1: rest @ first_drive}, self.c, {arrived: self.d})

    def _held_for(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        both = np.zeros((len(self.b) + 1,) * 2)
        both[:-1, :-1], both[:-1, -1] = self.a, self.b
        both = expm(both * time)
        return both[:-1, :-1], both[:-1, -1]


@dataclass(frozen=True)
class Curve:
    """A step response through some points. After the last, it goes on at `slope`."""

    outputs: Sequence[str]
    input: str
    times: np.ndarray
    values: np.ndarray
    slope: float = 0.0

    def sample(self, step: float) -> _Sampled:
        """An integrator gives slope·t, and a convolution gives the rest, which ends up constant."""
        times = step * np.arange(math.ceil(self.times[-1] / step) + 2)
        rest = np.interp(times, self.times, self.values) - self.slope * np.minimum(times, self.times[-1])
        pulses = dict(enumerate(np.diff(rest)[:, np.newaxis]))
        return _Sampled(np.eye(1), {0: np.array([self.slope * step])}, np.eye(1), pulses)


@dataclass(frozen=True)
class Recursion(Equations):
    """x(k+1) = a·x(k) + b·u(k) at the sample time `every`, of which the plant's step is a multiple."""

    every: float = 1.0

    def _held_for(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        both = np.eye(len(self.b) + 1)
        both[:-1, :-1], both[:-1, -1] = self.a, self.b
        both = np.linalg.matrix_power(both, round(time / self.every))
        return both[:-1, :-1], both[:-1, -1]


Response = Equations | Curve


def ratio(output: str, input: str, top: Sequence[float], bottom: Sequence[float], dead_time: float = 0.0) -> Equations:
    """A ratio of polynomials in descending powers of s, in observer form."""
    order = len(bottom) - 1
    numerator, denominator = np.pad(np.array(top, float), (order + 1 - len(top), 0)), np.array(bottom, float)
    numerator, denominator = numerator / denominator[0], denominator / denominator[0]
    a = np.eye(order, k=1)
    a[:, :1] = -denominator[1:, np.newaxis]
    b = numerator[1:] - numerator[0] * denominator[1:]
    return Equations([output], input, a, b, np.eye(1, order), numerator[:1], dead_time)


def factors(time_constants: Sequence[float]) -> list[float]:
    """The coefficients of Π(τs + 1)."""
    return list(reduce(np.convolve, ([time, 1.0] for time in time_constants if time), np.ones(1)))


Element = tuple[float, float | tuple[float, ...], float]


def lags(plant: Plant, elements: Sequence[Sequence[Element | None]]) -> list[Response]:
    """(gain, lag or lags, dead time) for each measurement, over the loops and then the disturbances."""
    inputs = [each.name for group in (plant.loops, plant.disturbances) for each in group]
    return [
        ratio(output.name, name, [element[0]], factors(np.atleast_1d(element[1]).tolist()), element[2])
        for output, row in zip(plant.measurements, elements, strict=True)
        for name, element in zip(inputs, row, strict=True)
        if element
    ]


class LinearProcess:
    """The sum of some responses, about the plant's nominal point.

    `gain_factors` gives, from the plant's parameters, what multiplies each pair's response.
    """

    def __init__(
        self,
        plant: Plant,
        responses: Sequence[Response],
        gain_factors: Callable[[Mapping[str, float]], np.ndarray] | None = None,
    ) -> None:
        self._inputs = {each.name: each.nominal for group in (plant.loops, plant.disturbances) for each in group}
        self._nominal = {point.name: point.nominal for point in plant.measurements}
        self._gain_factors = gain_factors
        pairs = [(output, response.input) for response in responses for output in response.outputs]
        self._pair_names = np.array([f"{output}/{name}" for output, name in pairs])
        self._pair_outputs = np.array([list(self._nominal).index(output) for output, _ in pairs])
        self.pairs = {str(name): Distortion(0.0, plant.step) for name in self._pair_names}
        self.faulty: set[str] = set()

        sampled = [response.sample(plant.step) for response in responses]
        columns = [list(self._inputs).index(response.input) for response in responses]
        self._past = np.zeros((1 + max(max(*each.drive, *each.direct) for each in sampled), len(self._inputs)))
        self._transition = sparse.block_diag([each.transition for each in sampled], "csr")
        self._output = sparse.block_diag([each.output for each in sampled], "csr")
        self._drive = self._from_past([each.drive for each in sampled], columns)
        self._direct = self._from_past([each.direct for each in sampled], columns)
        self._state = np.zeros(self._transition.shape[0])
        self._shares = self._shown = np.zeros(len(pairs))

    def _from_past(self, terms: Sequence[Mapping[int, np.ndarray]], columns: Sequence[int]) -> sparse.csr_array:
        """Stacks each response's weights on the past values of its input."""
        entries: list[tuple[int, int, float]] = []
        first = 0
        for weights, column in zip(terms, columns, strict=True):
            for age, vector in weights.items():
                entries += [(first + row, age * len(self._inputs) + column, value) for row, value in enumerate(vector)]
            first += len(vector)
        rows, places, values = np.array(entries).reshape(-1, 3).T
        return sparse.csr_array((values, (rows.astype(int), places.astype(int))), shape=(first, self._past.size))

    def advance(self, inputs: Mapping[str, float]) -> None:
        self._past[1:] = self._past[:-1]
        self._past[0] = [inputs[name] - nominal for name, nominal in self._inputs.items()]
        past, before = self._past.ravel(), self._shares
        self._state = self._transition @ self._state + self._drive @ past
        self._shares = self._output @ self._state + self._direct @ past
        if self._gain_factors:
            self._shares *= self._gain_factors(inputs)
        self._shown = self._shares.copy()
        for name in self.faulty:
            at = self._pair_names == name
            self._shown[at] = self.pairs[name].advance(self._shares[at].sum(), before[at].sum()) / at.sum()

    def outputs(self) -> dict[str, float]:
        changes = np.bincount(self._pair_outputs, self._shown, len(self._nominal)).tolist()
        return {name: nominal + change for (name, nominal), change in zip(self._nominal.items(), changes, strict=True)}
