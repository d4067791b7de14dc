"""Measures of a steady-state gain matrix, with CVs in rows."""

import numpy as np
import scipy  # loads its slow `optimize` and `special` only when they are used

from supervisor.arrays import Floats, Ints

_SINGULAR = 1e-12
_WIDEST_SCALING = 25.0  # natural logarithm


def condition_number(gain: Floats) -> float:
    """σ₁/σₙ, over as many singular values as the shorter side has."""
    singular_values = np.linalg.svd(gain, compute_uv=False)
    if singular_values[-1] <= _SINGULAR * singular_values[0]:
        return np.inf
    return float(singular_values[0] / singular_values[-1])


def minimised_condition_number(gain: Floats) -> float:
    """γ* = min γ(D₁·K·D₂) over positive diagonal D: the part of γ that no choice of units removes.

    For 2 × 2 it is μ + √(μ² − 1), with μ the largest absolute row sum of the RGA. Otherwise it is searched for, and
    the result is an upper bound.
    """
    gain = equilibrated(gain)
    if np.isinf(least := condition_number(gain)):
        return least
    if gain.shape == (2, 2):
        largest = np.abs(relative_gain_array(gain)).sum(axis=1).max()
        return float(largest + np.sqrt(max(largest**2 - 1, 0.0)))

    def rescaled(logarithms: Floats) -> Floats:
        return np.asarray(gain * np.exp(np.add.outer(*np.split(logarithms, [len(gain)]))))

    def smoothed(logarithms: Floats, sharpness: float) -> tuple[float, Floats]:
        """log γ has corners where singular values meet, so the largest and the smallest are taken softly."""
        left, values, right = np.linalg.svd(rescaled(logarithms), full_matrices=False)
        sizes = sharpness * np.log(values + 1e-300)
        slope = np.vstack([left, right.T]) ** 2 @ (scipy.special.softmax(sizes) - scipy.special.softmax(-sizes))
        return (scipy.special.logsumexp(sizes) + scipy.special.logsumexp(-sizes)) / sharpness, slope

    logarithms = np.zeros(sum(gain.shape))
    bounds = [(-_WIDEST_SCALING, _WIDEST_SCALING)] * len(logarithms)
    for sharpness in (4, 64, 1024):
        limits = {"maxfun": 100, "ftol": 1e-12, "gtol": 1e-8}
        logarithms = scipy.optimize.minimize(
            smoothed, logarithms, (sharpness,), jac=True, bounds=bounds, options=limits
        ).x
        least = min(least, condition_number(rescaled(logarithms)))
    return least


def disturbance_condition_number(gain: Floats, effect: Floats) -> float:
    """γd = σ₁·‖K⁺d‖/‖d‖: 1 for a disturbance in the strongest direction, and γ for one in the weakest."""
    if not effect.any() or np.isinf(condition_number(gain)):
        return np.nan
    return float(np.linalg.norm(gain, 2) * np.linalg.norm(np.linalg.pinv(gain) @ effect) / np.linalg.norm(effect))


def equilibrated(gain: Floats) -> Floats:
    """Rescaled so that the largest entry of each row and column is 1."""
    for axis in (1, 0):
        gain = gain / np.maximum(np.abs(gain).max(axis=axis, keepdims=True, initial=0), 1e-300)
    return gain


def rank(gain: Floats) -> int:
    """The rank, whatever the units."""
    return int(np.linalg.matrix_rank(equilibrated(gain), rtol=1e-10)) if gain.size else 0


def _without_units(gain: Floats) -> Floats:
    """Rescales the rows if they are independent, and likewise the columns. Relative gains do not change by that."""
    independent = rank(gain)
    for axis in (1, 0):
        peaks = np.abs(gain).max(axis=axis, keepdims=True, initial=0)
        if np.count_nonzero(peaks) == independent:
            gain = gain / np.where(peaks > 0, peaks, 1.0)
    return gain


def relative_gain_array(gain: Floats) -> Floats:
    """K ∘ (K⁺)ᵀ."""
    gain = _without_units(gain)
    relative = gain * np.linalg.pinv(gain).T
    return np.where(np.abs(relative) < 1e-14, 0.0, relative)  # rounding must not give a zero a sign


def rga_number(relative_gains: Floats, cvs: Ints, mvs: Ints) -> float:
    """Σ|Λ − Π|, where Π is 1 at the pairs and 0 elsewhere."""
    pairing = np.zeros_like(relative_gains)
    pairing[cvs, mvs] = 1.0
    return float(np.abs(relative_gains - pairing).sum())


def relative_weight_array(gain: Floats) -> Floats:
    """Each MV's largest gain over its gain on each CV; inf where that is zero."""
    size = np.abs(gain)
    return np.asarray(np.divide(size.max(axis=0), size, out=np.full_like(size, np.inf), where=size > 0))


def block_relative_gain(gain: Floats, cvs: Ints, mvs: Ints) -> float:
    """det(K_ii·(K⁺)_ii). A block with more CVs than MVs takes the product in the other order."""
    gain = _without_units(gain)
    own, inverse = gain[np.ix_(cvs, mvs)], np.linalg.pinv(gain)[np.ix_(mvs, cvs)]
    determinant = float(np.linalg.det(own @ inverse if len(cvs) <= len(mvs) else inverse @ own))
    return determinant if abs(determinant) > _SINGULAR else 0.0
