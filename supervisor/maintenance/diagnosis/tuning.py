"""Whether other weights would have done better. Every proposal is tried on the virtual plant first."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from supervisor.design.review import review
from supervisor.errors import InputError
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.findings import Cause, Finding, Sign, Symptom
from supervisor.maintenance.diagnosis.replay import Trace, replay, replay_design
from supervisor.maintenance.diagnosis.signals import rms, smoothed
from supervisor.maintenance.diagnosis.symptoms import POOR_CONTROL, cv_oscillation, showing

_TUNING = (
    *(".weight", ".move_weight", ".limit_weight", ".resting_weight", ".scale", ".max_move"),
    *(".bias_filter", ".trajectory_time", ".setpoint_ramp", ".horizon", ".moves", ".estimator", ".cooperation"),
)


def tuning_findings(comparison: Comparison, symptoms: list[Symptom]) -> Iterator[Finding]:
    """Tuning is suspected if it has changed since the reference, or if the replay has the symptom too."""
    now = comparison.now
    poor = [now.cvs.index(name) for name in showing(symptoms, Sign.OSCILLATION, *POOR_CONTROL)]
    jumpy = [now.mvs.index(name) for name in showing(symptoms, Sign.AGGRESSIVE)]
    if not poor and not jumpy:
        return
    restored = {
        name: old
        for name, (old, new) in comparison.changes.items()
        if comparison.good and name.endswith(_TUNING) and not name.startswith("model.") and old != new
    }
    restored = {name: old for name, old in restored.items() if not _follows_its_weight(comparison, name)}
    if restored and (trial := _tried(comparison, restored, poor, jumpy, as_it_was=True)):
        listed = "; ".join(f"{name} from {old} to {comparison.changes[name][1]}" for name, old in restored.items())
        yield _finding(comparison, restored, f"since the reference these changed: {listed}", trial[1], 0.82)
        return

    cycling = [cv for cv in poor if cv_oscillation(now, now.designed, cv).present]
    slow = [cv for cv in poor if _size(now.designed, [cv], []) > 0.6 * _size(now.actual, [cv], [])]
    # No weight helps an MV that is on its limit, and one that served in the reference may just need time.
    if not cycling and (not slow or now.stopped_in_replay or (comparison.good and not _ends_off(comparison, slow))):
        return
    options = _calmer(comparison) if cycling else _livelier(comparison, slow)
    trials = [(found, option) for option in options if (found := _tried(comparison, option, cycling or slow, []))]
    if trials:
        best = min(left for (left, _), _ in trials)
        (_, effect), option = next(each for each in trials if each[0][0] <= best + 0.1)  # the mildest that will do
        yield _finding(
            comparison, option, "the replay, with a perfect model and loops, has the symptom too", effect, 0.62
        )


def _follows_its_weight(comparison: Comparison, setting: str) -> bool:
    """A limit's weight is derived from its CV's, and is idle without limits."""
    name, _, key = setting.rpartition(".")
    return key == "limit_weight" and comparison.now.application.cvs[name].limits == (None, None)


def _ends_off(comparison: Comparison, cvs: list[int]) -> bool:
    errors = smoothed(comparison.now.designed.errors)[:, cvs]
    return bool((np.abs(errors[-1]) > 0.1 * np.abs(errors).max(axis=0)).any())


def _move_weights(comparison: Comparison, factor: float) -> dict[str, Any]:
    mvs = comparison.now.design.application.mvs
    return {f"{name}.move_weight": float(f"{(mv.move_weight or 0) * factor:.3g}") for name, mv in mvs.items()}


def _calmer(comparison: Comparison) -> list[dict[str, Any]]:
    return [_move_weights(comparison, factor) for factor in (10, 100, 0.1)]


def _livelier(comparison: Comparison, slow: list[int]) -> list[dict[str, Any]]:
    now = comparison.now
    weights = {now.cvs[cv]: now.design.application.cvs[now.cvs[cv]].weight or 0 for cv in slow}
    if len(slow) >= now.design.tracked.sum():
        return [_move_weights(comparison, factor) for factor in (0.1, 0.01)]
    return [
        {f"{name}.weight": float(f"{weight * factor:.3g}") for name, weight in weights.items()}
        for factor in (10, 100, 1000)
    ]


def _size(trace: Trace, cvs: list[int], mvs: list[int]) -> float:
    """The geometric mean of these CVs' errors and these MVs' moves, whose ratios do not depend on units."""
    sizes = np.concatenate([rms(smoothed(trace.errors, 3))[cvs], rms(trace.moves)[mvs]])
    return float(np.exp(np.log(sizes + 1e-300).mean()))


def _tried(
    comparison: Comparison, changes: dict[str, Any], cvs: list[int], mvs: list[int], *, as_it_was: bool = False
) -> tuple[float, str] | None:
    """The share of the symptom that is left, and the evidence; or None if the change is unstable or little help."""
    now = comparison.now
    try:
        design = replay_design(now.application, changes)
    except InputError:
        return None
    before = now.actual if as_it_was else now.designed
    background = now.real_background if as_it_was else now.calm_background(now.noise)
    after = replay(design, now.period, now.demands, background)
    errors_left = _size(after, cvs, []) / _size(before, cvs, []) if cvs else 1.0
    left = min(errors_left, _size(after, [], mvs) / _size(before, [], mvs) if mvs else 1.0)
    # One CV must not gain at the others' expense. Calmer moves may cost a little error, if they save more.
    error_after, error_before = (rms(trace.errors) ** 2 @ design.tuning.cv_weight for trace in (after, before))
    better = error_after < 0.8 * error_before or after.cost(design) < 0.8 * before.cost(design)
    if left > 0.75 or not better or review(design).faults:
        return None
    names = ", ".join([now.cvs[cv] for cv in cvs] + [now.mvs[mv] for mv in mvs])
    return left, f"replayed with the settings below, the symptom in {names} falls by {1 - left:.0%}"


def _finding(comparison: Comparison, changes: dict[str, Any], why: str, effect: str, strength: float) -> Finding:
    subject = ", ".join(dict.fromkeys(name.rpartition(".")[0] for name in changes))
    step = "Set " + ", ".join(f"{name} to {value}" for name, value in changes.items()) + "."
    return Finding(
        Cause.TUNING, subject, f"The tuning of {subject} does not suit the plant", (why, effect), step, strength
    )
