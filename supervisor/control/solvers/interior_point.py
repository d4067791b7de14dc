"""The exact equilibrium with soft limits, by a primal-dual interior-point iteration."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from supervisor.arrays import Floats
from supervisor.control.problem import MoveProblem, Solution

_MOST_STEPS = 80


def solve_by_interior_point(problem: MoveProblem) -> Solution:
    """Writes every limit as one side of C·z ≤ d + λ/W, with W infinite for the hard ones."""
    soft, count = problem.soft, len(problem.gradient)
    active = np.flatnonzero(np.isfinite(soft.room))
    two_sided = sparse.vstack([sparse.eye_array(count), sparse.csr_array(problem.travel_rows())])
    low, high = np.hstack([problem.move_bounds, problem.travel_bounds])
    moves, multipliers = _iterate(
        problem.curvature.matrix,
        problem.gradient,
        sparse.vstack([two_sided, -two_sided, soft.rows[active]], format="csr"),
        sparse.vstack([two_sided, -two_sided, soft.felt_rows[active]], format="csr").T.tocsr(),
        np.concatenate([high, -low, soft.room[active]]),
        np.concatenate([np.zeros(4 * count), 1 / soft.price[active]]),
    )
    net = multipliers[: 2 * count] - multipliers[2 * count : 4 * count]
    return Solution(moves, net[:count], net[count:])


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
