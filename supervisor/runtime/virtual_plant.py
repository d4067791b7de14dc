"""Plants for offline runs."""

from collections.abc import Collection
from typing import Protocol

import numpy as np

from supervisor.application.application import Application
from supervisor.application.scenario import Event, Scenario
from supervisor.arrays import Floats
from supervisor.design.assembly import process_model
from supervisor.runtime.readings import Readings


class OfflinePlant(Protocol):
    @property
    def disturbances(self) -> Collection[str]: ...

    @property
    def trouble(self) -> str:
        """How it is outside the region where its equations hold; empty if it is inside."""

    def disturbance(self, name: str) -> float: ...

    def disturb(self, name: str, value: float) -> None: ...

    def upset(self, event: Event) -> None:
        """Applies all of an event but its `set`."""

    def read(self) -> Readings: ...

    def true_cvs(self) -> Floats:
        """Whatever their sensors show."""

    def advance(self, setpoints: Floats) -> None:
        """Takes the setpoints that are not NaN, and runs for one interval."""


class VirtualPlant:
    """The application's own model, with the scenario's differences, and perfect PID loops and sensors."""

    trouble = ""

    def __init__(self, application: Application, scenario: Scenario) -> None:
        unmeasured = scenario.unmeasured_inputs(application)
        self._model = model = process_model(application, scenario.plant.model, unmeasured)
        self._cvs, self._names = list(application.cvs), [*application.inputs, *unmeasured]
        self._measured = len(application.inputs)
        self._inputs = np.array([scenario.initial.get(name, 0.0) for name in self._names])
        self._applied = model.input_transforms.forward(self._inputs.copy())
        at_rest = np.array([scenario.initial.get(name, 0.0) for name in self._cvs])
        self._state, self._offsets = model.at_rest(model.cv_transforms.forward(at_rest)), np.zeros(len(at_rest))

    @property
    def disturbances(self) -> list[str]:
        return self._names[self._model.mv_count :]

    def disturbance(self, name: str) -> float:
        return float(self._inputs[self._names.index(name)])

    def disturb(self, name: str, value: float) -> None:
        self._inputs[self._names.index(name)] = value

    def offset(self, cv: str, step: float) -> None:
        self._offsets[self._cvs.index(cv)] += step

    def upset(self, event: Event) -> None:
        for cv, step in event.offset.items():
            self.offset(cv, step)

    def read(self) -> Readings:
        mvs, dvs, _ = np.split(self._inputs.copy(), [self._model.mv_count, self._measured])
        return Readings.healthy(self.true_cvs(), mvs, dvs)

    def true_cvs(self) -> Floats:
        return self._model.cv_transforms.inverse(self._state[: len(self._cvs)]) + self._offsets

    def advance(self, setpoints: Floats) -> None:
        np.copyto(self._inputs[: len(setpoints)], setpoints, where=~np.isnan(setpoints))
        inputs = self._model.input_transforms.forward(self._inputs.copy())
        self._state = self._model.transition @ self._state + self._model.drive @ (inputs - self._applied)
        self._applied = inputs
