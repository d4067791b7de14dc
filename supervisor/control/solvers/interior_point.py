"""The exact equilibrium with soft limits, by a primal-dual interior-point iteration."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from supervisor.arrays import Floats
from supervisor.control.problem import MoveProblem, Solution

_MOST_STEPS = 80


def solve_by_interior_point(problem: MoveProblem) -> Solution:
    """Writes each side of every row as C·z ≤ d + give·y."""
    structure = problem.structure
    sides, rows = np.isfinite(problem.bounds).nonzero()
    signs = 2.0 * sides - 1
    limits = (sparse.csr_array(structure.rows)[rows] * signs[:, np.newaxis]).tocsr()
    forces = (sparse.csr_array(structure.forces)[:, rows] * signs).tocsr()
    room, give = signs * problem.bounds[sides, rows], problem.give[sides, rows]
    moves, found = _iterate(structure.curvature.matrix, problem.gradient, limits, forces, room, give)
    return Solution(moves, np.asarray(np.bincount(rows, signs * found, problem.bounds.shape[1]), dtype=float))


def _iterate(
    H: Floats, g: Floats, C: sparse.csr_array, Ft: sparse.csr_array, d: Floats, give: Floats
) -> tuple[Floats, Floats]:
    """Mehrotra's predictor and corrector on H·z + g + Fᵀy = 0, s = d − C·z + give·y, 0 ≤ y ⟂ s ≥ 0."""
    size = 1e-3 + np.abs(g).max()
    z, s = np.zeros_like(g), np.maximum(np.abs(d), size)
    y = size**2 / s
    for _ in range(_MOST_STEPS):
        imbalance, gap = H @ z + g + Ft @ y, d - C @ z + give * y - s
        worst = max(np.abs(imbalance).max() / size, np.abs(gap / (1 + np.abs(d))).max(), np.minimum(s, y / size).max())
        if not worst > 1e-10:
            break
        stiffness = y / (s + give * y)
        lu, pivots, singular = lapack.dgetrf(H + ((Ft * stiffness) @ C).toarray())
        if singular:
            break
        aim = -s * y
        for correcting in (False, True):
            push = stiffness * (aim / y - gap)
            dz, _ = lapack.dgetrs(lu, pivots, -imbalance - Ft @ push)
            dy = push + stiffness * (C @ dz)
            ds = (aim - s * dy) / y
            step = 1 / max(1.0, (-ds / s).max() / 0.995, (-dy / y).max() / 0.995)
            if not correcting:
                centring = ((s + step * ds) @ (y + step * dy) / (s @ y)) ** 3
                aim = centring * (s @ y) / len(s) - s * y - step * ds * dy
        z, s, y = z + step * dz, s + step * ds, y + step * dy
    return z, y
