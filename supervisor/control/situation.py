"""What a controller is told in each cycle."""

from dataclasses import dataclass

from supervisor.arrays import Bools, Floats
from supervisor.models.predictor import Outlook

LOW, HIGH = 0, 1


@dataclass(frozen=True)
class Settings:
    """What may change between cycles without a new stability check. Limits are variables × (low, high)."""

    setpoints: Floats  # NaN: none
    cv_limits: Floats  # ±inf: none
    mv_limits: Floats
    move_limits: Floats  # per cycle; the low one is negative
    resting_values: Floats  # NaN: none
    cv_cost: Floats
    mv_cost: Floats


@dataclass(frozen=True)
class Situation:
    outlook: Outlook
    positions: Floats
    settings: Settings
    live_cvs: Bools
    lost_cvs: Bools  # not measured and not switched off: the targets must not push these toward their limits
    live_mvs: Bools
