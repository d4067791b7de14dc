"""What pins the steady state down, and what moving each of those bounds would do.

Ranked targets have a shadow price for every rank, and a degenerate corner has different ones on each side. Solving
again with one bound nudged gives them all, on the side that matters, with the response of every variable.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.console.reasons.rest import find_rest
from supervisor.control.controller import Proposal
from supervisor.control.situation import HIGH, LOW, Situation
from supervisor.design.design import Design

SIDES = {"low": LOW, "high": HIGH}
_NUDGE = 1e-4  # of a variable's size: far above the solvers' tolerances, and seldom as far as the next corner


@dataclass(frozen=True)
class Aim:
    kind: str  # mv or cv
    index: int
    what: str  # low, high or setpoint; or balance, for an integrating CV; or lost

    @property
    def outward(self) -> float:
        """The direction that relaxes it."""
        return -1.0 if self.what == "low" else 1.0


@dataclass(frozen=True)
class Hold:
    """An aim that the steady state meets exactly. The rest is per unit that it is relaxed."""

    aim: Aim
    mvs: Floats
    cvs: Floats
    saving: float  # of cost
    recovers: dict[Aim, float]  # of each aim that is given up


class SteadyState:
    """Where one cycle is heading: its targets; or, without an LP, where the loop will come to rest."""

    def __init__(self, design: Design, situation: Situation, proposal: Proposal) -> None:
        self.design, self.situation, self.proposal = design, situation, proposal
        self.has_targets = design.tuning.targets != "none"
        settings, model = situation.settings, design.controller.model
        self.integrating = model.integrating
        self.mvs, self.cvs = proposal.targets.mvs, proposal.targets.cvs
        if not self.has_targets:
            self._rest, self.mvs, self.cvs = find_rest(design, situation, proposal.prediction[:, -1])
        cv_slope = _slope(model.cv_transforms.forward, situation.outlook.now)
        mv_slope = _slope(model.input_transforms.forward, situation.positions)
        self.gain = model.mv_gain * mv_slope / cv_slope[:, np.newaxis]  # in the plant's units, near here
        span, scale = np.diff(settings.mv_limits).ravel(), design.tuning.mv_scale / mv_slope
        self.mv_size = np.where(span > 0, np.minimum(span, scale), scale)
        reach = np.abs(self.gain * self.mv_size).max(axis=1)
        self.cv_size = np.where(reach > 0, reach, design.tuning.cv_scale / cv_slope)

    def bound(self, aim: Aim) -> float:
        settings = self.situation.settings
        if aim.what in SIDES:
            return float((settings.mv_limits if aim.kind == "mv" else settings.cv_limits)[aim.index, SIDES[aim.what]])
        return float(settings.setpoints[aim.index])

    def size(self, aim: Aim) -> float:
        return float((self.mv_size if aim.kind == "mv" else self.cv_size)[aim.index])

    def travel(self, aim: Aim) -> float:
        """How far the targets take this variable from where it would settle by itself."""
        change = self.mvs - self.situation.positions
        return float(change[aim.index] if aim.kind == "mv" else self.gain[aim.index] @ change)

    @property
    def free_mvs(self) -> Bools:
        return self.situation.live_mvs & ~self._at_limit("mv").any(axis=1)

    @cached_property
    def given_up(self) -> dict[Aim, float]:
        """How far above (+) or below (−) each one the CV ends."""
        targets, settings = self.proposal.targets, self.situation.settings
        limits, setpoints = targets.limit_given_up, targets.setpoint_given_up
        if not self.has_targets:
            cvs = self.cvs
            misses = cvs - cvs.clip(*settings.cv_limits.T), np.nan_to_num(cvs - settings.setpoints)
            limits, setpoints = (
                miss * self.situation.live_cvs * (abs(miss) > _NUDGE * self.cv_size) for miss in misses
            )
        found = {Aim("cv", at, "high" if miss > 0 else "low"): miss for at, miss in enumerate(limits.tolist()) if miss}
        return found | {Aim("cv", at, "setpoint"): miss for at, miss in enumerate(setpoints.tolist()) if miss}

    @cached_property
    def holds(self) -> list[Hold]:
        situation, settings = self.situation, self.situation.settings
        aims = [Aim("mv", int(at), [*SIDES][side]) for at, side in np.argwhere(self._at_limit("mv"))]
        if self.has_targets:
            aims += [Aim("cv", int(at), [*SIDES][side]) for at, side in np.argwhere(self._at_limit("cv"))]
            met = situation.live_cvs & (self.proposal.targets.setpoint_given_up == 0) & ~np.isnan(settings.setpoints)
            for what, cvs in {
                "setpoint": met & ~self.integrating,
                "balance": situation.live_cvs & self.integrating,
                "lost": situation.lost_cvs & np.isfinite([settings.setpoints, *settings.cv_limits.T]).any(axis=0),
            }.items():
                aims += [Aim("cv", int(at), what) for at in np.flatnonzero(cvs)]
        return [self._hold(aim) for aim in aims]

    def _at_limit(self, kind: str) -> Bools:
        """Variables × (low, high)."""
        situation, settings = self.situation, self.situation.settings
        transforms = self.design.model.cv_transforms
        margins = np.transpose(self.design.tuning.back_off[..., -1] * [[1], [-1]])
        backed_off = transforms.inverse(transforms.forward(settings.cv_limits) + margins)
        values, limits, size, live = {
            "mv": (self.mvs, settings.mv_limits, self.mv_size, situation.live_mvs),
            "cv": (self.cvs, backed_off, self.cv_size, situation.live_cvs & ~self.integrating),
        }[kind]
        return np.asarray(((np.abs(values - limits.T) <= _NUDGE / 100 * size) & live).T)

    def _hold(self, aim: Aim) -> Hold:
        settings, step = self.situation.settings, _NUDGE * self.size(aim)
        mvs, cvs = self._solved_again(aim, step) if self.has_targets else self._settled_again(aim, step)
        mvs, cvs = _cleaned(mvs, self.mv_size) / step, _cleaned(cvs, self.cv_size) / step
        costs = np.concatenate([settings.mv_cost * mvs, settings.cv_cost * cvs]) * self.has_targets
        saving = -costs.sum() if abs(costs.sum()) > 1e-6 * np.abs(costs).sum() else 0.0
        recovers = {each: -np.sign(miss) * cvs[each.index] for each, miss in self.given_up.items() if cvs[each.index]}
        return Hold(aim, mvs, cvs, float(saving), recovers)

    def _solved_again(self, aim: Aim, step: float) -> tuple[Floats, Floats]:
        """How the MVs' and the CVs' targets change."""
        situation, settings = self.situation, self.situation.settings
        if aim.what in SIDES:
            limits = getattr(settings, f"{aim.kind}_limits").copy()
            limits[aim.index, SIDES[aim.what]] += aim.outward * step
            situation = replace(situation, settings=replace(settings, **{f"{aim.kind}_limits": limits}))
        else:  # to the MVs, a higher aim is the same as a lower outlook
            steady = situation.outlook.steady.copy()
            steady[aim.index] -= step
            situation = replace(situation, outlook=replace(situation.outlook, steady=steady))
        memory = self.proposal.memory
        targets = self.design.controller.targets(situation, memory)
        return targets.mvs - self.mvs, targets.cvs - self.cvs

    def _settled_again(self, aim: Aim, step: float) -> tuple[Floats, Floats]:
        nudged = np.where(self.free_mvs, self.situation.positions, self.mvs)
        nudged[aim.index] += aim.outward * step
        mvs, cvs = self._rest.with_mvs_at(nudged)
        return mvs - self.mvs, cvs - self.cvs


def _cleaned(change: Floats, size: Floats) -> Floats:
    return np.where(np.abs(change) > 1e-5 * _NUDGE * size, change, 0.0)


def _slope(transform: Callable[[Floats], Floats], values: Floats) -> Floats:
    step = 1e-4 * np.abs(values) + 1e-9
    return np.asarray((transform(values + step) - transform(values)) / ((values + step) - values)).clip(1e-30, 1e30)
