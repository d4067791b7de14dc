"""One control cycle: a pure function of the design, the state and the readings.

Live control, simulation and replay all call `step`.
"""

from dataclasses import dataclass, replace

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.control.controller import Memory, Proposal
from supervisor.control.situation import HIGH, LOW, Situation
from supervisor.design.design import Design
from supervisor.runtime.decision import Decision
from supervisor.runtime.engagement import Engagement, Phase
from supervisor.runtime.estimation import Estimation, estimate, fingerprint, rebuilt
from supervisor.runtime.guard import allowed_range, blocked
from supervisor.runtime.readings import Readings
from supervisor.runtime.roster import Roster, Standing, call_roll
from supervisor.runtime.rules import rules_of
from supervisor.runtime.status import mv_status, signal_status


@dataclass(frozen=True)
class CycleState:
    """All that one cycle hands to the next, as plain data."""

    engagement: Engagement
    standing: Standing
    estimation: Estimation
    memory: Memory


def start(design: Design) -> CycleState:
    """Assumes that the plant is at rest wherever it is first measured, so starting causes no bump."""
    return CycleState(Engagement(), Standing.blank(design), Estimation.blank(design), {})


def carry_over(state: CycleState, before: Design, after: Design) -> CycleState:
    """The state under changed settings. With other variables the prediction starts afresh; a shed always stays."""
    old, new = before.application, after.application
    if (list(old.cvs), list(old.dvs), list(old.mvs)) != (list(new.cvs), list(new.dvs), list(new.mvs)):
        shed = np.isin(list(new.mvs), np.array(list(old.mvs))[state.standing.shed_mvs])
        standing = replace(Standing.blank(after), shed_mvs=shed, entries=state.standing.entries)
        state = replace(start(after), engagement=state.engagement, standing=standing)
    elif after.controller is not before.controller:
        fits = fingerprint(after) == fingerprint(before)
        state = replace(state, estimation=state.estimation if fits else rebuilt(state.estimation, after), memory={})
    last_good = zip(rules_of(old).entries, state.standing.entries, strict=True)
    kept = {(point.key, point.entry): value for point, value in last_good}
    entries = np.array([kept.get((point.key, point.entry), np.nan) for point in rules_of(new).entries])
    return replace(state, standing=replace(state.standing, entries=entries))


def available(design: Design, state: CycleState, readings: Readings) -> tuple[Bools, Bools]:
    """The CVs that `step` would track and the MVs that it would move, for the stability check to rule on."""
    roster = call_roll(design, state.standing, readings)
    return design.tuning.tracked(~np.isnan(roster.settings.setpoints)) & roster.live_cvs, roster.able_mvs


def step(design: Design, state: CycleState, readings: Readings) -> tuple[CycleState, Decision]:
    roster = call_roll(design, state.standing, readings)
    estimation, estimated = estimate(design, state.estimation, readings, roster)
    engagement, alarms = _engage(design, state.engagement, readings, roster)
    if engagement.phase == Phase.CONTROL and np.count_nonzero(readings.mv_unstable):
        shed = roster.standing.shed_mvs | readings.mv_unstable
        roster = replace(roster, standing=replace(roster.standing, shed_mvs=shed))

    following, lost_cvs = roster.standing.following, roster.lost[: len(roster.fresh_cvs)]
    engaged = roster.mvs_offered & ~roster.standing.shed_mvs & engagement.plans
    positions = np.where(np.isnan(roster.readbacks), 0.0, roster.readbacks)
    situation = Situation(estimated.outlook, positions, roster.settings, roster.live_cvs, lost_cvs, engaged)
    proposal = design.controller.propose(situation, state.memory)
    setpoints = _setpoints(situation, proposal)
    if not following.clean and (held := engaged & following.failing).any():
        # The others do without a loop that does not follow. It is still asked for its part, to see when it does.
        settings = blocked(roster.settings, following.stuck_low, following.stuck_high)
        situation = replace(situation, settings=settings, live_mvs=engaged & ~following.refused)
        proposal = design.controller.propose(situation, state.memory)
        setpoints = np.where(held, setpoints, _setpoints(situation, proposal))

    cv_status, dv_status = signal_status(roster, proposal.targets)
    decision = Decision(
        engagement=engagement,
        setpoints=setpoints,
        situation=situation,
        proposal=proposal,
        prediction_errors=estimated.errors,
        mv_status=mv_status(roster, readings, setpoints),
        cv_status=cv_status,
        alarms=(*alarms, *_stability_alarms(design, readings, roster), *roster.alarms, *proposal.alarms),
        dv_status=dv_status,
        settings=roster.settings,
    )
    if decision.failed:
        decision = replace(decision, alarms=("no solver found a plan, so nothing moves", *decision.alarms))
    # What was remembered while nothing could move would be out of date by the time that something can.
    memory = proposal.memory if np.count_nonzero(engaged) else {}
    return CycleState(engagement, roster.standing, estimation, memory), decision


def _engage(design: Design, past: Engagement, readings: Readings, roster: Roster) -> tuple[Engagement, list[str]]:
    application = design.application
    trouble, waiting = _trouble(design, readings, roster)
    engagement = past.after_failures(readings.failures, application.safety.shed_after).after(
        advising=application.mode == "advise",
        permit=readings.permit,
        trouble=trouble,
        permit_bad=readings.permit_bad,
        permit_was_off=readings.permit_was_off,
        waiting=bool(waiting),
        rival=readings.rival,
    )
    alarms = ["the permit is bad, so it counts as off"] * readings.permit_bad
    if engagement.phase == Phase.STANDBY and readings.permit:
        alarms.append(f"control waits for the critical {waiting} to be put in remote mode")
    return engagement, alarms


def _trouble(design: Design, readings: Readings, roster: Roster) -> tuple[str, str]:
    """A reason to shed; and the critical loops to wait for, since a DCS hands them over only after the permit."""
    rules = rules_of(design.application)
    if not (np.count_nonzero(rules.critical) or np.count_nonzero(readings.mv_unstable)):
        return "", ""
    able = roster.able_mvs & ~readings.mv_unstable
    missing = rules.critical & np.concatenate([roster.lost | ~roster.on, ~able])
    local = np.concatenate([np.zeros_like(roster.on), roster.mvs_on & roster.mvs_sound & ~roster.mvs_offered])
    names = ", ".join(rules.names[at] for at in np.flatnonzero(missing))
    trouble = f"lost the critical {names}" if names else ""
    if readings.mv_unstable.any() and not able.any():
        trouble = "the loop would be unstable with the variables that are left"
    return trouble, "" if (missing & ~local).any() else names


def _stability_alarms(design: Design, readings: Readings, roster: Roster) -> list[str]:
    shed = roster.standing.shed_mvs
    if not np.count_nonzero(shed | readings.mv_unstable):
        return []
    troubles = {
        "shed for stability, until the permit has been off and on": shed,
        "would be unstable with the variables that are available": readings.mv_unstable & ~shed,
    }
    names = list(design.application.mvs)
    return [
        f"{', '.join(names[at] for at in np.flatnonzero(mvs))}: {trouble}"
        for trouble, mvs in troubles.items()
        if mvs.any()
    ]


def _setpoints(situation: Situation, proposal: Proposal) -> Floats:
    """The plan's first moves, cleared of the solver's rounding."""
    allowed = allowed_range(situation.positions, situation.settings)
    moves = proposal.plan.moves[:, 0]
    wanted = situation.positions + np.where(np.isfinite(moves), moves, 0.0)
    return np.where(situation.live_mvs, np.minimum(np.maximum(wanted, allowed[LOW]), allowed[HIGH]), np.nan)
