"""How prediction errors correct the model's state: ξ ← ξ + correction·errors."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import solve_discrete_are

from supervisor.arrays import Bools, Floats, Matrix, quick
from supervisor.models.process import ProcessModel


class Feedback(Protocol):
    def correction(self, measured: Bools) -> Matrix:
        """States × CVs, while these CVs are measured. The other CVs' columns are not used."""


class BiasFeedback:
    """Takes a share of each error as a lasting step and, if the CV integrates, another as a lasting ramp."""

    def __init__(self, model: ProcessModel, bias_share: Floats, drift_share: Floats) -> None:
        # The ramp's share shrinks with the step's, as in an α-β filter, so that filtering does not make it ring.
        drift = drift_share * bias_share**2 / (2 - bias_share) * model.integrating
        where = np.arange(2 * model.cv_count), np.tile(np.arange(model.cv_count), 2)
        shares = np.concatenate([bias_share, drift])
        self._matrix = quick(sparse.csr_array((shares, where), (model.order, model.cv_count)))

    def correction(self, measured: Bools) -> Matrix:
        return self._matrix


@dataclass(frozen=True)
class Variances:
    output_steps: Floats  # of the unmeasured steps on each CV, per cycle
    input_steps: Floats  # and on each MV
    noise: Floats  # of each measurement


class KalmanFeedback:
    """The steady-state Kalman gain for whichever CVs are measured.

    Raises `LinAlgError` if the CVs do not reveal every unstable mode.
    """

    def __init__(self, model: ProcessModel, variances: Variances) -> None:
        self._model, self._variances = model, variances
        self._whole = self._gain(np.ones(model.cv_count, dtype=bool))
        self._cached = lru_cache(maxsize=16)(self._for_some)

    def correction(self, measured: Bools) -> sparse.csr_array:
        return self._whole if measured.all() or not measured.any() else self._cached(measured.tobytes())

    def _for_some(self, measured: bytes) -> sparse.csr_array:
        try:
            return self._gain(np.frombuffer(measured, bool))
        except (np.linalg.LinAlgError, ValueError):
            return self._whole

    def _gain(self, measured: Bools) -> sparse.csr_array:
        """M = P·Cᵀ·(C·P·Cᵀ + R)⁻¹, where P solves the Riccati equation over the states that matter."""
        model, variances, cvs = self._model, self._variances, np.flatnonzero(measured)
        states = np.flatnonzero(model.observed_by(measured))
        states = states[(states < model.cv_count) | (states >= 2 * model.cv_count)]  # input steps replace the drifts
        steps = model.drive[states][:, : model.mv_count].toarray()
        C = np.eye(len(cvs), len(states))
        # An integrator that no disturbance reached could never be corrected, so each kind is there at least faintly.
        faint = 1e-9 * variances.noise[cvs]
        faint_input = 1e-9 / np.maximum((steps**2).sum(axis=0), 1e-300) * variances.noise[cvs].min()
        W = (C.T * (variances.output_steps[cvs] + faint)) @ C + (
            steps * (variances.input_steps + faint_input)
        ) @ steps.T
        R = np.diag(variances.noise[cvs])
        P = solve_discrete_are(model.transition[states][:, states].toarray().T, C.T, (W + W.T) / 2, R)
        gain = np.zeros((model.order, model.cv_count))
        gain[np.ix_(states, cvs)] = np.linalg.solve(C @ P @ C.T + R, C @ P).T
        return sparse.csr_array(gain)
