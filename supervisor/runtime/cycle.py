"""One control cycle: a pure function of the design, the state and the readings.

Live control, simulation and replay all call `step`.
"""

from dataclasses import dataclass, replace

import numpy as np

from supervisor.application.application import Application
from supervisor.arrays import Bools, Floats, Ints
from supervisor.control.controller import Memory, Proposal
from supervisor.control.situation import HIGH, LOW, Settings, Situation
from supervisor.control.solvers.chain import NO_MOVE
from supervisor.design.design import Design
from supervisor.runtime.decision import CvStatus, Decision, MvStatus
from supervisor.runtime.engagement import FAILURES_TO_SHED, Engagement
from supervisor.runtime.entries import accept, entries_of, with_entries
from supervisor.runtime.guard import allowed_range
from supervisor.runtime.judging import STAND_IN_CYCLES, usable
from supervisor.runtime.readings import Readings


@dataclass(frozen=True)
class CycleState:
    """All that one cycle hands to the next, as plain data."""

    ahead: Floats  # the predictor's state
    inputs: Floats  # the MVs and DVs as the model last saw them; NaN: never
    unmeasured_for: Floats  # cycles, for each CV; inf: it has never been measured
    entries: Floats  # the last good operator entries
    engagement: Engagement
    memory: Memory


def start(design: Design) -> CycleState:
    """Assumes that the plant is at rest wherever it is first measured, so starting causes no bump."""
    model = design.predictor.model
    return CycleState(
        ahead=np.zeros(model.order),
        inputs=np.full(model.mv_count + model.dv_count, np.nan),
        unmeasured_for=np.full(model.cv_count, np.inf),
        entries=np.full(len(entries_of(design.application)), np.nan),
        engagement=Engagement(),
        memory={},
    )


def carry_over(state: CycleState, before: Design, after: Design) -> CycleState:
    """The state under changed settings. What no longer fits starts afresh."""
    if after.controller is before.controller and entries_of(after.application) == entries_of(before.application):
        return state
    if (after.predictor.model.transition.shape, after.application.inputs, list(after.application.cvs)) != (
        before.predictor.model.transition.shape,
        before.application.inputs,
        list(before.application.cvs),
    ):
        return replace(start(after), engagement=state.engagement)
    kept = dict(zip(entries_of(before.application), state.entries, strict=True))
    return replace(state, entries=np.array([kept.get(point, np.nan) for point in entries_of(after.application)]))


def step(design: Design, state: CycleState, readings: Readings) -> tuple[CycleState, Decision]:
    application = design.application
    cvs = usable(application.cvs, readings.cv_value, readings.cv_quality)
    dvs = usable(application.dvs, readings.dv_value, readings.dv_quality)
    positions = usable(application.mvs, readings.mv_readback, readings.mv_quality)
    points = entries_of(application)
    entries, alarms = accept(points, design.settings, readings.entries, state.entries)
    settings = _with_windup(with_entries(points, design.settings, entries), readings)

    applied = np.where(readings.mv_remote | np.isnan(readings.mv_pv), positions, readings.mv_pv)
    inputs = np.concatenate([applied, dvs])
    restart = state.unmeasured_for > STAND_IN_CYCLES
    estimate = design.predictor.update(state.ahead, state.inputs, inputs, cvs, restart, readings.elapsed)
    inputs = np.where(np.isnan(inputs), state.inputs, inputs)
    unmeasured_for = np.where(np.isnan(cvs), state.unmeasured_for + readings.elapsed, 0.0)

    advising = application.mode == "advise"
    lost = unmeasured_for > STAND_IN_CYCLES
    able = ~np.isnan(positions + settings.mv_limits.sum(axis=1)) & (readings.mv_remote | advising)
    able &= np.array([mv.enabled for mv in application.mvs.values()])
    trouble = _trouble(application, readings, np.concatenate([~able, lost, np.isnan(dvs)]))
    engagement = state.engagement.after(advising=advising, permit=readings.permit, trouble=trouble)

    live_cvs = ~lost & ~np.isnan(settings.cv_limits).any(axis=1)
    on = np.array([cv.enabled for cv in application.cvs.values()])
    live_cvs, lost = live_cvs & on, lost & on
    situation = Situation(estimate.outlook, np.nan_to_num(positions), settings, live_cvs, lost, able & engagement.plans)
    proposal = design.controller.propose(situation, state.memory)
    setpoints = _setpoints(situation, proposal)

    alarms += [f"{name} is lost" for name, gone in zip(application.cvs, lost, strict=True) if gone]
    alarms += ["no solver found a plan, so nothing moves"] * (proposal.plan.solver == NO_MOVE)
    decision = Decision(
        engagement,
        setpoints,
        situation,
        proposal,
        estimate.errors,
        _mv_status(situation, setpoints, readings, np.isnan(positions), able),
        _cv_status(situation, proposal, unmeasured_for > 0),
        tuple(alarms),
    )
    return CycleState(estimate.ahead, inputs, unmeasured_for, entries, engagement, proposal.memory), decision


def _with_windup(settings: Settings, readings: Readings) -> Settings:
    wound = np.column_stack([readings.mv_wound_low, readings.mv_wound_high])
    return replace(settings, move_limits=np.where(wound, 0.0, settings.move_limits))


def _trouble(application: Application, readings: Readings, out: Bools) -> str:
    if readings.failures >= FAILURES_TO_SHED:
        return f"{readings.failures} cycles in a row failed or were late"
    variables = application.mvs | application.cvs | application.dvs
    lost = [name for (name, variable), gone in zip(variables.items(), out, strict=True) if gone and variable.critical]
    return f"lost the critical {', '.join(lost)}" if lost else ""


def _setpoints(situation: Situation, proposal: Proposal) -> Floats:
    """The plan's first moves, cleared of the solver's rounding."""
    allowed = allowed_range(situation.positions, situation.settings)
    wanted = (situation.positions + proposal.plan.moves[:, 0]).clip(allowed[LOW], allowed[HIGH])
    return np.where(situation.live_mvs, wanted, np.nan)


def _mv_status(situation: Situation, setpoints: Floats, readings: Readings, bad: Bools, able: Bools) -> Ints:
    low, high = situation.settings.mv_limits.T
    near = 1e-6 * (high - low)
    conditions = {
        MvStatus.BAD: bad | np.isnan(near),
        MvStatus.LOCAL: ~able,
        MvStatus.NOT_ENGAGED: ~situation.live_mvs,
        MvStatus.WOUND_HIGH: readings.mv_wound_high,
        MvStatus.WOUND_LOW: readings.mv_wound_low,
        MvStatus.AT_HIGH: setpoints >= high - near,
        MvStatus.AT_LOW: setpoints <= low + near,
    }
    return np.select(list(conditions.values()), list(conditions), MvStatus.FREE)


def _cv_status(situation: Situation, proposal: Proposal, unmeasured: Bools) -> Ints:
    conditions = {
        CvStatus.LOST: ~situation.live_cvs,
        CvStatus.ON_MODEL: unmeasured,
        CvStatus.LIMIT_GIVEN_UP: proposal.targets.limit_given_up != 0,
        CvStatus.SETPOINT_GIVEN_UP: proposal.targets.setpoint_given_up != 0,
    }
    return np.select(list(conditions.values()), list(conditions), CvStatus.GOOD)
