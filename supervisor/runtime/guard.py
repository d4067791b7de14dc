"""The last check on a setpoint before it is written. It trusts nothing that a solver said."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.control.situation import HIGH, LOW, Settings


def blocked(settings: Settings, down: Bools, up: Bools) -> Settings:
    """The settings with no room for some MVs to move down, and for some to move up."""
    if not np.count_nonzero(down | up):
        return settings
    return replace(settings, move_limits=np.where(np.column_stack([down, up]), 0.0, settings.move_limits))


def allowed_range(readbacks: Floats, settings: Settings) -> Floats:
    """(low, high) × MVs: within one move of the read-back, and no further outside the limits than it is.

    A limit that is not known allows no move toward it.
    """
    reach = readbacks + settings.move_limits.T
    # The sum is rounded, and must not come out beyond the move limit.
    reach = np.where(np.abs(reach - readbacks) > np.abs(settings.move_limits.T), np.nextafter(reach, readbacks), reach)
    low = np.maximum(reach[LOW], np.fmin(settings.mv_limits[:, LOW], readbacks))
    high = np.minimum(reach[HIGH], np.fmax(settings.mv_limits[:, HIGH], readbacks))
    return np.array([low, high])


def writable(wanted: float, low: float, high: float, nearest: Callable[[float], Iterable[float]]) -> float | None:
    """The value to write, as the tag will hold it, or None. `nearest` gives the tag's values around a number."""
    if not (math.isfinite(wanted) and low <= wanted <= high):
        return None
    return next((value for value in nearest(wanted) if low <= value <= high), None)
