"""The path along which each CV is led to its target."""

import numpy as np

from supervisor.arrays import Floats
from supervisor.control.situation import Situation
from supervisor.control.tuning import Tuning


def ramp(tuning: Tuning, situation: Situation, targets: Floats, reached: Floats | None) -> Floats:
    """CVs × horizon: from the point `reached` to the target, at each CV's rate.

    A ramp starts from the measurement whenever its CV has been out of control, so switching on causes no bump.
    """
    now = situation.outlook.now
    start = now if reached is None else np.where(np.isnan(reached), now, reached)
    reach = np.outer(tuning.ramp, np.arange(1, tuning.horizon + 1))
    remaining = (start - targets)[:, np.newaxis]
    return np.asarray(targets[:, np.newaxis] + remaining - remaining.clip(-reach, reach))
