"""What the model says of a plant, whatever the controller."""

from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats
from supervisor.design import gains
from supervisor.design.defaults import scaled_gain
from supervisor.design.design import Design
from supervisor.design.gramians import gramian_measures
from supervisor.design.squaring import cycles_to_reach


@dataclass(frozen=True)
class Conditioning:
    """Of a scaled gain matrix."""

    gain: Floats
    singular_values: Floats
    input_directions: Floats  # a row for each singular value; its largest entry is positive
    output_directions: Floats
    condition_number: float
    minimised_condition_number: float
    rga: Floats | None  # a singular matrix has none

    @classmethod
    def of(cls, gain: Floats) -> "Conditioning":
        left, values, right = np.linalg.svd(gain, full_matrices=False)
        signs = np.sign(np.take_along_axis(right, np.abs(right).argmax(axis=1, keepdims=True), axis=1))
        condition = gains.condition_number(gain)
        rga = gains.relative_gain_array(gain) if np.isfinite(condition) else None
        return cls(gain, values, signs * right, signs * left.T, condition, gains.minimised_condition_number(gain), rga)

    @property
    def accuracy_needed(self) -> float:
        """1/max|Λ|: one gain that is off by this share makes a square matrix singular."""
        return 0.0 if self.rga is None else float(1 / np.abs(self.rga).max())

    def weak(self, ratio: float) -> list[int]:
        """The directions whose singular value is more than `ratio` times smaller than the largest."""
        return np.flatnonzero(ratio * self.singular_values < self.singular_values[0]).tolist()


@dataclass(frozen=True)
class Analysis:
    whole: Conditioning  # all CVs
    held: Conditioning | None  # those that the controller tracks
    disturbances: dict[str, float]  # γd over the tracked CVs, or all if there are none
    participation: Floats | None  # rows of integrating CVs are zero; an unstable model has none
    hankel: Floats | None
    relative_weights: Floats
    settling_cycles: int


def analyse(design: Design, samples: int) -> Analysis:
    application, model, tracked = design.application, design.model, design.tracked
    whole = Conditioning.of(gain := scaled_gain(application, model))
    held = whole if tracked.all() else Conditioning.of(gain[tracked]) if tracked.any() else None
    rows = tracked | ~tracked.any()
    per_time = np.where(model.integrating, application.interval, 1.0) * design.tuning.cv_scale
    effects = model.gain[:, model.mv_count :].T / per_time
    disturbances = {
        name: gains.disturbance_condition_number(gain[rows], effect[rows])
        for name, effect in zip(application.dvs, effects, strict=True)
    }
    settling, participation, hankel = model.settling_cycles(), None, None
    if not model.unstable and not model.integrating.all():
        stride = -(-2 * settling // samples)
        steps = scaled_steps(design, 2 * settling + stride)[:, stride - 1 :: stride]
        participation, hankel = gramian_measures(steps * ~model.integrating[:, np.newaxis, np.newaxis])
    return Analysis(whole, held, disturbances, participation, hankel, gains.relative_weight_array(gain), settling)


def scaled_steps(design: Design, cycles: int) -> Floats:
    """CVs × cycles × MVs."""
    tuning = design.tuning
    steps = design.model.step_response(cycles)[..., : design.model.mv_count]
    return steps * tuning.mv_scale / tuning.cv_scale[:, np.newaxis, np.newaxis]


def strength(design: Design) -> Floats:
    """CVs × MVs: each scaled response's peak within the horizon, over the cycles that it takes to reach 63 % of it."""
    steps = scaled_steps(design, design.tuning.horizon)
    return np.asarray(np.abs(steps).max(axis=1) / cycles_to_reach(steps, 0.632))
