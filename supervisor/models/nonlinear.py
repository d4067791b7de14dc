"""A nonlinear model whose states are all measured."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats


class ModelError(Exception):
    """The user's function failed, or gave no finite number for a state."""


@dataclass(frozen=True)
class NonlinearModel:
    """x(k+1) = g(x(k), u(k)). `function` takes the states and the inputs by name."""

    function: Callable[[dict[str, float], dict[str, float]], Mapping[str, float]]
    states: Sequence[str]
    inputs: Sequence[str]
    scales: Floats  # of the states and then the inputs
    euler_step: float | None  # given if the function returns rates, and not the next state

    def step(self, x: Floats, u: Floats) -> Floats:
        named = dict(zip(self.states, x.tolist(), strict=True)), dict(zip(self.inputs, u.tolist(), strict=True))
        try:
            answer = self.function(*named)
            values = np.array([answer[name] for name in self.states], dtype=float)
        except Exception as error:
            raise ModelError(f"the model function failed with {type(error).__name__}") from error
        if not np.isfinite(values).all():
            raise ModelError("the model function gave a value that is not finite")
        return values if self.euler_step is None else x + self.euler_step * values

    def simulate(self, start: Floats, inputs: Floats, drift: Floats) -> Floats:
        """The states from now on, a row for each cycle, given a row of inputs for each. `drift` adds to every step."""
        states = [start]
        for u in inputs:
            states.append(self.step(states[-1], u) + drift)
        return np.array(states)

    def pull_back(self, states: Floats, inputs: Floats, prices: Floats) -> Floats:
        """The gradient of Σ prices(l)ᵀx(l+1) with respect to each row of inputs, by the adjoint recursion

        λ(l) = prices(l) + g_x(l+1)ᵀ·λ(l+1)        gradient(l) = g_u(l)ᵀ·λ(l)
        """
        gradient, carried = np.zeros_like(inputs), np.zeros(len(self.states))
        for at in reversed(range(len(inputs))):
            both = (prices[at] + carried) @ self._jacobian(states[at], inputs[at])
            carried, gradient[at] = np.split(both, [len(self.states)])
        return gradient

    def _jacobian(self, x: Floats, u: Floats) -> Floats:
        """[g_x, g_u], by central differences."""
        point, count = np.concatenate([x, u]), len(x)
        sizes = 1e-6 * np.maximum(np.abs(point), self.scales)
        above, below = (
            np.array([self.step(moved[:count], moved[count:]) for moved in point + sign * np.diag(sizes)])
            for sign in (1, -1)
        )
        return np.asarray((above - below).T / (2 * sizes))
