"""What one cycle decides. The status numbers are stored, so they never change their meaning."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from supervisor.arrays import Floats, Ints
from supervisor.control.controller import Proposal
from supervisor.control.situation import Settings, Situation
from supervisor.control.solvers.chain import NO_MOVE
from supervisor.runtime.engagement import Engagement


class MvStatus(IntEnum):
    FREE = 0
    AT_LOW = 1
    AT_HIGH = 2
    WOUND_LOW = 3
    WOUND_HIGH = 4
    LOCAL = 5
    BAD = 6
    NOT_ENGAGED = 7
    OFF = 8
    SHED = 9  # its block would be unstable with the variables that are left
    REFUSED = 10  # the DCS refuses its writes
    NOT_FOLLOWING = 11  # the DCS accepts its writes, and the read-back stays put


class CvStatus(IntEnum):
    """A DV has these too."""

    GOOD = 0
    LIMIT_GIVEN_UP = 1
    SETPOINT_GIVEN_UP = 2
    ON_MODEL = 3
    LOST = 4
    OFF = 5


@dataclass(frozen=True)
class Decision:
    engagement: Engagement
    setpoints: Floats  # where each MV should be now; NaN if it takes no part
    situation: Situation
    proposal: Proposal
    prediction_errors: Floats  # each CV as measured, less what the last cycle expected
    mv_status: Ints
    cv_status: Ints
    alarms: tuple[str, ...]
    dv_status: Ints
    settings: Settings  # what a write must obey; `situation.settings` also holds back the MVs that do not follow

    @property
    def failed(self) -> bool:
        plan = self.proposal.plan
        return plan.solver == NO_MOVE or not np.isfinite(plan.moves).all()
