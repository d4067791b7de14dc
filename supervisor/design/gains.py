"""Measures of a steady-state gain matrix, with CVs in rows."""

import numpy as np

from supervisor.arrays import Floats, Ints

_SINGULAR = 1e-12


def condition_number(gain: Floats) -> float:
    """σ₁/σₙ, over as many singular values as the shorter side has."""
    singular_values = np.linalg.svd(gain, compute_uv=False)
    if singular_values[-1] <= _SINGULAR * singular_values[0]:
        return np.inf
    return float(singular_values[0] / singular_values[-1])


def rank(gain: Floats) -> int:
    """The rank, whatever the units."""
    for axis in (1, 0):
        gain = gain / np.maximum(np.abs(gain).max(axis=axis, keepdims=True, initial=0), 1e-300)
    return int(np.linalg.matrix_rank(gain, rtol=1e-10)) if gain.size else 0


def relative_gain_array(gain: Floats) -> Floats:
    """K ∘ (K⁺)ᵀ."""
    return np.asarray(gain * np.linalg.pinv(gain).T)


def block_relative_gain(gain: Floats, cvs: Ints, mvs: Ints) -> float:
    """det(K_ii·(K⁺)_ii). A block with more CVs than MVs takes the product in the other order."""
    own, inverse = gain[np.ix_(cvs, mvs)], np.linalg.pinv(gain)[np.ix_(mvs, cvs)]
    return float(np.linalg.det(own @ inverse if len(cvs) <= len(mvs) else inverse @ own))
