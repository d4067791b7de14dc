"""The last check on a setpoint before it is written. It trusts nothing that a solver said."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from supervisor.arrays import Floats
from supervisor.control.situation import HIGH, LOW, Settings


def allowed_range(readbacks: Floats, settings: Settings) -> Floats:
    """(low, high) × MVs: within one move of the read-back, and no further outside the limits than it is."""
    reach = readbacks + settings.move_limits.T
    # The sum is rounded, and must not come out beyond the move limit.
    reach = np.where(np.abs(reach - readbacks) > np.abs(settings.move_limits.T), np.nextafter(reach, readbacks), reach)
    low = np.maximum(reach[LOW], np.minimum(settings.mv_limits[:, LOW], readbacks))
    high = np.minimum(reach[HIGH], np.maximum(settings.mv_limits[:, HIGH], readbacks))
    return np.array([low, high])


def writable(wanted: float, low: float, high: float, nearest: Callable[[float], Iterable[float]]) -> float | None:
    """The value to write, as the tag will hold it, or None. `nearest` gives the tag's values around a number."""
    if not (math.isfinite(wanted) and low <= wanted <= high):
        return None
    return next((value for value in nearest(wanted) if low <= value <= high), None)
