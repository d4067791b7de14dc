"""Names what is worse than it should be. Each rule allows for what good control would have done."""

from collections.abc import Iterator

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.findings import Sign, Symptom
from supervisor.maintenance.diagnosis.replay import Trace
from supervisor.maintenance.diagnosis.signals import Oscillation, oscillation, rms, smoothed
from supervisor.maintenance.diagnosis.study import Study
from supervisor.runtime.decision import MvStatus

POOR_CONTROL = (Sign.OFFSET, Sign.SLOW, Sign.VARIABILITY, Sign.VIOLATION)


def symptoms_of(comparison: Comparison) -> list[Symptom]:
    rules = (_oscillations, _errors, _saturations, _aggression, _unexplained)
    return [symptom for rule in rules for symptom in rule(comparison)]


def showing(symptoms: list[Symptom], *kinds: Sign) -> list[str]:
    """The variables that have a symptom of these kinds."""
    return list(dict.fromkeys(symptom.variable for symptom in symptoms if symptom.kind in kinds))


def cv_oscillation(study: Study, trace: Trace, cv: int) -> Oscillation:
    """Of the error where there is a setpoint, so that a setpoint which cycles is not one."""
    return oscillation((trace.cvs if np.isnan(study.demands.setpoints[:, cv]).any() else trace.errors)[:, cv])


def final_error(trace: Trace) -> Floats:
    """Each CV's mean error over the last sixth."""
    return np.asarray(trace.errors[-len(trace.errors) // 6 :].mean(axis=0))


def at_limit(study: Study) -> Bools:
    """Cycles × MVs × (low, high): on a limit, or with its loop wound up."""
    status = study.period["mv_status"]
    sides = (MvStatus.AT_LOW, MvStatus.WOUND_LOW), (MvStatus.AT_HIGH, MvStatus.WOUND_HIGH)
    return np.dstack([np.isin(status, side) for side in sides])


def saturated_share(study: Study) -> Floats:
    """MVs × (low, high): the share of the later half that was spent there."""
    return np.asarray(at_limit(study)[len(study.period) // 2 :].mean(axis=0))


def _oscillations(comparison: Comparison) -> Iterator[Symptom]:
    now, good = comparison.now, comparison.good
    for cv, name in enumerate(now.cvs):
        found = cv_oscillation(now, now.actual, cv)
        before = cv_oscillation(good, good.actual, cv) if good else Oscillation()
        usual = max(2 * before.amplitude * before.present, 1.5 * comparison.noise[cv])
        if found.present and found.amplitude > usual and not _driven(comparison, cv, found):
            text = f"{name} oscillates by ±{found.amplitude:.3g}, with a period of {now.duration(found.period)}"
            yield Symptom(Sign.OSCILLATION, name, text)


def _driven(comparison: Comparison, cv: int, found: Oscillation) -> bool:
    """Whether demands that repeat account for the oscillation."""
    now = comparison.now
    demands = np.hstack([np.nan_to_num(now.demands.setpoints), now.inputs[:, len(now.mvs) :]])
    if not any(oscillation(demand).present for demand in demands.T):
        return False
    return cv_oscillation(now, comparison.expected, cv).amplitude > found.amplitude / 2


def _errors(comparison: Comparison) -> Iterator[Symptom]:
    now, usual = comparison.now, comparison.usual_error
    errors, final = rms(smoothed(now.actual.errors)), final_error(now.actual)
    weights = (comparison.good or now).design.tuning.cv_weight
    # One CV's loss may be small beside the whole, as when it is jostled by a large step on another.
    costly = weights @ errors**2 > 1.5 * weights @ usual**2
    lasting, sluggish = _lasting(comparison), _sluggish(comparison)
    for cv, name in enumerate(now.cvs):
        worse = errors[cv] > (1.6 if costly else 4) * usual[cv]
        if not (worse or lasting[cv] or sluggish[cv]):
            continue
        size = f"its RMS error is {errors[cv]:.3g}" + f", where {usual[cv]:.3g} was to be expected" * bool(worse)
        path = smoothed(now.actual.errors[:, cv])
        middle, one_sided = path[len(path) // 2 :].mean(), abs(path.mean()) > 0.7 * np.abs(path).mean()
        if np.isnan(now.demands.setpoints[-1, cv]):
            yield Symptom(Sign.VIOLATION, name, f"{name} is outside its limits: {size}")
        elif one_sided and abs(final[cv]) < 0.85 * abs(middle):
            yield Symptom(Sign.SLOW, name, f"{name} is slow to reach its setpoint: {size}")
        elif one_sided or lasting[cv]:
            yield Symptom(Sign.OFFSET, name, f"{name} stays {final[cv]:+.3g} from its setpoint: {size}")
        else:
            yield Symptom(Sign.VARIABILITY, name, f"{name} strays from its setpoint: {size}")


def _lasting(comparison: Comparison) -> Bools:
    """The CVs that end with an offset which neither the reference nor a recent change of demands accounts for."""
    now, good = comparison.now, comparison.good
    final = np.abs(final_error(now.actual))
    usual = 3 * comparison.noise + 0.1 * np.abs(smoothed(now.actual.errors)).max(axis=0)
    if good:
        usual += 3 * rms(smoothed(good.actual.errors)[-len(good.period) // 3 :])
    if _last_demand(now) + 2 * now.settling > len(now.period) * 5 // 6:
        # A replay that ends on a limit is not on its way anywhere, and does not excuse an error that stands still.
        before = np.abs(now.actual.errors[-len(now.period) // 3 : -len(now.period) // 6].mean(axis=0))
        stuck = (np.abs(final - before) < 0.15 * final) & bool(now.stopped_in_replay)
        usual += 2 * np.abs(final_error(comparison.expected)) * ~stuck
    return np.asarray(final > usual)


def _sluggish(comparison: Comparison) -> Bools:
    """Without a reference: the CVs with a quarter of a setpoint's change still to go after two settling times."""
    now = comparison.now
    since = _last_demand(now) + 2 * now.settling
    if comparison.good or since + 5 > len(now.period):
        return np.zeros(len(now.cvs), dtype=bool)
    asked = np.ptp(np.vstack([now.actual.cvs[0], np.nan_to_num(now.demands.setpoints)]), axis=0)
    left = np.abs(now.actual.errors[since:][: now.settling].mean(axis=0))
    return np.asarray(left > np.maximum(0.25 * asked, 3 * comparison.noise))


def _last_demand(study: Study) -> int:
    """The cycle of the last sizeable change in a setpoint or a DV."""
    demands = np.hstack([np.nan_to_num(study.demands.setpoints), smoothed(study.inputs[:, len(study.mvs) :])])
    away = (np.abs(demands - demands[-1]) > 0.1 * np.ptp(demands, axis=0) + 1e-12).any(axis=1)
    return int(np.flatnonzero(away).max(initial=0))


def _saturations(comparison: Comparison) -> Iterator[Symptom]:
    now, good = comparison.now, comparison.good
    shares = saturated_share(now)
    usual = saturated_share(good) if good else np.zeros_like(shares)
    for mv, side in np.argwhere(shares > np.maximum(0.5, usual + 0.3)):
        text = f"{now.mvs[mv]} is at its {('low', 'high')[side]} limit for {shares[mv, side]:.0%} of the later half"
        yield Symptom(Sign.SATURATION, now.mvs[mv], text)


def _aggression(comparison: Comparison) -> Iterator[Symptom]:
    now, good = comparison.now, comparison.good
    if good:
        moves = rms(now.actual.moves)
        usual = np.maximum.reduce([rms(good.actual.moves), rms(comparison.expected.moves)])
        usual = np.maximum(
            usual, 0.003 * now.design.settings.move_limits[:, 1].clip(max=np.ptp(now.actual.mvs, axis=0))
        )
        for mv in np.flatnonzero(moves > 3 * usual):
            text = f"{now.mvs[mv]} moves by {moves[mv]:.3g} a cycle (RMS), where {usual[mv]:.3g} was to be expected"
            yield Symptom(Sign.AGGRESSIVE, now.mvs[mv], text)


def _unexplained(comparison: Comparison) -> Iterator[Symptom]:
    now = comparison.now
    for cv in np.flatnonzero(rms(now.unexplained) > comparison.usual_unexplained):
        path = now.unexplained[:, cv]
        size = f"{path[np.abs(path).argmax()]:+.3g}" + " a cycle" * bool(now.design.model.integrating[cv])
        yield Symptom(
            Sign.UNEXPLAINED, now.cvs[cv], f"{now.cvs[cv]} has moved up to {size} from what the model predicts"
        )
