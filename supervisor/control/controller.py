"""Every kind of controller: targets, if it has them, and then a plan."""

from dataclasses import dataclass, replace

import numpy as np

from supervisor.arrays import Floats, Ints
from supervisor.control.linearised import linearised, plant_moves, plant_targets
from supervisor.control.planner import Memory, Plan, Planner
from supervisor.control.reference import ramp
from supervisor.control.situation import HIGH, LOW, Settings, Situation
from supervisor.control.targets import TargetFinder, Targets
from supervisor.control.terms import Goal
from supervisor.control.tuning import Tuning
from supervisor.models.process import ProcessModel

__all__ = ["Controller", "Memory", "Proposal"]

_NO_LIMITS = np.array([-np.inf, np.inf]).reshape(2, 1, 1)


@dataclass(frozen=True)
class Proposal:
    targets: Targets
    plan: Plan
    prediction: Floats  # CVs × horizon, with the planned moves
    memory: Memory

    @property
    def alarms(self) -> list[str]:
        """What an operator should know of how this was found."""
        lost_targets = ["the targets could not be solved, so they are the present steady state"]
        return [*self.plan.alarms, *lost_targets * (not self.targets.solved)]


class Controller:
    """Situations and results are in the plant's units, whatever transforms the model has."""

    def __init__(self, model: ProcessModel, tuning: Tuning) -> None:
        self.model, self.tuning = model, tuning
        self.planner = _planner(model, tuning)
        self.target_finder = None if tuning.targets == "none" else TargetFinder(model, tuning)
        self._checked = tuning.limit_cycles - 1
        # Features that no CV uses cost nothing in the cycle.
        self._ramps, self._lingers = np.isfinite(tuning.ramp).any(), tuning.lingering.any()
        self._backs_off = tuning.back_off.any()

    def propose(self, situation: Situation, memory: Memory) -> Proposal:
        model, linear = self.model, linearised(situation, self.model)
        kept = {"lost_at": _steady_when_lost(linear, memory)}
        targets = self._targets(linear, memory | kept)
        kept["bases"] = np.array(targets.bases)
        kept["mv_targets"] = np.where(linear.live_mvs, targets.mvs, np.nan)
        reference = targets.cvs[:, np.newaxis]
        if self._ramps:
            reference = ramp(self.tuning, linear, targets.cvs, memory.get("ramped_to"))
            kept["ramped_to"] = np.where(linear.live_cvs & linear.live_mvs.any(), reference[:, 0], np.nan)
        plan = self.planner.plan(self._goal(linear, targets, reference), memory)
        prediction = model.cv_transforms.inverse(linear.outlook.path + plan.effect)
        plan = replace(plan, moves=plant_moves(plan.moves, situation.positions, model))
        return Proposal(plant_targets(targets, model), plan, prediction, kept | plan.memory)

    def targets(self, situation: Situation, memory: Memory) -> Targets:
        """The targets alone, given the memory that a proposal has left."""
        return plant_targets(self._targets(linearised(situation, self.model), memory), self.model)

    def _targets(self, situation: Situation, memory: Memory) -> Targets:
        """Without an LP these are just the setpoints and resting values."""
        settings = situation.settings
        if self.target_finder is None:
            nothing = np.zeros_like(settings.setpoints)
            return Targets(settings.resting_values, settings.setpoints, nothing, nothing)
        if self._backs_off:
            settings = replace(settings, cv_limits=self._backed_off(settings, np.array([-1]))[..., 0].T)
        if (lost := situation.lost_cvs).any():
            # A lost CV's limits and setpoint close in on where it was heading, so nothing is gained by pushing it.
            lost_at = memory["lost_at"]
            limits = np.where(
                lost[:, np.newaxis] & np.isfinite(settings.cv_limits), lost_at[:, np.newaxis], settings.cv_limits
            )
            setpoints = np.where(lost & ~np.isnan(settings.setpoints), lost_at, settings.setpoints)
            settings = replace(settings, cv_limits=limits, setpoints=setpoints)
        situation = replace(situation, settings=settings)
        return self.target_finder.find(situation, memory.get("mv_targets"), memory.get("bases", ()))

    def _goal(self, situation: Situation, targets: Targets, reference: Floats) -> Goal:
        tuning, settings, outlook = self.tuning, situation.settings, situation.outlook
        tracked = tuning.tracked(~np.isnan(settings.setpoints)) & situation.live_cvs
        error = outlook.path - reference
        if self._lingers:
            error -= tuning.lingering * (outlook.now[:, np.newaxis] - reference[:, :1])
        # A limit that the targets gave up is moved to the target, or the plan would go on fighting for it.
        limits = self._backed_off(settings, self._checked)
        if targets.limit_given_up.any():
            limits += np.array([np.minimum(targets.limit_given_up, 0), np.maximum(targets.limit_given_up, 0)])[
                ..., None
            ]
        limits -= outlook.path.take(self._checked, axis=1)
        offset = situation.positions - targets.mvs
        return Goal(
            outlook=outlook,
            measured=situation.live_cvs,
            tracked=tracked,
            moving=situation.live_mvs,
            error=np.where(tracked[:, np.newaxis], error, 0.0),
            cv_limits=np.where(situation.live_cvs[:, np.newaxis], limits, _NO_LIMITS),
            mv_offset=np.where(np.isnan(offset), 0.0, offset),
            move_limits=settings.move_limits,
            travel_limits=settings.mv_limits - situation.positions[:, np.newaxis],
        )

    def _backed_off(self, settings: Settings, cycles: Ints) -> Floats:
        """(low, high) × CVs × cycles. Entered limits that would then cross meet instead."""
        if not self._backs_off:
            return settings.cv_limits.T[..., np.newaxis].repeat(len(cycles), axis=2)
        limits = settings.cv_limits.T[..., np.newaxis] + self.tuning.back_off[..., cycles] * [[[1]], [[-1]]]
        overlap = np.maximum(limits[LOW] - limits[HIGH], 0) / 2
        return np.array([limits[LOW] - overlap, limits[HIGH] + overlap])


def _planner(model: ProcessModel, tuning: Tuning) -> Planner:
    if not tuning.coordination:
        return Planner(model, tuning)
    # It needs scipy.optimize, which is slow to import: other kinds are spared that, and so is the first cycle.
    from supervisor.control.coordination.planner import CoordinatedPlanner

    return CoordinatedPlanner(model, tuning, tuning.coordination)


def _steady_when_lost(situation: Situation, memory: Memory) -> Floats:
    """Each lost CV's predicted steady state in the cycle that lost it; NaN for the others."""
    if not situation.lost_cvs.any():
        return np.full(len(situation.lost_cvs), np.nan)
    remembered = memory.get("lost_at", np.nan)
    since = np.where(np.isnan(remembered), situation.outlook.steady, remembered)
    return np.where(situation.lost_cvs, since, np.nan)
