"""Keeps the model in step with the plant, and says where the CVs are heading."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools, Floats
from supervisor.models.process import ProcessModel


@dataclass(frozen=True)
class Outlook:
    """What the CVs will do if no MV moves."""

    now: Floats
    path: Floats  # CVs × horizon, from the next cycle on
    steady: Floats  # final values; a slope per cycle for an integrating CV


def bias_feedback(model: ProcessModel, bias_share: Floats, drift_share: Floats) -> sparse.csr_array:
    """The correction that takes a share of each prediction error as a lasting step, and as a ramp if it integrates."""
    shares = np.concatenate([bias_share, drift_share * model.integrating])
    where = np.arange(len(shares)), np.tile(np.arange(model.cv_count), 2)
    return sparse.csr_array((shares, where), shape=(model.order, model.cv_count))


@dataclass(frozen=True)
class Estimate:
    ahead: Floats  # the state to keep for the next cycle
    errors: Floats  # each CV as measured, less what was predicted; NaN where there is no telling
    outlook: Outlook


class Predictor:
    """The caller keeps the state, which starts as zeros.

    Between cycles the state is one step ahead and lacks only the MVs' moves, because those are not known until
    they have been read back.
    """

    def __init__(self, model: ProcessModel, horizon: int, correction: sparse.csr_array) -> None:
        self.model = model
        self.correction = correction
        self.forecast = model.forecast(horizon)
        self._mv_drive = model.drive[:, : model.mv_count]
        self._dv_drive = model.drive[:, model.mv_count :]

    def update(
        self, ahead: Floats, last_inputs: Floats, inputs: Floats, cvs: Floats, restart: Bools, elapsed: int = 1
    ) -> Estimate:
        """The MVs changed `elapsed` cycles ago, and the DVs just now. An input that is NaN holds still.

        A CV that is NaN stays on the model. One in `restart` has had no feedback, so its error says nothing of a
        trend, and it just takes the measurement.
        """
        model, count = self.model, self.model.cv_count
        change = np.nan_to_num(inputs - last_inputs)
        state = ahead + self._mv_drive @ change[: model.mv_count]
        for _ in range(elapsed - 1):
            state = model.transition @ state
        errors = np.where(restart, np.nan, cvs - state[:count])
        state += self.correction @ np.nan_to_num(errors)
        np.copyto(state[:count], cvs, where=restart & ~np.isnan(cvs))
        ahead = model.transition @ state + self._dv_drive @ change[model.mv_count :]
        outlook = Outlook(state[:count], (self.forecast @ ahead).reshape(count, -1), model.steady @ ahead)
        return Estimate(ahead, errors, outlook)
