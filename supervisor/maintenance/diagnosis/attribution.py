"""Splits what the model does not explain into errors of its pairs and unmeasured disturbances.

Under feedback the MVs answer every disturbance, so a plain regression of the residual on them blames the model for
it. Here the two compete: for one CV,

    residual = Σ a_j·g_j + Σ b_js·(g_j s cycles ago − g_j) + Σ c_n·d_n + noise

where g_j is input j's effect by the model, so that the plant's gain is 1 + a_j times the model's and its response
comes Σ s·b_js/(1 + a_j) cycles later; d_n is a step through a lag, or a ramp, from any time; and the noise may
wander, (1 − q⁻¹)(1 − φq⁻¹)·noise = (1 − θq⁻¹)·white. Terms are chosen, with φ and θ, to minimise
N·ln(squared error) plus a price for each.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter

from supervisor.arrays import Floats
from supervisor.maintenance.diagnosis.signals import lagged, rms, smoothed
from supervisor.maintenance.diagnosis.study import Study
from supervisor.runtime.decision import MvStatus

_NOISE_MODELS = list(product((0.0, 0.8), (0.0, 0.6, 0.9, 1.0)))  # φ, θ
_SHIFTS = (1, 2, 4, 6, 9, 13, 19, 28)  # cycles
_ONSETS = 80
_MOST_TERMS = 7
_PAIR_PRICE, _DISTURBANCE_PRICE = 12.0, 22.0  # a disturbance is the best of hundreds, so chance favours it


@dataclass(frozen=True)
class PairError:
    cv: str
    input: str
    gain_ratio: float  # the plant's gain over the model's
    margin: float  # half of the ratio's 95 % interval
    delay: float  # how much later the plant responds than the model, in the application's time unit
    size: float  # the RMS of what this error adds to `Study.unexplained`
    support: float  # how much worse the best explanation without this pair scores
    rival: str  # the input that explanation turns to; empty if it turns to a disturbance


@dataclass(frozen=True)
class Attribution:
    pairs: list[PairError]
    tested: list[str]  # the inputs that moved enough to be judged
    rest: Floats  # `Study.unexplained`, without the pairs' errors


@dataclass(frozen=True)
class _Fit:
    score: float
    terms: list[int]
    weights: Floats
    deviations: Floats


def attribute(study: Study, cv: int, *, cycling: bool = False) -> Attribution:
    """An input is judged if setpoints, limits or DVs moved it; or if the loop is `cycling`, which excites it too."""
    names, count = study.application.inputs, len(study.application.inputs)
    effects = study.contributions(cv, study.inputs)
    by_demand = study.contributions(cv, study.inputs_in(study.designed))
    by_others = np.concatenate([~study.period.engaged.all(axis=0), np.zeros(count - len(study.mvs), dtype=bool)])
    moved = smoothed(np.where(by_others | cycling, effects, by_demand)).std(axis=0) > 1.5 * study.noise[cv]
    wound = np.isin(study.period["mv_status"], (MvStatus.WOUND_LOW, MvStatus.WOUND_HIGH)).mean(axis=0)
    moved[: len(wound)] &= wound < 0.1  # a loop that cannot follow says nothing of the model
    if not moved.any():
        return Attribution([], [], study.unexplained[:, cv])

    # Only past values: the model's future holds the controller's answer to the present noise.
    shifts = np.array([0, *(shift for shift in _SHIFTS if shift <= max(study.settling / 2, 1))])
    later = [np.pad(effects, ((shift, 0), (0, 0)))[: len(effects)] - effects for shift in shifts[1:]]
    terms = np.hstack([effects, *later, shapes := _disturbances(study, cv)])
    owner = np.concatenate([np.tile(np.arange(count), len(shifts)), np.full(shapes.shape[1], -1)])
    prices = np.where(owner < 0, _DISTURBANCE_PRICE, np.where(moved[owner], _PAIR_PRICE, np.inf))
    problems = _whitened(study, cv, terms)

    def best_at(prices: Floats) -> _Fit:
        return min((_select(*problem, prices) for problem in problems), key=lambda fit: fit.score)

    fit, pairs, rest = best_at(prices), [], study.unexplained[:, cv].copy()
    weights, deviations = np.zeros((2, len(prices)))
    weights[fit.terms], deviations[fit.terms] = fit.weights, fit.deviations
    blamed = set(owner[fit.terms]) - {-1}
    for index in sorted(blamed):
        own = owner == index
        without = best_at(np.where(own, np.inf, prices))
        instead = [other for other in owner[without.terms] if other >= 0 and other not in blamed]
        part = study.slow_part(np.outer(terms[:, own] @ weights[own], np.ones(len(study.cvs))))[:, cv]
        ratio = float(1 + weights[index])
        pair = PairError(
            study.cvs[cv],
            names[index],
            gain_ratio=ratio,
            margin=float(2 * deviations[index]),
            delay=float(weights[own] @ shifts / ratio * study.application.interval) if ratio > 0.2 else 0.0,
            size=float(rms(part)),
            support=without.score - fit.score,
            rival=names[instead[0]] if instead else "",
        )
        pairs.append(pair)
        rest -= part
    return Attribution(pairs, [name for name, judged in zip(names, moved, strict=True) if judged], rest)


def _disturbances(study: Study, cv: int) -> Floats:
    """Cycles × shapes. Sudden jumps of the residual add their own onsets to an even spread."""
    count, residual = len(study.period), study.residual[:, cv]
    jumps = np.argsort(-np.abs(np.diff(residual)))[:3] + 1
    onsets = np.union1d(np.linspace(1, count - 5, _ONSETS).astype(int), jumps)
    steps = (np.arange(count)[:, np.newaxis] >= onsets).astype(float)
    shapes = np.hstack([lagged(steps, share * study.settling) for share in (0, 0.05, 0.15, 0.4)])
    ramps = shapes if study.design.model.integrating[cv] else steps
    return np.hstack([shapes, np.cumsum(ramps, axis=0) / count])


def _whitened(study: Study, cv: int, terms: Floats) -> list[tuple[Floats, Floats]]:
    """The terms and the residual under each noise model, with the unknown start taken out."""
    start = np.vander(np.arange(len(terms), dtype=float), 2 if study.design.model.integrating[cv] else 1)
    residual, problems = study.residual[:, cv], []
    for wander, forget in _NOISE_MODELS:
        whitening = np.convolve([1, -1], [1, -wander]), [1, -forget]
        known = np.linalg.qr(lfilter(*whitening, start, axis=0))[0]
        white = lfilter(*whitening, np.column_stack([terms, residual - residual[0]]), axis=0)
        white -= known @ (known.T @ white)
        problems.append((white[:, :-1], white[:, -1]))
    return problems


def _select(terms: Floats, target: Floats, prices: Floats) -> _Fit:
    """Adds the term that lowers the score most, drops any that has become idle, and repeats."""
    count, lengths = len(target), (terms**2).sum(axis=0)
    floor = 1e-8 * (target @ target) + 1e-300

    def left_by(chosen: list[int]) -> tuple[float, Floats, Floats]:
        basis = np.linalg.qr(terms[:, chosen])[0]
        error = target - basis @ (basis.T @ target)
        return float(count * np.log(error @ error + floor) + prices[chosen].sum()), basis, error

    chosen: list[int] = []
    score, basis, error = left_by(chosen)
    for _ in range(2 * _MOST_TERMS):
        fresh = lengths - ((basis.T @ terms) ** 2).sum(axis=0)
        gains = np.where(fresh > 1e-9 * lengths, (error @ terms) ** 2 / np.maximum(fresh, 1e-300), 0.0)
        scores = count * np.log(np.maximum(error @ error - gains, 0) + floor) + prices[chosen].sum() + prices
        if scores.min() >= score or len(chosen) == _MOST_TERMS:
            break
        chosen.append(int(scores.argmin()))
        fewer = ([term for term in chosen if term != idle] for idle in chosen[:-1])
        chosen = min([chosen, *fewer], key=lambda option: left_by(option)[0])
        score, basis, error = left_by(chosen)
    inverse = np.linalg.pinv(terms[:, chosen])
    return _Fit(score, chosen, inverse @ target, np.linalg.norm(inverse, axis=1) * rms(error))
