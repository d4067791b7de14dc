"""What the inputs' movements allow one to learn."""

import numpy as np
from scipy.signal import lfilter
from scipy.sparse.csgraph import connected_components

from supervisor.arrays import Bools, Floats
from supervisor.maintenance.identification.disturbance import orthonormal

_LAGS = 6


def moves(signal: Floats) -> list[int]:
    """The samples by which the signal has gone another fifth of its span, however slowly."""
    least, found, last = 0.2 * np.ptp(signal), [], signal[0]
    for sample, value in enumerate(signal.tolist()):
        if abs(value - last) > least:
            found.append(sample)
            last = value
    return found


def _unexplained(signals: Floats, by: Floats) -> Floats:
    """What a regression leaves."""
    basis = orthonormal(np.vstack([by, np.ones(by.shape[1])]))
    return np.asarray(signals - (signals @ basis.T) @ basis)


def moving_together(inputs: Floats) -> list[tuple[list[int], float]]:
    """Groups of inputs of which one can be told from the others, each with that multiple correlation."""
    if len(inputs) < 2:
        return []

    def inverse_correlation(signals: Floats) -> Floats:
        signals = signals / np.linalg.norm(signals, axis=1, keepdims=True)
        return np.asarray(np.linalg.inv(signals @ signals.T + 1e-6 * np.eye(len(signals))))

    levels = inverse_correlation(inputs - inputs.mean(axis=1, keepdims=True))
    shared, moves_shared = 1 - 1 / levels.diagonal(), 1 - 1 / inverse_correlation(np.diff(inputs)).diagonal()
    # A few steps, one after the other, give levels that look alike and yet are easy to tell apart.
    stepped = np.mean(np.diff(inputs) == 0, axis=1) > 0.95
    flagged = (shared > 0.8) & (~stepped | (moves_shared > 0.4) | (shared > 0.95))
    partial = np.abs(levels) / np.sqrt(np.outer(levels.diagonal(), levels.diagonal())) - np.eye(len(inputs))
    linked = flagged[:, np.newaxis] & (partial >= 0.7 * partial.max(axis=1, keepdims=True))
    labels = connected_components(linked, directed=False)[1]
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels[flagged])]
    return [(group.tolist(), float(np.sqrt(shared[group].max()))) for group in groups]


def _past(signals: Floats) -> Floats:
    return np.vstack([signals[..., lag : lag - _LAGS] for lag in range(_LAGS)])


def feedback(inputs: Floats, outputs: Floats, index: int, acts_at_once: bool) -> tuple[bool, bool]:
    """Whether this input answers the outputs, by Granger's test or at once; and whether it does nothing else."""
    signal = inputs[index]
    if np.mean(np.diff(signal) == 0) > 0.8 or len(signal) < 4 * _LAGS * (len(inputs) + len(outputs)):
        return False, False
    # Without the slow averages, an output would seem to foretell the input just by remembering it.
    slow = [lfilter([1], [1, -memory], signal - signal[0])[_LAGS - 1 : -1] for memory in (0.9, 0.99)]
    now, before = signal[_LAGS:], np.vstack([_past(inputs), *slow])
    history = np.vstack([before, _past(outputs)])
    present = np.vstack([history, outputs[:, _LAGS:]])
    surprises, left = _unexplained(now, before), _unexplained(now, present)
    quiet = np.abs(surprises) <= 6 * np.quantile(np.abs(surprises), 0.6)  # setpoint steps would drown the rest
    own, informed, current = (
        np.sum(_unexplained(now[quiet], each[:, quiet]) ** 2) for each in (before, history, present)
    )
    added = _LAGS * len(outputs)
    answers = own - informed > informed * (0.03 + (added + 6 * np.sqrt(2 * added)) / quiet.sum())
    # A controller that only fights disturbances looks like a plant that answers at once, and without any noise.
    answers |= current < (0.02 if acts_at_once else 0.5) * informed and len(np.unique(signal)) > 20
    return bool(answers), bool(answers and left @ left < 1e-3 * (surprises @ surprises))


def acting_at_once(inputs: Floats, output: Floats) -> Bools:
    """Which inputs show in the output in the very row in which they change, and in the way that they go on to."""
    if len(output) < 4 * _LAGS * (len(inputs) + 1):
        return np.zeros(len(inputs), dtype=bool)
    history = np.vstack([_past(inputs), _past(output)])
    news = _unexplained(np.vstack([inputs[:, _LAGS:], output[_LAGS:]]), history)
    inverse = np.linalg.pinv(news[:-1] @ news[:-1].T)
    effects = inverse @ news[:-1] @ news[-1]
    variance = np.mean((news[-1] - effects @ news[:-1]) ** 2) + 1e-8 * output.var()
    later = np.convolve(output[_LAGS:] - output.mean(), np.ones(10))[9:]  # the sum of the next ten
    return np.asarray((effects**2 > 20 * variance * inverse.diagonal()) & (effects * (inverse @ news[:-1] @ later) > 0))
