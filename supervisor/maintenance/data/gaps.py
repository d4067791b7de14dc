"""Stretches of a signal, and the gaps in it. Time runs down the rows, and NaN is a missing value."""

import numpy as np

from supervisor.arrays import Bools, Floats


def runs(mask: Bools) -> list[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def longest_run(mask: Bools) -> slice:
    return slice(*max(runs(mask), key=lambda run: run[1] - run[0], default=(0, 0)))


def filled(values: Floats) -> Floats:
    """Straight lines across the gaps. A signal without any value becomes zero."""
    if values.ndim > 1:
        return np.array([filled(column) for column in values.T]).T.reshape(values.shape)
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else np.zeros(len(values))
