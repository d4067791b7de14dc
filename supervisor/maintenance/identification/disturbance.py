"""Everything in an output that the inputs do not explain: levels, drift, an unsettled start and coloured noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr
from scipy.optimize import minimize
from scipy.signal import lfilter

from supervisor.arrays import Floats, Ints
from supervisor.maintenance.identification.forms import Shape

# No linear model is exact, so every output is taken to have at least this much white noise, as a share of its spread.
# Otherwise clean data would justify ever larger forms, and whitening would stake everything on the fastest dynamics.
FLOOR = 0.02

_TRANSIENT_SCALES = 2.5 ** -np.arange(4.0)


@dataclass(frozen=True)
class Noise:
    """A(q)·v = C(q)·e with e white, of order 0, 1 or 2.

    Fitting to e instead of v is what makes a wandering disturbance harmless, and closed-loop data unbiased.
    """

    parameters: tuple[float, ...] = ()  # artanh of the reflection coefficients, of A and C in turn: always stable

    def whiten(self, signals: Floats) -> Floats:
        if not self.parameters:
            return signals
        a1, c1, a2, c2 = np.tanh([*self.parameters, 0.0, 0.0][:4])
        return np.asarray(lfilter([1, -a1 * (1 + a2), a2], [1, -c1 * (1 + c2), c2], signals))

    def floor(self) -> float:
        """The mean square that `FLOOR` adds to whitened errors."""
        return float(np.sum(self.whiten(FLOOR * np.eye(1, 200)[0]) ** 2))


def with_floor(signal: Floats) -> Floats:
    return signal + FLOOR * np.random.default_rng(0).standard_normal(len(signal))


WHITE = Noise()
TYPICAL_NOISES = [WHITE] + [
    Noise((math.atanh(pole), math.atanh(zero)))
    for pole, zero in [(0.7, 0), (0.95, 0), (0.95, 0.6), (0.998, 0), (0.998, 0.6), (0.998, 0.85), (0.998, 0.96)]
]


def fit_noise(residual: Floats, background: Floats, sensitivities: Floats, start: Noise) -> Noise:
    """By restricted maximum likelihood and BIC, with the model free to adjust along its `sensitivities`."""
    known, residual = orthonormal(background), with_floor(residual)
    free = orthonormal(sensitivities - sensitivities @ known.T @ known)
    signals, count = np.vstack([known, free, residual / np.linalg.norm(residual)]), len(residual)

    def cost(parameters: Floats) -> float:
        white = Noise(tuple(parameters)).whiten(signals)
        gram = white @ white.T
        logs = 2 * np.log(np.linalg.cholesky(gram + 1e-11 * np.diag(gram.diagonal())).diagonal())
        return float((count - len(known)) * logs[-1] + logs[: len(known)].sum() + len(parameters) * math.log(count))

    def best_from(*starts: tuple[float, ...]) -> tuple[float, tuple[float, ...]]:
        first = min(map(np.array, starts), key=cost)
        options = {"maxfun": 50, "ftol": 0.03 / max(abs(cost(first)), 1), "eps": 1e-4}
        found = minimize(cost, first, method="L-BFGS-B", bounds=[(-3.0, 6.0)] * len(first), options=options)
        return found.fun, tuple(found.x)

    first_order = best_from(*(each.parameters[:2] for each in [*TYPICAL_NOISES, start] if each.parameters))
    fits = [(cost(np.zeros(0)), ()), first_order]
    if first_order[0] < fits[0][0] and count > 100:
        pole, zero = np.tanh(first_order[1])
        extras = [(0.5, 0.5), (0.9, 0.8), (0.8, 0.3), (0.998, 0.98)]
        starts = [_second_order((pole, extra[0]), (zero, extra[1])) for extra in extras]
        fits.append(best_from(*starts, *[start.parameters] * (len(start.parameters) == 4)))
    return Noise(min(fits)[1])


def _second_order(poles: tuple[float, float], zeros: tuple[float, float]) -> tuple[float, ...]:
    a2, c2 = math.prod(poles), math.prod(zeros)
    return tuple(np.arctanh(np.clip([sum(poles) / (1 + a2), sum(zeros) / (1 + c2), a2, c2], -0.99, 0.99998)))


@dataclass(frozen=True)
class Background:
    """The part that is fitted beside the model, as plain regressors."""

    levels: tuple[int, ...]  # the samples from which the output has a level of its own
    unsettled: tuple[int, ...]  # those from which it carries the effect of unknown earlier moves
    time_scale: float  # of the slowest such effect
    drifts: bool
    shapes: tuple[Shape, ...] = ()  # the pairs', through which those moves act

    def signals(self, samples: Ints) -> Floats:
        """The drift comes last."""
        stretch = np.searchsorted(self.levels, samples, side="right")
        signals = [(stretch == each).astype(float) for each in np.unique(stretch)]
        for start in self.unsettled:
            since = np.maximum(samples - start, 0)
            signals += [(samples >= start) * np.exp(-since / (self.time_scale * each)) for each in _TRANSIENT_SCALES]
            for shape in self.shapes:  # a move just before the start, and one a dead time before it
                signals += [
                    (samples >= start) * (1 - shape.steps(since + early)[0]) for early in (1, shape.parameters[0] + 1)
                ]
        return np.array(signals + [samples.astype(float)] * self.drifts)


def orthonormal(signals: Floats) -> Floats:
    """Rows that span the same space."""
    lengths = np.linalg.norm(signals, axis=1)
    if not (lengths > 1e-9).any():
        return signals[:0]
    units = signals[lengths > 1e-9] / lengths[lengths > 1e-9, np.newaxis]
    q, r, _ = qr(units.T, mode="economic", pivoting=True, check_finite=False)
    return np.ascontiguousarray(q.T[np.abs(r.diagonal()) > 1e-8])


class View:
    """Shows a signal as the fit sees it: at the good samples, whitened, and less what `fixed` can explain."""

    def __init__(self, samples: Ints, noise: Noise, fixed: Floats) -> None:
        """`fixed` holds signals at the good samples."""
        self.samples, self._noise = samples, noise
        self.basis = orthonormal(noise.whiten(fixed))

    def __call__(self, signals: Floats) -> Floats:
        white = self._noise.whiten(signals.take(self.samples, axis=-1))
        return np.asarray(white - (white @ self.basis.T) @ self.basis)
