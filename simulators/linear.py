"""A process of first-order lags with dead time."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from simulators.plant import Plant


class LinearProcess:
    """Each element is K·e^(−θs)/(τs + 1) about the plant's nominal point, sampled exactly:

        x(k+1) = a·x(k) + (1 − c)·u(k−n) + (c − a)·u(k−n−1)
        θ = n·Ts + φ        a = e^(−Ts/τ)        c = e^(−(Ts − φ)/τ)

    `elements` holds (K, τ, θ) for each measurement, over the loops and then the disturbances. `gain_error` gives what
    the plant's parameters add to K.
    """

    def __init__(
        self,
        plant: Plant,
        elements: Sequence[Sequence[tuple[float, float, float]]],
        gain_error: Callable[[Mapping[str, float]], np.ndarray] | None = None,
    ) -> None:
        self._inputs = {each.name: each.nominal for group in (plant.loops, plant.disturbances) for each in group}
        self._outputs = {point.name: point.nominal for point in plant.measurements}
        self._nominal_gain, lag, dead_time = np.array(elements, dtype=float).transpose(2, 0, 1)
        self._gain, self._gain_error = self._nominal_gain, gain_error
        self._delay = np.floor(dead_time / plant.step + 1e-9).astype(int)
        self._a = np.exp(-plant.step / lag)
        self._c = np.exp(-((self._delay + 1) * plant.step - dead_time) / lag)
        self._past = np.zeros((self._delay.max() + 2, len(self._inputs)))
        self._state = np.zeros_like(lag)

    def advance(self, inputs: Mapping[str, float]) -> None:
        self._past = np.vstack([[inputs[name] - nominal for name, nominal in self._inputs.items()], self._past[:-1]])
        columns = np.arange(len(self._inputs))
        newer, older = self._past[self._delay, columns], self._past[self._delay + 1, columns]
        self._state = self._a * self._state + (1 - self._c) * newer + (self._c - self._a) * older
        if self._gain_error:
            self._gain = self._nominal_gain + self._gain_error(inputs)

    def outputs(self) -> dict[str, float]:
        changes = (self._gain * self._state).sum(axis=1).tolist()
        return {name: nominal + change for (name, nominal), change in zip(self._outputs.items(), changes, strict=True)}
