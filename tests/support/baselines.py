"""Two textbook identifiers to measure ours against: least-squares ARX, and the subspace method PO-MOESP.

Each takes rows of samples, and gets what ours has: the first two thirds to fit, and the level of the last third for
free. Each also chooses its order, and whether inputs act within the sample, by a free run on the last quarter of its
own two thirds, and is then fitted again to the whole of them.
"""

import numpy as np
from scipy.linalg import lstsq
from scipy.signal import lfilter

DAISY = {
    "daisy_glassfurnace.dat": (["2", "3", "4"], ["5", "6", "7", "8", "9", "10"]),
    "daisy_evaporator.dat": (["1", "2", "3"], ["4", "5", "6"]),
    "daisy_exchanger.dat": (["2"], ["3"]),
}


def lagged(signals, lags):
    return np.hstack([np.vstack([np.tile(signals[0], (lag, 1)), signals[: len(signals) - lag]]) for lag in lags])


def arx(u, y, order, direct):
    """Each output on its own past and the inputs'. Returns the free run on all of u; y may be shorter."""
    driving, runs = lagged(u, range(1 - direct, order + 1)), []
    for output in y.T:
        known = np.hstack([lagged(output[:, None], range(1, order + 1)), driving[: len(y)]])
        weights = lstsq(known[order:], output[order:])[0]
        runs.append(lfilter([1], [1, *-weights[:order]], driving @ weights[order:]))
    return np.column_stack(runs)


def subspace(u, y, order, direct, rows=20):
    """A and C from the observability matrix (Verhaegen, 1994); B, D and the first state by least squares."""
    (count, outputs), inputs = y.shape, u.shape[1]

    def hankel(signals, first):
        return np.hstack([signals[first + row : count - 2 * rows + first + row + 1] for row in range(rows)])

    lower = np.linalg.qr(np.hstack([hankel(u, rows), hankel(u, 0), hankel(y, 0), hankel(y, rows)]), mode="r").T
    past = slice(rows * inputs, rows * (2 * inputs + outputs))
    observability = np.linalg.svd(lower[past.stop :, past], full_matrices=False)[0][:, :order]
    poles, modes = np.linalg.eig(lstsq(observability[:-outputs], observability[outputs:])[0])
    poles = np.where(np.abs(poles) > 1, 1 / poles.conj(), poles)  # the usual repair of an unstable estimate
    sources = np.column_stack([u, np.eye(len(u), 1)])
    states = np.stack([lfilter([0, 1], [1, -pole], sources, axis=0) for pole in poles], axis=2)
    effects = np.einsum("om,tsm,mn->tosn", observability[:outputs] @ modes, states, np.linalg.inv(modes), optimize=True)
    effects = effects.real.reshape(len(u) * outputs, -1)
    if direct:
        effects = np.hstack([effects, np.kron(u, np.eye(outputs))])
    return (effects @ lstsq(effects[: y.size], y.ravel(), lapack_driver="gelsy")[0]).reshape(len(u), outputs)


def free_run_fits(method, u, y, known, *choice):
    """For each output, on the rows from `known` on."""
    with np.errstate(all="ignore"):
        errors = (y - method(u - u[:known].mean(axis=0), y[:known] - y[:known].mean(axis=0), *choice))[known:]
        return np.nan_to_num(100 * (1 - errors.std(axis=0) / y[known:].std(axis=0)), nan=-1e9)


def fits_on_the_last_third(method, u, y):
    known = len(y) - len(y) // 3
    choices = [(order, direct) for order in (1, 2, 3, 4, 6, 8, 10, 14) for direct in (False, True)]
    best = max(choices, key=lambda each: free_run_fits(method, u[:known], y[:known], known * 3 // 4, *each).mean())
    return free_run_fits(method, u, y, known, *best)
