"""Splits what the model does not explain into errors of its pairs and unmeasured disturbances.

Under feedback the MVs answer every disturbance, so a plain regression of the residual on them blames the model for
it. Here the two compete: for one CV,

    residual = Σ a_j·g_j + Σ b_j·Δg_j + Σ c_n·d_n + noise

where g_j is input j's effect by the model, so that the plant's gain is 1 + a_j times the model's and its response
comes −b_j/(1 + a_j) cycles later; d_n is a step through a lag, or a ramp, from any time; and the noise may wander,
(1 − q⁻¹)(1 − φq⁻¹)·noise = (1 − θq⁻¹)·white. Terms are chosen, with φ and θ, to minimise N·ln(squared error) plus
a price for each.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter

from supervisor.arrays import Bools, Floats
from supervisor.maintenance.diagnosis.signals import lagged, rms, smoothed
from supervisor.maintenance.diagnosis.study import Study

_NOISE_MODELS = list(product((0.0, 0.8), (0.0, 0.6, 0.9, 1.0)))  # φ, θ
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
    if not moved.any():
        return Attribution([], [], study.unexplained[:, cv])

    shapes = _disturbances(study, cv)
    terms = np.hstack([effects, np.gradient(effects, axis=0), shapes])
    allowed = np.concatenate([moved, moved, np.ones(shapes.shape[1], dtype=bool)])
    prices = np.where(np.arange(len(allowed)) < 2 * count, _PAIR_PRICE, _DISTURBANCE_PRICE)
    problems = _whitened(study, cv, terms)

    def best_among(usable: Bools) -> _Fit:
        fits = (_select(*problem, np.where(usable, prices, np.inf)) for problem in problems)
        return min(fits, key=lambda fit: fit.score)

    def slow(values: Floats) -> Floats:
        return study.slow_part(np.outer(values, np.ones(len(study.cvs))))[:, cv]

    fit, pairs, rest = best_among(allowed), [], study.unexplained[:, cv].copy()
    weights, deviations = np.zeros((2, len(allowed)))
    weights[fit.terms], deviations[fit.terms] = fit.weights, fit.deviations
    for index in sorted({term % count for term in fit.terms if term < 2 * count}):
        own = [index, count + index]
        without = best_among(allowed & ~np.isin(np.arange(len(allowed)), own))
        instead = [term % count for term in without.terms if term < 2 * count and term not in fit.terms]
        part, ratio = slow(terms[:, own] @ weights[own]), 1 + weights[index]
        delay = -weights[count + index] / ratio * study.application.interval if ratio > 0.2 else 0.0
        sizes = map(float, (ratio, 2 * deviations[index], delay, rms(part), without.score - fit.score))
        pairs.append(PairError(study.cvs[cv], names[index], *sizes, names[instead[0]] if instead else ""))  # type: ignore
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
