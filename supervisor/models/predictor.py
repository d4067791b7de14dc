"""Keeps the model in step with the plant, and says where the CVs are heading."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools, Floats
from supervisor.models.process import ProcessModel


@dataclass(frozen=True)
class Outlook:
    """What the CVs will do if no MV moves."""

    path: Floats  # CVs × horizon, from the next cycle on
    steady: Floats  # final values; a slope per cycle for an integrating CV


def bias_feedback(model: ProcessModel, bias_share: Floats, drift_share: Floats) -> sparse.csr_array:
    """The correction that takes a share of each prediction error as a lasting step, and as a ramp if it integrates."""
    shares = np.concatenate([bias_share, drift_share * model.integrating])
    where = np.arange(len(shares)), np.tile(np.arange(model.cv_count), 2)
    return sparse.csr_array((shares, where), shape=(model.order, model.cv_count))


class Predictor:
    """A cycle is `advance`, `correct`, `anticipate`. The caller keeps the state.

    Between cycles the state is one step ahead and lacks only the MVs' moves, because those are not known until
    they have been read back.
    """

    def __init__(self, model: ProcessModel, horizon: int, correction: sparse.csr_array) -> None:
        self.model = model
        self.correction = correction
        self.forecast = model.forecast(horizon)
        self._mv_drive = model.drive[:, : model.mv_count]
        self._dv_drive = model.drive[:, model.mv_count :]

    def advance(self, ahead: Floats, mv_change: Floats, cycles: int = 1) -> Floats:
        """The state now, `cycles` after the MVs changed."""
        state: Floats = ahead + self._mv_drive @ mv_change
        for _ in range(cycles - 1):
            state = self.model.transition @ state
        return state

    def correct(self, state: Floats, measured: Floats, restart: Bools) -> tuple[Floats, Floats]:
        """The corrected state, and the prediction errors. A CV that is NaN stays on the model.

        A CV in `restart` has had no feedback, so its error says nothing of a trend: it just takes the measurement.
        """
        count = self.model.cv_count
        error = np.where(restart, np.nan, measured - state[:count])
        state = state + self.correction @ np.where(np.isnan(error), 0.0, error)
        state[:count] = np.where(restart & ~np.isnan(measured), measured, state[:count])
        return state, error

    def anticipate(self, state: Floats, dv_change: Floats) -> Floats:
        """The state one cycle ahead, given the change of the DVs that was just measured."""
        return np.asarray(self.model.transition @ state + self._dv_drive @ dv_change)

    def outlook(self, ahead: Floats) -> Outlook:
        return Outlook((self.forecast @ ahead).reshape(self.model.cv_count, -1), self.model.steady @ ahead)
