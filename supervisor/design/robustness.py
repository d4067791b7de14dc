"""The robust-stability tests of Pich 2011, section 2.4.1. They are sufficient conditions, and often pessimistic."""

from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats
from supervisor.design.design import Design
from supervisor.design.loop import Complex, Loop, plant_response

MODEL_ERROR = 0.1  # ε
_LOWEST_FREQUENCY = 5e-6  # radians per cycle


@dataclass(frozen=True)
class RobustTests:
    frequencies: Floats  # radians per time unit
    curves: dict[str, Floats]  # by the kind of uncertainty; a test passes if its curve stays below 1

    @property
    def peaks(self) -> dict[str, float]:
        return {name: float(curve.max()) for name, curve in self.curves.items()}


def robust_tests(design: Design, points: int) -> RobustTests:
    """For a stable loop that tracks some CVs. G is the scaled model of those, u = −K·y, and S = (I + GK)⁻¹."""
    tuning, rows = design.tuning, design.tracked
    angles = np.geomspace(_LOWEST_FREQUENCY, np.pi, points)
    z, scaling = np.exp(1j * angles), np.outer(1 / tuning.cv_scale, tuning.mv_scale)
    g, k = plant_response(design.model, z) * scaling, Loop(design).frequency_response(z) / scaling.T
    ks = np.linalg.solve(np.eye(k.shape[1]) + k @ g, k)
    sg = (g - g @ ks @ g)[:, rows]
    gains = np.linalg.svd(g[:, rows], compute_uv=False)
    curves = {
        "additive": gains[:, 0] * _largest(ks[..., rows]),
        "input_multiplicative": _largest(ks @ g),
        "output_multiplicative": _largest(g[:, rows] @ ks[..., rows]),
        "inverse_additive": _largest(sg) / np.maximum(gains[:, -1], 1e-300) / (1 + MODEL_ERROR),
    }
    return RobustTests(angles / design.application.interval, {name: MODEL_ERROR * at for name, at in curves.items()})


def _largest(responses: Complex) -> Floats:
    return np.asarray(np.linalg.svd(responses, compute_uv=False)[:, 0], dtype=float)
