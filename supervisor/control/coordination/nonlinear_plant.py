"""The coordinator's nonlinear model, in the network's units."""

from collections.abc import Mapping

import numpy as np

from supervisor.arrays import Floats
from supervisor.control.formulation import Formulation
from supervisor.control.tuning import Tuning
from supervisor.models.nonlinear import NonlinearModel
from supervisor.models.predictor import Outlook


class NonlinearPlant:
    """The last cycle's error of prediction is taken to recur in every step, which removes offset."""

    def __init__(
        self,
        model: NonlinearModel,
        tuning: Tuning,
        formulation: Formulation,
        outlook: Outlook,
        memory: Mapping[str, Floats],
    ) -> None:
        self._model, self._formulation, self._outlook = model, formulation, outlook
        self._scale, self._mv_count = tuning.cv_scale, len(tuning.mv_scale)
        self._held = (np.arange(tuning.horizon)[:, np.newaxis] >= tuning.move_cycles).astype(float)
        self._drift = memory.get("drift", np.zeros_like(outlook.now))
        if "last_cvs" in memory and outlook.elapsed == 1:
            applied = np.concatenate([outlook.inputs[: self._mv_count], memory["last_inputs"][self._mv_count :]])
            self._drift = outlook.now - model.step(memory["last_cvs"], applied)
        self.memory = {"last_cvs": outlook.now, "last_inputs": outlook.inputs, "drift": self._drift}

    def outputs(self, moves: Floats) -> Floats:
        return np.asarray((self.effect_of(moves) / self._scale[:, np.newaxis]).ravel())

    def effect_of(self, moves: Floats) -> Floats:
        """CVs × horizon: the prediction less the linear free response, from which the network measures its outputs."""
        states, _ = self._simulate(moves)
        return np.asarray(states[1:].T - self._outlook.path)

    def pull_back(self, moves: Floats, slope: Floats) -> Floats:
        by_cycle = self._model.pull_back(*self._simulate(moves), slope.reshape(len(self._scale), -1).T / self._scale)
        formulation = self._formulation
        return np.asarray(
            (by_cycle[:, : self._mv_count].T @ self._held).ravel()[formulation.columns] * formulation.unit
        )

    def _simulate(self, moves: Floats) -> tuple[Floats, Floats]:
        inputs = np.tile(self._outlook.inputs, (len(self._held), 1))
        inputs[:, : self._mv_count] += self._held @ self._formulation.in_plant_units(moves).T
        return self._model.simulate(self._outlook.now, inputs, self._drift), inputs
