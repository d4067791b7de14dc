"""Textbook models of high order, which assume no form and let the outputs share their dynamics.

Signals are rows, scaled to about one around zero, and an output is NaN where it must not be fitted. A model is given as
its pulse responses: outputs × inputs × samples from 1.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import lfilter

from supervisor.arrays import Bools, Floats, Ints

Complexes = NDArray[np.complex128]

_REACHES = (40, 20, 10)  # samples that a model looks back, and that the subspace method looks ahead
_ARX_ORDERS = (2, 4, 8, 14, 20)
_STATE_ORDERS = (2, 3, 4, 6, 8, 10, 14)
_MOST_ROWS = 1000  # of a covariance matrix, which bounds the time


def reaches_for(inputs: int, outputs: int, good: Bools) -> list[int]:
    """The two longest that these samples can bear."""
    return [
        reach
        for reach in _REACHES
        if 2 * reach * (inputs + outputs) <= _MOST_ROWS
        and reach * (2 * inputs + outputs) <= _unbroken(good, 2 * reach).sum()
    ][:2]


def candidates(inputs: Floats, outputs: Floats, reach: int, length: int) -> Iterator[Floats]:
    """ARX models of each output alone and of all together, and subspace models; each in several orders."""
    whole = _unbroken(np.isfinite(outputs.sum(axis=0)), 2 * reach)
    windows = sliding_window_view(np.vstack([inputs, outputs]), whole.size, axis=1)
    data = windows[..., whole].reshape(-1, whole.sum())
    data -= data.mean(axis=1, keepdims=True)
    covariance = data @ data.T / whole.sum()
    u, y = np.split(np.arange(len(data)).reshape(-1, 2 * reach), [len(inputs)])  # its rows, by signal and time
    for order in (each for each in _ARX_ORDERS if each <= reach):
        yield np.concatenate([_arx(covariance, u, own[np.newaxis], order, length) for own in y])
        if len(y) > 1:
            yield _arx(covariance, u, y, order, length)
    for poles, modes in _subspace(covariance, u, y):
        yield _driven(poles, modes, inputs, outputs, length)


def _unbroken(good: Bools, width: int) -> Bools:
    """For each window of this width, by its first sample."""
    bad = np.cumsum(np.append(0, ~good))
    return np.asarray(bad[width:] == bad[:-width])


def _solve(gram: Floats, cross: Floats) -> Floats:
    return np.asarray(np.linalg.solve(gram + np.diag(1e-8 * np.abs(gram.diagonal()) + 1e-10), cross))


def _arx(covariance: Floats, u: Ints, y: Ints, order: int, length: int) -> Floats:
    """y(k) = Σ Aᵢ·y(k − i) + Bᵢ·u(k − i), by least squares. It may be unstable, and is then cut off."""
    back = slice(-2, -2 - order, -1)
    known = np.append(y[:, back].T, u[:, back].T)
    a, b = np.split(_solve(covariance[np.ix_(known, known)], covariance[np.ix_(known, y[:, -1])]), [order * len(y)])
    pulses = np.zeros((order + max(length, order), len(y), len(u)))
    pulses[order : 2 * order] = b.reshape(order, len(u), len(y)).swapaxes(1, 2)
    with np.errstate(all="ignore"):
        if len(y) == 1:
            pulses = lfilter([1], [1, *-a[:, 0]], pulses, axis=0)
        else:
            for k in range(length):
                pulses[order + k] += a.T @ pulses[k : order + k][::-1].reshape(-1, len(u))
    return np.asarray(np.nan_to_num(pulses[order : order + length]).clip(-1e6, 1e6).transpose(1, 2, 0))


def _subspace(covariance: Floats, u: Ints, y: Ints) -> Iterator[tuple[Complexes, Complexes]]:
    """The poles, and how each shows in the outputs, by PO-MOESP (Verhaegen, 1994).

    What the past says of the future outputs, with the future inputs allowed for, spans [C; CA; CA²; …].
    """
    reach = u.shape[1] // 2
    past, ahead, future = np.append(u[:, :reach], y[:, :reach]), u[:, reach:].ravel(), y[:, reach:].T.ravel()
    left = covariance - covariance[:, ahead] @ _solve(covariance[np.ix_(ahead, ahead)], covariance[ahead])
    cross = left[np.ix_(past, future)]
    directions = np.linalg.eigh(cross.T @ _solve(left[np.ix_(past, past)], cross))[1][:, ::-1]
    for order in (each for each in _STATE_ORDERS if each <= len(future) - len(y)):
        seen = directions[:, :order]
        poles, modes = np.linalg.eig(np.linalg.lstsq(seen[: -len(y)], seen[len(y) :])[0])
        upper = poles.imag >= 0  # the real part of one mode stands for a conjugate pair
        stable = poles / np.maximum(np.abs(poles), 1) ** 2
        yield stable[upper], (seen[: len(y)] @ modes)[:, upper]


def _driven(poles: Complexes, modes: Complexes, inputs: Floats, outputs: Floats, length: int) -> Floats:
    """y = Re(C·x) and x(k + 1) = poles·x(k) + B·u(k), with the B and the first state of the least free-run error."""
    good = np.isfinite(outputs.sum(axis=0))
    sources = np.vstack([inputs, np.eye(1, len(good))])
    states = np.concatenate([lfilter([0, 1], [1, -pole], sources)[:, good] for pole in poles])
    states -= states.mean(axis=1, keepdims=True)
    c = np.repeat(modes, len(sources), axis=1)
    # Re(z·b) = Re z·Re b − Im z·Im b, where z is an entry of C times a state.
    plain, mixed = (c.T @ c) * (states @ states.T), (c.T @ c.conj()) * (states @ states.conj().T)
    gram = np.block([[(mixed + plain).real, (mixed - plain).imag], [-(mixed + plain).imag, (mixed - plain).real]]) / 2
    cross = (c.T * (states @ outputs[:, good].T)).sum(axis=1)
    real, imaginary = _solve(gram, np.append(cross.real, -cross.imag)).reshape(2, len(poles), -1)[..., :-1]
    weights = modes[:, np.newaxis] * (real + 1j * imaginary).T
    return np.asarray((weights @ poles[:, np.newaxis] ** np.arange(length)).real)
