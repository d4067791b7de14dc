"""Interaction measures that weigh each pair's whole response, and not only its gain (Pich 2011, section 2.2.4)."""

import numpy as np
from scipy.linalg import hankel

from supervisor.arrays import Floats


def gramian_measures(steps: Floats) -> tuple[Floats, Floats]:
    """The participation matrix and the Hankel interaction index array, from responses that have settled.

    `steps` is CVs × samples × MVs. With P and Q the Gramians of one pair, the eigenvalues of P·Q are the squared
    singular values of the Hankel matrix of its impulse response. So step tables and dead times need no realisation.
    Participation is trace(P·Q) and the index is √λmax(P·Q); each sums to 1 over the pairs.
    """
    impulses = np.diff(steps, axis=1, prepend=0.0)
    traces = np.einsum("isj,s->ij", impulses**2, np.arange(1.0, steps.shape[1] + 1))
    norms = np.zeros_like(traces)
    for cv, mv in np.argwhere(traces > 0):
        norms[cv, mv] = np.abs(np.linalg.eigvalsh(hankel(impulses[cv, :, mv]))).max()
    return traces / (traces.sum() or 1.0), norms / (norms.sum() or 1.0)
