"""Finds the samples that must not be fitted, and the places where a record starts afresh."""

import numpy as np
from scipy.ndimage import median_filter

from supervisor.arrays import Bools, Floats
from supervisor.maintenance.data.gaps import runs

_SENTINELS = [-99999, -9999, -9999.9, -9999.99, -999, -999.9, -999.25, -32768, 32767, 9999, 99999, 999999]
_MOST_BREAKS = 10


def wild(values: Floats, reach: float) -> Bools:
    """Further than `reach` spans outside the usual span, or a historian's code for no value."""
    coded = np.isin(values, _SENTINELS) | (np.abs(values) > 1e29)
    if not (ordinary := np.isfinite(values) & ~coded).any():
        return coded
    low, high = np.quantile(values[ordinary], [0.05, 0.95])
    outside = np.maximum(low - values, values - high)
    return np.asarray((coded & (outside > high - low)) | ((outside > reach * (high - low)) & (high > low)))


def frozen(values: Floats) -> Bools:
    """Exactly constant for a while, in a signal that is otherwise noisy, or that jumps when it comes back."""
    known = np.flatnonzero(np.isfinite(values))
    steps, found = np.diff(values[known]), np.zeros(len(values), dtype=bool)
    for start, stop in runs(steps == 0):
        if stop - start < 8:
            continue
        sides = [side for side in (steps[max(start - 20, 0) : start], steps[stop : stop + 20]) if len(side) > 10]
        if not sides or any(np.mean(side == 0) > 0.4 for side in sides):
            continue
        noisy = all(np.mean(side[1:] * side[:-1] < 0) > 0.3 for side in sides)
        after = np.abs(steps[stop : stop + 4])
        jumps_back = start > 0 and len(after) == 4 and after[0] > 5 * after[1:].max()
        found[known[start + 1 : stop + 1]] = noisy or jumps_back
    return found


def _deviation(values: Floats) -> float:
    return float(np.quantile(np.abs(values), 0.7)) / 1.04  # of a normal distribution


def outliers(residual: Floats, floor: float) -> Bools:
    """Spikes, and stretches that stand far out from a model's other errors. Nothing within `floor` counts."""
    found = np.zeros(len(residual), dtype=bool)
    for width, deviations in ((9, 6), (len(residual) // 4 | 1, 7)):
        off = residual - median_filter(residual, width, mode="mirror")
        found |= np.abs(off) > max(deviations * _deviation(off), floor)
    return found


def jumps(residual: Floats, floor: float) -> list[int]:
    """Where a model's error shifts at once, and stays."""
    if len(residual) < 60:
        return []
    level = median_filter(residual, 11, mode="mirror")
    shifts, found = np.abs(level[12:] - level[:-12]), []
    for start, stop in runs(shifts > max(8 * _deviation(shifts), floor)):
        steps = np.abs(np.diff(residual[start : stop + 12]))
        if steps.max() > 0.6 * shifts[start:stop].max():
            found.append(start + int(steps.argmax()) + 1)
    return found[:_MOST_BREAKS]


def breaks(missing: Bools, shortest: int) -> list[int]:
    """The first sample after each of the longest gaps."""
    gaps = [(stop - start, stop) for start, stop in runs(missing) if start > 0 and stop < len(missing)]
    return sorted(stop for length, stop in sorted(gaps)[-_MOST_BREAKS:] if length >= shortest)
