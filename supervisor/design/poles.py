"""The slowest pole of a feedback loop, at any size."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from supervisor.models.process import spread_from

AT_ONE = 1e-6  # a pole this near to 1 is taken to be there

_LARGEST_DENSE = 500
_POWER = 32  # Arnoldi's method on this power of the loop, whose slow poles lie further apart


def slowest_pole(open_loop: sparse.csr_array, drive: sparse.csr_array, law: sparse.csr_array) -> float:
    """The largest |λ| of open_loop + drive·law, among the states that the drive excites, and leaving out λ = 1.

    The product is dense and is never formed whole. The poles are those of each group of states that feed each other.
    """
    order = open_loop.shape[0]
    links = sparse.block_array([[open_loop, drive], [law, None]], format="csr")
    links.eliminate_zeros()
    excited = spread_from(links, np.arange(links.shape[0]) >= order)[:order]
    groups = connected_components(links, connection="strong")[1]
    alone = np.bincount(groups)[groups[:order]] == 1
    sizes = [_sizes(open_loop.diagonal()[excited & alone])]
    for group in np.unique(groups[:order][excited & ~alone]):
        states = np.flatnonzero(groups[:order] == group)
        sizes.append(_group_poles(open_loop[states][:, states], drive[states], law[:, states]))
    return float(np.concatenate(sizes).max(initial=0.0))


def _sizes(poles: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(poles[np.abs(poles - 1) > AT_ONE]))


def _group_poles(open_loop: sparse.csr_array, drive: sparse.csr_array, law: sparse.csr_array) -> np.ndarray:
    order, dense_law = open_loop.shape[0], law.toarray()

    def after_many_cycles(state: np.ndarray) -> np.ndarray:
        for _ in range(_POWER):
            state = open_loop @ state + drive @ (dense_law @ state)
        return state

    operator, wanted = LinearOperator(open_loop.shape, after_many_cycles, dtype=float), 6
    while order > _LARGEST_DENSE and wanted < order / 10:
        try:
            start = np.random.default_rng(0).normal(size=order)
            powers = eigs(
                operator, wanted, v0=start, ncv=2 * wanted + 40, tol=1e-9, maxiter=30, return_eigenvectors=False
            )
            if (counted := powers[np.abs(powers - 1) > _POWER * AT_ONE]).size:
                return np.asarray(np.abs(counted) ** (1 / _POWER))
        except ArpackError:
            pass
        wanted *= 4
    return _sizes(np.linalg.eigvals(open_loop.toarray() + drive @ dense_law))
