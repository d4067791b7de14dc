"""Causes in the process: a model that no longer fits it, a disturbance, or a drifting sensor that looks like one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from supervisor.maintenance.diagnosis.attribution import Attribution, PairError, attribute
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.findings import Cause, Finding, Sign, Symptom
from supervisor.maintenance.diagnosis.signals import rms
from supervisor.maintenance.diagnosis.symptoms import POOR_CONTROL, saturated_share, showing

_DECISIVE = 15.0  # of `PairError.support`
_TOLERATED_RATIO = 1.2


def attributions(comparison: Comparison, symptoms: list[Symptom]) -> dict[str, Attribution]:
    """For each CV with a symptom."""
    now, cycling = comparison.now, bool(showing(symptoms, Sign.OSCILLATION))
    ailing = showing(symptoms, Sign.UNEXPLAINED, Sign.OSCILLATION, *POOR_CONTROL)
    return {name: attribute(now, now.cvs.index(name), cycling=cycling) for name in ailing}


def model_findings(comparison: Comparison, found: dict[str, Attribution]) -> Iterator[Finding]:
    now, otherwise = comparison.now, max([1.0, *_excess(comparison, found).values()])
    for name, attribution in found.items():
        cv = now.cvs.index(name)
        whole, usual = float(rms(now.unexplained[:, cv])), comparison.usual_unexplained[cv]
        for pair in attribution.pairs:
            wrong_gain = not 1 / _TOLERATED_RATIO < pair.gain_ratio < _TOLERATED_RATIO
            wrong_gain &= abs(pair.gain_ratio - 1) > 2 * pair.margin
            if pair.support < _DECISIVE and pair is not max(attribution.pairs, key=lambda each: each.size):
                continue
            wrong_pace = abs(pair.delay) > max(1.5, 0.05 * now.settling) * now.application.interval
            if (wrong_gain or wrong_pace) and pair.size > max(0.4 * whole, 0.5 * usual) and _is_new(comparison, pair):
                finding = _model_finding(comparison, pair, wrong_gain, min(pair.size / whole, 1.0))
                # Beside a larger disturbance, this is a side issue.
                minor = otherwise > max(pair.size / usual, 1)
                yield replace(finding, strength=finding.strength - 0.25) if minor else finding


def _excess(comparison: Comparison, found: dict[str, Attribution]) -> dict[str, float]:
    """What the model's errors leave unexplained in each CV, as a multiple of what is no news."""
    cvs, usual = comparison.now.cvs, comparison.usual_unexplained
    return {name: float(rms(each.rest) / usual[cvs.index(name)]) for name, each in found.items()}


def _is_new(comparison: Comparison, pair: PairError) -> bool:
    """An error that the model had during good control is not why control has got worse."""
    good = comparison.good
    if good is None or f"model.{pair.cv}.{pair.input}" in comparison.changes:
        return True
    for old in attribute(good, good.cvs.index(pair.cv)).pairs:
        if old.input == pair.input and abs(pair.gain_ratio - old.gain_ratio) < 0.2 * abs(old.gain_ratio):
            return abs(pair.delay) > 2 * abs(old.delay) + good.application.interval
    return True


def _model_finding(comparison: Comparison, pair: PairError, wrong_gain: bool, share: float) -> Finding:
    subject, unit = f"{pair.input} → {pair.cv}", comparison.now.application.time_unit
    pace = f"the plant responds about {abs(pair.delay):.2g} {unit} {'later' if pair.delay > 0 else 'sooner'}"
    digits = 3 if abs(pair.gain_ratio) < 0.1 else 2
    margin = max(pair.margin, 10.0**-digits)
    gain = f"the plant's gain is {pair.gain_ratio:.{digits}f} ± {margin:.{digits}f} times the model's"
    # A wrong sign drives its MV to a limit. If that has not happened, a nonlinear plant is likelier.
    now = comparison.now
    runs_away = pair.input in now.mvs and saturated_share(now)[now.mvs.index(pair.input)].max() > 0.5
    if reversed_sign := runs_away and pair.gain_ratio < -max(2 * pair.margin, 0.1) and pair.support >= _DECISIVE:
        gain += ", so the model has the wrong sign"
    evidence = [f"this accounts for {share:.0%} of what the model misses in {pair.cv}"]
    evidence += [pace] * (wrong_gain and pair.delay != 0)
    if f"model.{pair.cv}.{pair.input}" in comparison.changes:
        evidence.append("this pair of the model has been edited since the reference")
    step = f"Test {pair.input} with `apc steptest`, refit the pair with `apc identify`, and correct the model."
    rival, test = "", ""
    if pair.support < _DECISIVE:
        rival = f"{Cause.MODEL} ({pair.rival} → {pair.cv})" if pair.rival else Cause.DISTURBANCE
        test = f"step {pair.input} alone, with the controller off, and compare {pair.cv} with the model"
    strength = (0.5 if rival == Cause.DISTURBANCE else 0.68 if reversed_sign else 0.6) + 0.15 * share
    summary = f"The model of {subject} is wrong: {gain if wrong_gain else pace}"
    return Finding(Cause.MODEL, subject, summary, tuple(evidence), step, strength, rival, test)


def disturbance_findings(
    comparison: Comparison, symptoms: list[Symptom], found: dict[str, Attribution]
) -> Iterator[Finding]:
    """What is left when the model's errors are taken out."""
    now, excess = comparison.now, _excess(comparison, found)
    names = sorted((name for name in found if excess[name] > 1), key=lambda name: -excess[name])
    if not names:
        return
    first, path = names[0], found[names[0]].rest
    onset = int(np.argmax(np.abs(path) > 0.15 * np.abs(path).max()))
    evidence = [f"from about {now.duration(onset)} on, {_listed(names)} moved in a way that no MV or DV explains"]
    if untested := [
        mv for mv in now.application.model.get(first, {}) if mv in now.mvs and mv not in found[first].tested
    ]:
        evidence.append(f"no setpoint or DV moved {_listed(untested)} enough to test the model")
    unguarded = [name for name in names if _unguarded(comparison, name)]
    step = "Find what changed in the process then. If it can be measured, add it as a DV."
    if unguarded:
        evidence.append(f"nothing holds {_listed(unguarded)}: no setpoint and no limits")
        step += f" Give {_listed(unguarded)} limits."
    summary = f"An unmeasured disturbance acts on {_listed(names)}"
    if len(names) > 1:
        yield Finding(Cause.DISTURBANCE, ", ".join(names), summary, tuple(evidence), step, 0.55)
        return
    test = f"compare {first} with a laboratory sample or a second instrument: if they agree, the process has moved"
    evidence.append("no other CV shows it")
    since = path[onset:]
    steady_drift = len(since) > 20 and np.corrcoef(since, np.arange(len(since)))[0, 1] ** 2 > 0.93
    if steady_drift and not now.design.model.integrating[now.cvs.index(first)]:
        rate = np.polyfit(np.arange(len(since)) * now.application.interval, since, 1)[0]
        summary = f"The sensor of {first} may be drifting, by {rate:+.2g} per {now.application.time_unit}"
        step = "Check its calibration. The controller moves the real process by as much the other way."
        yield Finding(Cause.SENSOR, first, summary, tuple(evidence), step, 0.55, Cause.DISTURBANCE, test)
    else:
        yield Finding(Cause.DISTURBANCE, first, summary, tuple(evidence), step, 0.55, Cause.SENSOR, test)


def _unguarded(comparison: Comparison, name: str) -> bool:
    demands, cv = comparison.now.demands, comparison.now.cvs.index(name)
    return bool(np.isnan(demands.setpoints[-1, cv]) and not np.isfinite(demands.cv_limits[-1, cv]).any())


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
