"""Plays a test plan from the controller's seat in the cycle, so that every rule of control holds for the test too."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np

from supervisor.application.application import Application, parse_application
from supervisor.arrays import Bools, Floats
from supervisor.control.controller import Controller, Memory, Proposal
from supervisor.control.planner import Plan
from supervisor.control.situation import Situation
from supervisor.control.targets import Targets
from supervisor.design.design import Design
from supervisor.maintenance.steptest.plan import MovePlan

BACK_OFF_AT, RESUME_AT = 0.6, 0.4  # shares of the way from where a CV started to its limit
SHRINK, REGROW = 0.75, 1.1
PATIENCE = 3  # settling times
_SMALLEST_SHARE = 0.1
_ONLY_FOR_CONTROL = {"setpoint", "transform", "probability", "bias_filter", "resting_value", "cost"}


class Stage(StrEnum):
    TESTING = "testing"
    BACKED_OFF = "backed off"
    RESTORING = "restoring"
    ENDED = "ended"


@dataclass(frozen=True)
class Progress:
    origins: Floats  # each MV's starting setpoint; NaN until it has been handed over
    seen_at: Floats  # where each MV was when the test last had it
    sent_to: Floats  # and where the test then sent it
    engaged: Bools
    cv_origins: Floats
    cv_trend: Floats  # each CV, smoothed
    stage: Stage = Stage.TESTING
    cycle: int = 0  # of the plan, which stands still unless the test is running
    waited: int = 0  # cycles in this stage
    share: float = 1.0  # of the planned sizes
    trouble: str = ""  # why it backed off


class Player(Controller):
    """Call `commit` after each cycle. Until then `propose` changes nothing, however often it is asked."""

    def __init__(self, idle: Design, plan: MovePlan) -> None:
        super().__init__(idle.model, idle.tuning)
        self.move_plan, self._cvs = plan, list(idle.application.cvs)
        mvs, cvs = np.full(len(plan.sizes), np.nan), np.full(len(self._cvs), np.nan)
        self.progress = self._next = Progress(mvs, mvs, mvs, np.zeros(len(mvs), dtype=bool), cvs, cvs)
        self.stopping = False
        self._cycles_to_restore = 10 + 2 * np.max(plan.sizes / np.abs(idle.settings.move_limits).min(axis=1))

    def commit(self) -> None:
        self.progress = self._next

    def propose(self, situation: Situation, memory: Memory) -> Proposal:
        plan, live, positions = self.move_plan, situation.live_mvs, situation.positions
        progress = self._advanced(self._observed(self.progress, situation), situation)
        offsets = progress.share * plan.sizes * plan.levels[min(progress.cycle, len(plan.levels) - 1)]
        wanted = (progress.origins + offsets * (progress.stage == Stage.TESTING)).clip(*situation.settings.mv_limits.T)
        moves = np.where(live, wanted - positions, 0.0).clip(*situation.settings.move_limits.T)
        if progress.stage == Stage.RESTORING and not (np.abs(wanted - positions) > self.tolerances)[live].any():
            progress = replace(progress, stage=Stage.ENDED)
        seen, sent = np.where(live, [positions, positions + moves], [progress.seen_at, progress.sent_to])
        self._next = replace(progress, seen_at=seen, sent_to=sent, engaged=live)
        nothing, path = np.zeros(len(self._cvs)), situation.outlook.path
        alarms = (f"the test has backed off: {progress.trouble}",) * (progress.stage == Stage.BACKED_OFF)
        step = Plan(moves[:, np.newaxis], np.zeros_like(path), "steptest", alarms=alarms)
        return Proposal(Targets(wanted, nothing + np.nan, nothing, nothing), step, path, {})

    @property
    def tolerances(self) -> Floats:
        """Within which an MV is where it should be, given a tag's rounding."""
        return np.asarray(1e-3 * self.move_plan.sizes + 2e-7 * np.abs(np.nan_to_num(self.progress.origins)))

    def _observed(self, past: Progress, situation: Situation) -> Progress:
        """An MV that the operator moved while it was theirs starts afresh from there: the test must not undo that."""
        live, positions = situation.live_mvs, situation.positions
        away = np.abs(positions - positions.clip(*np.sort([past.seen_at, past.sent_to], axis=0)))
        moved = ~past.engaged & (away > self.tolerances)
        cvs = np.where(situation.live_cvs, situation.outlook.now, np.nan)
        trend = past.cv_trend + (cvs - past.cv_trend) / max(self.move_plan.settling / 10, 1)
        trend = np.where(np.isnan(trend), cvs, trend)
        resting = past.stage == Stage.TESTING and not self.move_plan.levels[: past.cycle + 1].any()
        return replace(
            past,
            origins=np.where(live & (np.isnan(past.origins) | moved), positions, past.origins),
            cv_origins=np.where(np.isnan(past.cv_origins) | resting, trend, past.cv_origins),
            cv_trend=trend,
        )

    def _advanced(self, past: Progress, situation: Situation) -> Progress:
        plan = self.move_plan
        if past.stage in (Stage.RESTORING, Stage.ENDED):
            # An MV that does not follow must not keep the test from ending.
            overdue = past.waited > self._cycles_to_restore
            return replace(past, waited=past.waited + 1, stage=Stage.ENDED if overdue else past.stage)
        if self.stopping or past.cycle >= len(plan.levels) - 1 or past.waited > PATIENCE * plan.settling:
            return replace(past, stage=Stage.RESTORING, waited=0)
        if not situation.live_mvs.any():
            return past
        near, lost = self._endangered(past, situation)
        if not (near or lost):
            share = past.share
            if past.cycle % plan.settling == 0:  # or one unlucky upset would weaken all the rest of the test
                share = min(share * REGROW, 1.0)
            return replace(past, stage=Stage.TESTING, cycle=past.cycle + 1, waited=0, share=share, trouble="")
        smaller = bool(near) and past.stage == Stage.TESTING and plan.levels[: past.cycle + 1].any()
        return replace(
            past,
            stage=Stage.BACKED_OFF,
            waited=past.waited + 1,
            share=max(past.share * SHRINK, _SMALLEST_SHARE) if smaller else past.share,
            trouble=f"{near} is near a limit" if near else f"{lost} has limits and is not measured",
        )

    def _endangered(self, progress: Progress, situation: Situation) -> tuple[str, str]:
        """The CVs that are near a limit or heading there, and those with limits that cannot be seen."""
        limits, now, origins = situation.settings.cv_limits.T, situation.outlook.now, progress.cv_origins
        share = BACK_OFF_AT if progress.stage == Stage.TESTING else RESUME_AT
        outward = np.array([[-1.0], [1.0]])
        with np.errstate(invalid="ignore"):
            beyond = outward * now > np.fmin(outward * (origins + share * (limits - origins)), outward * limits)
        beyond |= outward * (2 * now - progress.cv_trend) > outward * limits
        near = beyond.any(axis=0) & situation.live_cvs
        lost = situation.lost_cvs & np.isfinite(limits).any(axis=0)
        names = np.array(self._cvs)
        return ", ".join(names[near]), ", ".join(names[lost])


def design_for_test(application: Application, plan: MovePlan) -> tuple[Design, Player]:
    """The application's tags, limits and safety settings, with no model, and a player in the controller's place."""
    data = {key: value for key, value in application.as_data().items() if key not in ("state_space", "gain_error")}
    for group in ("mvs", "cvs", "dvs"):
        data[group] = {name: _without(each, _ONLY_FOR_CONTROL) for name, each in data.get(group, {}).items()}
    for name, size in zip(application.mvs, plan.sizes, strict=True):
        if not size:
            data["mvs"][name] = _without(data["mvs"][name], {"switch", "critical"}) | {"enabled": False}
    data |= {"model": {}, "controller": {"kind": "central", "horizon": 2, "moves": 1}}
    # The cycle wants a predictor. With these responses it expects each CV to stay where it was last measured.
    unmoved = {cv: {next(iter(application.mvs)): {"gain": 0}} for cv in application.cvs}
    idle = Design.of(parse_application(data | {"model": unmoved}))
    player = Player(idle, plan)
    return replace(idle, application=parse_application(data), controller=player), player


def _without(settings: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in keys}
