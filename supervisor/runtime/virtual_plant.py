"""Plants for offline runs."""

from collections.abc import Collection
from typing import Protocol

import numpy as np

from supervisor.application.application import Application
from supervisor.application.scenario import Scenario
from supervisor.arrays import Floats
from supervisor.design.assembly import process_model
from supervisor.runtime.readings import Readings


class OfflinePlant(Protocol):
    @property
    def disturbances(self) -> Collection[str]: ...

    def disturb(self, name: str, value: float) -> None: ...

    def offset(self, cv: str, step: float) -> None: ...

    def read(self) -> Readings: ...

    def advance(self, setpoints: Floats) -> None:
        """Takes the setpoints that are not NaN, and runs for one interval."""


class VirtualPlant:
    """The application's own model, with the scenario's differences, and perfect PID loops."""

    def __init__(self, application: Application, scenario: Scenario) -> None:
        unmeasured = scenario.unmeasured_inputs(application)
        self._model = process_model(application, scenario.plant.model, unmeasured)
        self._cvs, self._names = list(application.cvs), [*application.inputs, *unmeasured]
        self._measured = len(application.inputs)
        self._inputs = np.array([scenario.initial.get(name, 0.0) for name in self._names])
        self._applied = self._inputs.copy()
        self._state = self._model.at_rest(np.array([scenario.initial.get(name, 0.0) for name in self._cvs]))

    @property
    def disturbances(self) -> list[str]:
        return self._names[self._model.mv_count :]

    def disturb(self, name: str, value: float) -> None:
        self._inputs[self._names.index(name)] = value

    def offset(self, cv: str, step: float) -> None:
        self._state[self._cvs.index(cv)] += step

    def read(self) -> Readings:
        mvs, dvs, _ = np.split(self._inputs.copy(), [self._model.mv_count, self._measured])
        return Readings.healthy(self._state[: len(self._cvs)].copy(), mvs, dvs)

    def advance(self, setpoints: Floats) -> None:
        np.copyto(self._inputs[: len(setpoints)], setpoints, where=~np.isnan(setpoints))
        self._state = self._model.transition @ self._state + self._model.drive @ (self._inputs - self._applied)
        self._applied = self._inputs.copy()
