"""Every kind of controller: targets, if it has them, and then a plan."""

from dataclasses import dataclass, replace

import numpy as np

from supervisor.arrays import Floats
from supervisor.control.planner import Plan, Planner
from supervisor.control.situation import HIGH, LOW, Situation
from supervisor.control.targets import TargetFinder, Targets
from supervisor.control.terms import Goal
from supervisor.control.tuning import Tuning
from supervisor.models.process import ProcessModel

# What a controller carries from one cycle to the next. It starts empty.
Memory = dict[str, Floats]


@dataclass(frozen=True)
class Proposal:
    targets: Targets
    plan: Plan
    prediction: Floats  # CVs × horizon, with the planned moves
    memory: Memory


class Controller:
    def __init__(self, model: ProcessModel, tuning: Tuning) -> None:
        self.tuning = tuning
        self.planner = Planner(model, tuning)
        self.target_finder = None if tuning.targets == "none" else TargetFinder(model, tuning)

    def propose(self, situation: Situation, memory: Memory) -> Proposal:
        lost_at = _steady_when_lost(situation, memory)
        targets = self.targets(situation, lost_at)
        plan = self.planner.plan(self.goal(situation, targets))
        prediction = situation.outlook.path + self.planner.effect_of(plan.moves)
        return Proposal(targets, plan, prediction, {"lost_at": lost_at})

    def targets(self, situation: Situation, lost_at: Floats) -> Targets:
        """Without an LP these are just the setpoints and resting values."""
        settings = situation.settings
        if self.target_finder is None:
            nothing = np.zeros_like(settings.setpoints)
            return Targets(settings.resting_values, settings.setpoints, nothing, nothing)
        # A lost CV's limits close in on where it was heading, so that nothing can be gained by pushing it.
        closed = situation.lost_cvs[:, np.newaxis] & np.isfinite(settings.cv_limits)
        limits = np.where(closed, lost_at[:, np.newaxis], settings.cv_limits)
        return self.target_finder.find(replace(situation, settings=replace(settings, cv_limits=limits)))

    def goal(self, situation: Situation, targets: Targets) -> Goal:
        settings, path = situation.settings, situation.outlook.path
        tracked = self.tuning.tracked(~np.isnan(settings.setpoints)) & situation.live_cvs
        # A limit that the targets gave up is moved to the target, or the plan would go on fighting for it.
        low = settings.cv_limits[:, LOW] + np.minimum(targets.limit_given_up, 0)
        high = settings.cv_limits[:, HIGH] + np.maximum(targets.limit_given_up, 0)
        checked = path[:, self.tuning.limit_cycles - 1]
        room = np.array([checked - low[:, np.newaxis], high[:, np.newaxis] - checked])
        offset = situation.positions - targets.mvs
        return Goal(
            tracked=tracked,
            moving=situation.live_mvs,
            error=np.where(tracked[:, np.newaxis], path - targets.cvs[:, np.newaxis], 0.0),
            cv_room=np.where(situation.live_cvs[:, np.newaxis], room, np.inf),
            mv_offset=np.where(np.isnan(offset), 0.0, offset),
            move_limits=settings.move_limits,
            travel_limits=settings.mv_limits - situation.positions[:, np.newaxis],
        )


def _steady_when_lost(situation: Situation, memory: Memory) -> Floats:
    """Each lost CV's predicted steady state in the cycle that lost it; NaN for the others."""
    remembered = memory.get("lost_at", np.nan)
    since = np.where(np.isnan(remembered), situation.outlook.steady, remembered)
    return np.where(situation.lost_cvs, since, np.nan)
