"""A process given by its differential equations."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from simulators.plant import Plant

State = Sequence[float]
Slopes = Callable[[State, Mapping[str, float]], State]

_MOST_PIECES = 1000


def starting_state(plant: Plant, states: Sequence[str]) -> list[float]:
    """The states are measurements of the same names."""
    nominal = {point.name: point.nominal for point in plant.measurements}
    return [nominal[name] for name in states]


def nominal_inputs(plant: Plant) -> dict[str, float]:
    flows = {loop.input: loop.nominal_flow for loop in plant.loops}
    return flows | {point.name: point.nominal for point in plant.disturbances} | dict(plant.parameters)


def runge_kutta(slopes: Callable[[State], State], x: State, h: float) -> list[float]:
    """One step of the classical fourth-order rule."""
    k1 = slopes(x)
    k2 = slopes([a + h / 2 * k for a, k in zip(x, k1, strict=False)])
    k3 = slopes([a + h / 2 * k for a, k in zip(x, k2, strict=False)])
    k4 = slopes([a + h * k for a, k in zip(x, k3, strict=False)])
    return [a + h / 6 * (p + 2 * (q + r) + s) for a, p, q, r, s in zip(x, k1, k2, k3, k4, strict=False)]


def jacobian(function: Callable[[State], State], at: State) -> np.ndarray:
    """By forward differences."""
    point, here = np.array(at, dtype=float), np.array(function(at))
    nudges = np.diag(1e-7 * np.where(point, np.abs(point), 1.0))
    return np.column_stack([(function((point + nudge).tolist()) - here) / nudge.sum() for nudge in nudges])


class OdeProcess:
    """Its outputs are its states. `fastest` estimates the largest eigenvalue's size, by which a step is divided."""

    def __init__(
        self, plant: Plant, states: Sequence[str], slopes: Slopes, fastest: Callable[[State], float] = lambda _: 0.0
    ) -> None:
        self._names, self._slopes, self._fastest, self._step = states, slopes, fastest, plant.step
        self._state = starting_state(plant, states)

    def advance(self, inputs: Mapping[str, float]) -> None:
        left = self._step
        for _ in range(_MOST_PIECES):
            piece = left / max(math.ceil(left * self._fastest(self._state)), 1)
            self._state = runge_kutta(lambda state: self._slopes(state, inputs), self._state, piece)
            if (left := left - piece) <= 0:
                return
        raise ArithmeticError("the equations have become too stiff")

    def outputs(self) -> dict[str, float]:
        return dict(zip(self._names, self._state, strict=True))
