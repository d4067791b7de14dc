"""Where a controller without an LP comes to rest. The end of one plan is no guide, because it is planned again."""

from dataclasses import replace

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.control.formulation import Formulation
from supervisor.control.linearised import linearised
from supervisor.control.situation import Situation
from supervisor.design.design import Design


class Rest:
    """The free MVs rest where the plan's first move is zero: G·(y − reference) + P·(u − resting value) = 0.

    G and P are the controller's linear law for a lasting error. y is the outlook plus K·Δu; but an integrating CV's y
    is one more unknown, and its slope must be zero.
    """

    def __init__(self, design: Design, situation: Situation, free: Bools, planned: Floats) -> None:
        """The soft limits that count are those that the CVs are beyond at the end of the plan, `planned`."""
        self._model = model = design.controller.model
        tuning, situation = design.tuning, linearised(situation, model)
        settings, planned = situation.settings, model.cv_transforms.forward(planned)
        low, high = settings.cv_limits.T
        tracking = tuning.cv_weight * tuning.tracked(~np.isnan(settings.setpoints))
        weights = np.array([tracking, *(tuning.limit_weight.T * [planned < low, planned > high])]) * situation.live_cvs
        references = np.where(weights > 0, [settings.setpoints, low, high], 0.0)

        weight, count = weights.sum(axis=0), model.mv_count
        on_cvs, on_offset = np.zeros((count, model.cv_count)), np.zeros((count, count))
        if free.any():
            effects = design.controller.planner.effects
            formulation = Formulation(effects, replace(tuning, cv_weight=weight), weight > 0, free)
            on_error, on_offset = map(np.nan_to_num, formulation.linear_law())
            on_cvs = (on_error.reshape(count, model.cv_count, -1) * (1 - tuning.lingering)).sum(axis=2)
        self._ramps = ramps = model.integrating & situation.live_cvs
        self._positions, self._cvs = situation.positions, np.where(model.integrating, planned, situation.outlook.steady)
        errors = (weights * (self._cvs - references)).sum(axis=0) / np.where(weight > 0, weight, 1)
        first_moves = on_cvs @ errors + on_offset @ np.nan_to_num(situation.positions - settings.resting_values)
        on_mvs = on_cvs @ (model.mv_gain * ~ramps[:, np.newaxis]) + on_offset
        self._system = np.block([[on_mvs, on_cvs[:, ramps]], [model.mv_gain[ramps], np.zeros((ramps.sum(),) * 2)]])
        self._residual = np.concatenate([first_moves, situation.outlook.steady[ramps]])
        # An MV that heeds nothing stays where it is, however much it could help.
        self._unknown = np.concatenate([free & np.hstack([on_cvs, on_offset]).any(axis=1), ramps[ramps]])
        self._unit = np.concatenate([tuning.mv_scale, tuning.cv_scale[ramps]])[self._unknown]

    def with_mvs_at(self, mvs: Floats) -> tuple[Floats, Floats]:
        """The MVs and the CVs at rest, if the MVs that are not free stay at these values."""
        model, unknown, count = self._model, self._unknown, len(mvs)
        change = np.concatenate([model.input_transforms.forward(mvs) - self._positions, np.zeros(self._ramps.sum())])
        matrix, residual = self._system[np.ix_(unknown, unknown)] * self._unit, self._system @ change + self._residual
        size = np.abs(matrix).max(axis=1, initial=1e-300)
        change[unknown] -= self._unit * np.linalg.lstsq(matrix / size[:, np.newaxis], residual[unknown] / size)[0]
        cvs = self._cvs + (model.mv_gain @ change[:count]) * ~model.integrating
        cvs[self._ramps] += change[count:]
        return model.input_transforms.inverse(self._positions + change[:count]), model.cv_transforms.inverse(cvs)


def find_rest(design: Design, situation: Situation, planned: Floats) -> tuple[Rest, Floats, Floats]:
    """The law, the MVs and the CVs. The MV that would be furthest beyond its reach is stopped there, until none is."""
    settings, free, mvs = situation.settings, situation.live_mvs.copy(), situation.positions.copy()
    low, high = np.where(settings.move_limits.T == 0, mvs, settings.mv_limits.T)
    while True:
        rest = Rest(design, situation, free, planned)
        settled, cvs = rest.with_mvs_at(mvs)
        excess = np.where(free, np.abs(settled - settled.clip(low, high)), 0.0) / design.tuning.mv_scale
        if not excess.max() > 1e-9:
            return rest, settled, cvs
        worst = excess.argmax()
        free[worst], mvs[worst] = False, settled.clip(low, high)[worst]
