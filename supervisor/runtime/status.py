"""Sums up each variable's part in a cycle."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from supervisor.arrays import Bools, Floats, Ints
from supervisor.control.targets import Targets
from supervisor.runtime.decision import CvStatus, MvStatus
from supervisor.runtime.readings import Readings
from supervisor.runtime.roster import Roster


def mv_status(roster: Roster, readings: Readings, setpoints: Floats) -> Ints:
    following, (low, high) = roster.standing.following, roster.settings.mv_limits.T
    near = 1e-6 * (high - low)
    at_low = MvStatus.AT_LOW.value * (setpoints <= low + near)
    on_limit = np.where(setpoints >= high - near, MvStatus.AT_HIGH.value, at_low)
    if following.clean and not np.count_nonzero(np.isnan(setpoints) | readings.mv_wound_high | readings.mv_wound_low):
        return on_limit
    trouble = _first_that_holds(
        {
            MvStatus.OFF: ~roster.mvs_on,
            MvStatus.BAD: ~roster.mvs_sound,
            MvStatus.LOCAL: ~roster.mvs_offered,
            MvStatus.SHED: roster.standing.shed_mvs,
            MvStatus.NOT_ENGAGED: np.isnan(setpoints),
            MvStatus.REFUSED: following.refused,
            MvStatus.WOUND_HIGH: readings.mv_wound_high,
            MvStatus.WOUND_LOW: readings.mv_wound_low,
            MvStatus.NOT_FOLLOWING: following.stuck_low | following.stuck_high,
        }
    )
    return np.where(trouble, trouble, on_limit)


def signal_status(roster: Roster, targets: Targets) -> tuple[Ints, Ints]:
    """The CVs' and the DVs'."""
    out, count = ~roster.on | roster.lost | roster.flawed, len(roster.fresh_cvs)
    if not any(map(np.count_nonzero, (out, targets.limit_given_up, targets.setpoint_given_up))):
        return np.zeros(count, dtype=int), np.zeros(len(out) - count, dtype=int)
    status = _first_that_holds({CvStatus.OFF: ~roster.on, CvStatus.LOST: roster.lost, CvStatus.ON_MODEL: roster.flawed})
    given_up = _first_that_holds(
        {
            CvStatus.LIMIT_GIVEN_UP: targets.limit_given_up != 0,
            CvStatus.SETPOINT_GIVEN_UP: targets.setpoint_given_up != 0,
        }
    )
    cvs, dvs = status[:count], status[count:]
    return np.where(cvs == CvStatus.GOOD, given_up, cvs), dvs


def _first_that_holds(conditions: Mapping[IntEnum, Bools]) -> Ints:
    """0 where none does."""
    holds = np.array(list(conditions.values()))
    return np.asarray(np.fromiter(conditions, int)[holds.argmax(axis=0)] * holds.any(axis=0))
