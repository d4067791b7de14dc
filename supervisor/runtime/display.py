"""What the status tags show the operator."""

import math
from collections.abc import Sequence

import numpy as np

from supervisor.application.application import Application
from supervisor.runtime.decision import CvStatus, Decision, MvStatus
from supervisor.runtime.engagement import Engagement, Phase

_LONGEST_MESSAGE = 80  # bytes; the shortest strings of common controllers hold 82
_LARGEST = 1e30


def displayed(
    application: Application, engagement: Engagement, decision: Decision | None, alarms: Sequence[str]
) -> dict[str, float | tuple[int, str]]:
    """By tag: a number, or a code and its word."""
    message = engagement.reason or next(iter(alarms), "")
    values: dict[str | None, float | tuple[int, str]] = {
        application.safety.phase_tag: (list(Phase).index(engagement.phase), engagement.phase.value),
        application.safety.message_tag: (0, message.encode()[:_LONGEST_MESSAGE].decode(errors="ignore")),
    }
    if decision is not None:
        situation, targets = decision.situation, decision.proposal.targets
        groups = (
            (application.mvs, MvStatus, decision.mv_status, np.where(situation.live_mvs, targets.mvs, math.nan)),
            (application.cvs, CvStatus, decision.cv_status, np.where(situation.live_cvs, targets.cvs, math.nan)),
            (application.dvs, CvStatus, decision.dv_status, np.full(len(application.dvs), math.nan)),
        )
        for variables, words, statuses, aims in groups:
            for variable, status, aim in zip(variables.values(), statuses.tolist(), aims.tolist(), strict=True):
                if variable.display.status:
                    values[variable.display.status] = status, words(status).name.lower().replace("_", " ")
                if abs(aim) <= _LARGEST:
                    values[variable.display.target] = aim
    return {tag: value for tag, value in values.items() if tag}
