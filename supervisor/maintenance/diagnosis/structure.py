"""Causes that no tuning cures: a limit, the choice of variables, and a design that is unfit for the demands."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from supervisor.control.situation import HIGH
from supervisor.design.review import collinear_cvs
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.findings import Cause, Finding, Sign, Symptom
from supervisor.maintenance.diagnosis.replay import replay
from supervisor.maintenance.diagnosis.signals import smoothed
from supervisor.maintenance.diagnosis.study import Study
from supervisor.maintenance.diagnosis.symptoms import POOR_CONTROL, final_error, saturated_share, showing
from supervisor.runtime.decision import MvStatus

_MOST_LIMITS_TRIED = 4


def limit_findings(comparison: Comparison, symptoms: list[Symptom]) -> Iterator[Finding]:
    now = comparison.now
    if not showing(symptoms, *POOR_CONTROL):
        return
    shares, since = saturated_share(now), len(now.period) // 2
    for name in showing(symptoms, Sign.SATURATION)[:_MOST_LIMITS_TRIED]:
        mv = now.mvs.index(name)
        side = int(shares[mv].argmax())
        word, limits = ("low", "high")[side], now.demands.mv_limits.copy()
        limits[:, mv, side] += (1 if side == HIGH else -1) * max(np.ptp(limits[:, mv]), now.design.tuning.mv_scale[mv])
        freed = replay(now.design, now.period, replace(now.demands, mv_limits=limits), now.real_background)
        saving = 1 - freed.cost(now.design, since) / now.actual.cost(now.design, since)
        if saving < 0.25:
            continue
        needed = freed.mvs[-len(freed.mvs) // 6 :, mv].mean()
        evidence = [
            f"it is there for {shares[mv, side]:.0%} of the later half",
            f"replayed with more room, it goes to {needed:.4g} and the cost of that half falls by {saving:.0%}",
        ]
        by_demand = (
            abs(now.designed.mvs[-1, mv] - now.actual.mvs[-1, mv]) < 0.02 * np.ptp(now.actual.mvs[:, mv]) + 1e-12
        )
        evidence.append(
            "the setpoints and DVs alone take it there"
            if by_demand
            else "the setpoints and DVs alone would not take it there"
        )
        if np.isin(now.period["mv_status"][since:, mv], (MvStatus.WOUND_LOW, MvStatus.WOUND_HIGH)).mean() > 0.5:
            summary, step = (
                f"The loop of {name} has run out of valve",
                "See what restricts the flow, or resize the valve.",
            )
        else:
            summary = (
                f"The {word} limit of {name}, {now.demands.mv_limits[-1, mv, side]:.4g}, holds the controller back"
            )
            step = "Widen the limit if the valve and the safety rules allow it. The model is linear, so go in steps."
        step += "" if by_demand else " Then look for what drove it there."
        yield Finding(Cause.LIMIT, name, summary, tuple(evidence), step, 0.62 + 0.17 * saving)


def selection_findings(comparison: Comparison, symptoms: list[Symptom]) -> Iterator[Finding]:
    """Setpoints that compete. A pair that the reference held well is not to blame."""
    now, earlier = comparison.now, comparison.earlier
    held_before = (
        {name for name, held in zip(earlier.cvs, earlier.design.tracked, strict=True) if held} if earlier else set()
    )
    failing = set(_off_in_replay(now)) & set(showing(symptoms, *POOR_CONTROL))
    for first, second, cosine in collinear_cvs(now.design):
        new = earlier is not None
        if {first, second} <= held_before or not (new or failing & {first, second}):
            continue
        evidence = [f"their gains to the MVs point nearly the same way or the opposite (cosine {cosine:+.3f})"]
        evidence += ["they did not both have setpoints in the reference"] * new
        evidence += ["the replay cannot hold them either"] * bool(failing & {first, second})
        step = "Give one of them limits in place of its setpoint, or add an MV that tells them apart."
        summary = f"The setpoints of {first} and {second} compete for the same MVs"
        yield Finding(Cause.SELECTION, f"{first}, {second}", summary, tuple(evidence), step, 0.85 if new else 0.58)
    setpoints, free = (
        int(np.isfinite(now.demands.setpoints[-1]).sum()),
        int(now.period.engaged[-len(now.period) // 6 :].any(axis=0).sum()),
    )
    if failing and setpoints > free:
        out = [name for name, engaged in zip(now.mvs, now.period.engaged[-1], strict=True) if not engaged]
        evidence = ["the replay cannot hold them either"] + [f"out of service: {', '.join(out)}"] * bool(out)
        step = "Put the MVs back into service." if out else "Give the least important CVs limits in place of setpoints."
        summary = f"There are {setpoints} setpoints for {free} MVs"
        yield Finding(Cause.SELECTION, ", ".join(sorted(failing)), summary, tuple(evidence), step, 0.8)


def design_findings(comparison: Comparison, symptoms: list[Symptom]) -> Iterator[Finding]:
    """An offset that no limit explains, on an integrator or at a point that the model cannot reach."""
    now = comparison.now
    off = showing(symptoms, Sign.OFFSET, Sign.SLOW)
    if not off or showing(symptoms, Sign.SATURATION):
        return
    settled = np.abs(final_error(now.actual)) > 0.3 * np.abs(smoothed(now.actual.errors)).max(axis=0)
    levels = [name for name in off if (now.design.model.integrating & settled)[now.cvs.index(name)]]
    far, stuck = _far_from_reference(comparison), now.stopped_in_replay
    unreachable = bool(far and stuck and _off_in_replay(now))
    if not levels and not unreachable:
        return
    evidence = [*far, "no MV of the plant is held by a limit"]
    if unreachable:
        evidence.append(
            f"by the model these setpoints cannot be reached: the replay ends with {', '.join(stuck)} on a limit"
        )
    subject = ", ".join(levels or off)
    if levels:
        summary = f"{subject} integrates, and this design cannot hold it away from where its model was made"
        step = f"Put a PID loop on {subject} and let the controller move its setpoint; or raise its `drift_share`."
    else:
        summary = f"The design does not reach the new operating point of {subject}"
        step = "Go back to the old setpoints, or identify a model at the new ones."
    yield Finding(Cause.DESIGN, subject, summary, tuple(evidence), step, 0.8 if far or unreachable else 0.6)


def _off_in_replay(study: Study) -> list[str]:
    off = np.abs(final_error(study.designed)) > np.maximum(0.5 * np.abs(final_error(study.actual)), 2 * study.noise)
    return [name for name, failed in zip(study.cvs, off, strict=True) if failed]


def _far_from_reference(comparison: Comparison) -> list[str]:
    """The setpoints that end further from the reference's range than twice its width."""
    now, good = comparison.now, comparison.good
    if good is None:
        return []
    seen = smoothed(good.actual.cvs)
    low, high, wanted = seen.min(axis=0), seen.max(axis=0), now.demands.setpoints[-1]
    return [
        f"{now.cvs[cv]} is asked for {wanted[cv]:.4g}, and in the reference ran from {low[cv]:.4g} to {high[cv]:.4g}"
        for cv in np.flatnonzero(np.abs(wanted - wanted.clip(low, high)) > 2 * (high - low) + 10 * good.noise)
    ]
