"""The regularised step-response model of one output, which assumes no form.

Each input's step response is a broken line, whose knots lie further apart the later they are. The rises between
knots have a Gaussian prior: a pulse response that is smooth, and decays. Its size, decay time and smoothness are
those with the highest marginal likelihood, for each input in turn (Pillonetto and others, Automatica 50, 2014).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve
from scipy.optimize import brentq

from supervisor.arrays import Floats
from supervisor.maintenance.identification.forms import Form, Shape

_SIGNAL_TO_NOISE = 10.0 ** np.arange(-2, 11, 0.33)


def knots_for(samples: int, inputs: int, most: int = 44) -> Floats:
    """From 0 to the record's length, one sample apart at first."""
    count = min(max(360 // inputs, 20), most)
    if samples <= count + 1:
        return np.arange(float(samples))

    def knots(growth: float) -> Floats:
        times = [0.0]
        for _ in range(count):
            times.append(times[-1] + max(1.0, growth * times[-1]))
        return np.array(times)

    return knots(brentq(lambda growth: knots(growth)[-1] - samples, 0, 3)).round()


def regressors(inputs: Floats, knots: Floats) -> Floats:
    """The response to a unit rise between two knots is the input's mean over those lags."""
    count = inputs.shape[1]
    sums = np.pad(np.cumsum(inputs, axis=1), [(0, 0), (count + 1, 0)])
    lagged = np.stack([sums[:, count - int(knot) : 2 * count - int(knot)] for knot in knots], axis=1)
    return np.asarray((lagged[:, :-1] - lagged[:, 1:]) / np.diff(knots)[:, np.newaxis]).reshape(-1, count)


@dataclass(frozen=True)
class Curve:
    """One input's step response, and what the data say of it with the other inputs allowed for."""

    knots: Floats
    values: Floats
    deviations: Floats  # standard
    evidence: float  # twice the log of the Bayes factor against no response
    information: Floats  # rises g lower χ² by 2·gᵀ·score − gᵀ·information·g
    score: Floats

    def at(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self.knots, self.values))

    def rescaled(self, factor: float, earlier: int) -> "Curve":
        return replace(
            self, knots=self.knots - earlier, values=self.values * factor, deviations=self.deviations * factor
        )

    def nearest(self, form: Form) -> tuple[Shape, float]:
        """The shape of this form, from a grid, that lowers χ² the most; and by how much."""
        parameters, rises = _grid(form, tuple(self.knots))
        weighted = (rises.reshape(-1, rises.shape[2]) @ self.information).reshape(rises.shape)
        gram, scores = np.einsum("gik,gjk->gij", weighted, rises), rises @ self.score
        gram += np.eye(gram.shape[1]) * (1e-9 * np.abs(gram) + 1e-9)
        gains = (np.linalg.solve(gram, scores[..., np.newaxis])[..., 0] * scores).sum(axis=1)
        return Shape(form, parameters[gains.argmax()]), float(gains.max())


@lru_cache(maxsize=12)
def _grid(form: Form, knots: tuple[float, ...]) -> tuple[Floats, Floats]:
    times = np.array(knots)
    axes = [np.log(np.geomspace(0.5, knots[-1], 18)), np.log([0.15, 0.4, 0.8, 1.3, 2.5])][: form.lags]
    dynamics = np.array(np.meshgrid(*axes)).reshape(form.lags, -1).T if axes else np.zeros((1, 0))
    dead_times = times[times <= times[-1] / 4]
    steps = [Shape(form, np.append(0.0, each)).steps(times - dead_times[:, np.newaxis]) for each in dynamics]
    rises = np.diff(np.concatenate(steps, axis=1), axis=2).swapaxes(0, 1)
    return np.array([np.append(dead, each) for each in dynamics for dead in dead_times]), np.ascontiguousarray(rises)


@lru_cache(maxsize=2)
def _priors(knots: tuple[float, ...]) -> Floats:
    """Factors L of the covariances L·Lᵀ to choose from."""
    widths, middles = np.diff(knots), np.convolve(knots, [0.5, 0.5], "valid")
    apart = np.abs(np.subtract.outer(*[np.arange(len(widths))] * 2))
    smoothings = [np.linalg.cholesky(correlation**apart) for correlation in (0.6, 0.97)]
    decays = np.geomspace(1.5, 3 * knots[-1], 12)
    return np.array([(widths * np.exp(-middles / decay))[:, None] * each for decay in decays for each in smoothings])


class StepModel:
    def __init__(self, knots: Floats, signals: Floats, output: Floats, freedom: int, sweeps: int = 2) -> None:
        """`signals` are the `regressors` as a `View` shows them, and `freedom` is the degrees that it leaves."""
        self.knots, self._freedom, size = knots, freedom, len(knots) - 1
        self._blocks = [slice(start, start + size) for start in range(0, len(signals), size)]
        self._load(signals, output)
        priors = _priors(tuple(knots))
        vague = priors[len(priors) // 2]
        self._factors = [
            vague * math.sqrt(1e4 / max(np.trace(vague.T @ self._gram[block, block] @ vague), 1e-9))
            for block in self._blocks
        ]
        self._evidence = [0.0] * len(self._blocks)
        self.tune(sweeps)

    def tune(self, sweeps: int) -> None:
        priors = _priors(tuple(self.knots))
        for index in list(range(len(self._blocks))) * sweeps:
            information, score, total = self._without(index)
            strengths, axes = np.linalg.eigh(priors.swapaxes(1, 2) @ information @ priors)
            strengths = np.maximum(strengths, 0.0)[:, np.newaxis]
            along = np.einsum("pk,pkj->pj", score @ priors, axes)[:, np.newaxis]
            sizes = _SIGNAL_TO_NOISE[:, np.newaxis] / np.maximum(strengths[..., -1:], 1e-9)
            left = 1 - (sizes * along**2 / (1 + sizes * strengths)).sum(axis=2) / total
            evidence = -self._freedom * np.log(np.maximum(left, 1e-12)) - np.log1p(sizes * strengths).sum(axis=2)
            prior, size = np.unravel_index(evidence.argmax(), evidence.shape)
            self._factors[index] = priors[prior] * math.sqrt(sizes[prior, size, 0])
            self._evidence[index] = float(evidence.max())

    def cost_of(self, signals: Floats, output: Floats) -> float:
        """Turns to another view of the same data, and returns −2·log of its marginal likelihood."""
        self._load(signals, output)
        _, system, total = self._solve(self._factors)
        return float(self._freedom * math.log(total) + 2 * np.log(system[0].diagonal()).sum())

    def rises(self) -> Floats:
        factor, system, _ = self._solve(self._factors)
        return np.asarray(factor @ cho_solve(system, factor.T @ self._cross))

    def curves(self) -> list[Curve]:
        factor, system, total = self._solve(self._factors)
        variance, rises, curves = total / self._freedom, self.rises(), []
        for index, block in enumerate(self._blocks):
            summed = np.cumsum(factor[block], axis=0)
            deviations = np.sqrt(variance * np.einsum("ij,ji->i", summed, cho_solve(system, summed.T)))
            information, score, _ = self._without(index)
            values, deviations = np.append(0.0, np.cumsum(rises[block])), np.append(0.0, deviations)
            evidence = self._evidence[index]
            curves.append(Curve(self.knots, values, deviations, evidence, information / variance, score / variance))
        return curves

    def _load(self, signals: Floats, output: Floats) -> None:
        self._gram, self._cross, self._total = signals @ signals.T, signals @ output, float(output @ output)

    def _solve(self, factors: list[Floats]) -> tuple[Floats, tuple[Floats, bool], float]:
        """L, the Cholesky factor of I + LᵀXᵀX·L, and the sum of squares that is left, the prior's included."""
        factor = block_diag(*factors)
        system = cho_factor(np.eye(factor.shape[1]) + factor.T @ self._gram @ factor, check_finite=False)
        cross = factor.T @ self._cross
        return factor, system, max(self._total - cross @ cho_solve(system, cross), 1e-12 * self._total)

    def _without(self, index: int) -> tuple[Floats, Floats, float]:
        """XᵀX, Xᵀy and yᵀy for one input, with the others' responses integrated out."""
        block = self._blocks[index]
        factor, system, total = self._solve([each * (other != index) for other, each in enumerate(self._factors)])
        coupling = self._gram[block] @ factor
        explained = cho_solve(system, coupling.T, check_finite=False).T
        return (
            self._gram[block, block] - explained @ coupling.T,
            self._cross[block] - explained @ factor.T @ self._cross,
            total,
        )
