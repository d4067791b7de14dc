"""Weights on combinations of MVs, found from the steady-state gains of each block."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from supervisor.arrays import Bools, Floats
from supervisor.control.tuning import Tuning

_PULLS_PER_HORIZON = 8


def pull_weight(move_weight: Floats, horizon: int) -> Floats:
    """The weight on an MV's distance from its target that closes it with a time constant of about horizon/8."""
    return move_weight * min(_PULLS_PER_HORIZON / horizon, 1.0) ** 2


def target_pull(gain: Floats, tuning: Tuning, tracked: Bools, moving: Bools) -> Floats:
    """Pulls on the wrapped MVs, and in every direction that the tracked CVs leave free.

    The MVs therefore reach their targets even when a row is lost, and no new square has to be chosen.
    """
    floor = 1e-6 * (tuning.cv_weight @ gain**2) + 1e-12 / tuning.mv_scale**2
    root = np.sqrt(pull_weight(np.maximum(tuning.move_weight, floor), tuning.horizon))
    wrapped = moving & (tuning.square.wrapped_mvs if tuning.square else False)
    pull = np.diag(root**2 * wrapped)
    for block in tuning.blocks:
        mvs = block.mvs[(moving & ~wrapped)[block.mvs]]
        rows = gain[np.ix_(block.cvs[tracked[block.cvs]], mvs)] / root[mvs]
        rows = rows[rows.any(axis=1)]
        free = null_space(rows / np.abs(rows).max(axis=1, keepdims=True), 1e-9) if rows.size else np.eye(len(mvs))
        directions = root[mvs, np.newaxis] * free
        pull[np.ix_(mvs, mvs)] = directions @ directions.T
    return pull


@dataclass(frozen=True)
class WeakDirections:
    """With v the right singular vectors of the scaled gain whose σ is small, and D the MVs' scales."""

    penalty: Floats  # D⁻¹·Σ v·vᵀ·D⁻¹: a move's squared size along them
    removal: Floats  # I − D·Σ v·vᵀ·D⁻¹: takes them out of a move


def weak_directions(gain: Floats, tuning: Tuning, tracked: Bools, moving: Bools) -> WeakDirections:
    """Pich (2011), section 3.1.2. A block that tracks nothing has none."""
    scale, along = tuning.mv_scale, np.zeros((len(moving), len(moving)))
    scaled = gain * scale / tuning.cv_scale[:, np.newaxis]
    for block in tuning.blocks:
        mvs = block.mvs[moving[block.mvs]]
        if (own := scaled[np.ix_(block.cvs[tracked[block.cvs]], mvs)]).any():
            weak = null_space(own, rcond=1 / tuning.weak.ratio)
            along[np.ix_(mvs, mvs)] = weak @ weak.T
    return WeakDirections(along / np.outer(scale, scale), np.eye(len(scale)) - along * np.outer(scale, 1 / scale))
