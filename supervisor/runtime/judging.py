"""Which readings may be used."""

from collections.abc import Mapping

import numpy as np

from connectors.quality import Quality
from supervisor.application.handshake import Signal
from supervisor.arrays import Floats, Ints

STAND_IN_CYCLES = 3


def usable(signals: Mapping[str, Signal], values: Floats, quality: Ints) -> Floats:
    """The values, with NaN for those that are not good, not finite or out of range."""
    low, high = np.array([signal.range or (-1e30, 1e30) for signal in signals.values()]).reshape(-1, 2).T
    return np.where((quality == Quality.GOOD) & (low <= values) & (values <= high), values, np.nan)
