"""The move problem as plain data, and the test that every answer must pass.

With z the moves, MV by MV, and a multiplier in λ for each limited row:

    H·z + g + Fᵀλ = 0        low ≤ C·z − give·λ ≤ high        λ > 0 only at high, and λ < 0 only at low

The rows of C are each move, then the travel after each move, then each CV at each checked cycle. `give` is 0 for a hard
limit, and one over its price for a soft one. F is C as far as each row's own block answers for it. These are all the
blocks' optimality conditions together; they are a QP's only when H is symmetric and F = C.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from supervisor.arrays import Floats, Ints, Matrix, dense, quick

_FEASIBLE = 1e-8
_STATIONARY = 1e-6


class Curvature:
    """H, with what can be worked out from it once."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self._factors, self._pivots, _ = lapack.dgetrf(matrix)
        reciprocal_condition, _ = lapack.dgecon(self._factors, np.linalg.norm(matrix, 1))
        self.singular = not reciprocal_condition > 1e-14

    def solve(self, right_side: Floats) -> Floats:
        return np.asarray(lapack.dgetrs(self._factors, self._pivots, right_side)[0])

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(lapack.dgetri(self._factors, self._pivots, lwork=64 * len(self.matrix))[0])

    @cached_property
    def monotone(self) -> bool:
        """Whether H + Hᵀ is positive definite, which makes the equilibrium unique."""
        _, failed_at = lapack.dpotrf(self.matrix + self.matrix.T)
        return not failed_at


class HeldRows:
    """A set A of rows that are held at their bounds, with C_A·H⁻¹·F_Aᵀ + give factorised."""

    def __init__(self, rows: Matrix, responses: Floats, give: Floats) -> None:
        self.rows, self.responses = rows, responses
        coupling = dense(rows @ responses.T)
        coupling.flat[:: len(give) + 1] += give
        self._factors, self._pivots, _ = lapack.dgetrf(coupling)

    def solve(self, right_side: Floats) -> Floats:
        return np.asarray(lapack.dgetrs(self._factors, self._pivots, right_side)[0])


class Structure:
    """All of the problem that stays the same from cycle to cycle: H, C and F."""

    def __init__(
        self, curvature: Curvature, moves_per_mv: int, cv_rows: Matrix, felt_cv_rows: Matrix | None = None
    ) -> None:
        """Without `felt_cv_rows` the problem is symmetric."""
        self.curvature, self.moves_per_mv, self.symmetric = curvature, moves_per_mv, felt_cv_rows is None
        self.size = len(curvature.matrix)
        self.cv_rows, self.felt_cv_rows = cv_rows, cv_rows if felt_cv_rows is None else felt_cv_rows
        self.rows = self._below_mv_rows(self.cv_rows)  # C
        self.forces = quick((self.rows if self.symmetric else self._below_mv_rows(self.felt_cv_rows)).T)  # Fᵀ
        self._last_held: tuple[bytes, HeldRows] | None = None

    def _below_mv_rows(self, cv_rows: Matrix) -> Matrix:
        mvs, sums = self.size // self.moves_per_mv, np.tri(self.moves_per_mv)
        if isinstance(cv_rows, np.ndarray):
            return quick(np.vstack([np.eye(self.size), np.kron(np.eye(mvs), sums), cv_rows]))
        return quick(sparse.vstack([sparse.eye_array(self.size), sparse.kron(sparse.eye_array(mvs), sums), cv_rows]))

    @cached_property
    def responses(self) -> Floats:
        """A row for each limit: (H⁻¹Fᵀ)ᵀ, how a unit of its multiplier pushes the moves back."""
        return dense(self.forces.T @ np.ascontiguousarray(self.curvature.inverse.T))

    def holding(self, held: Ints, give: Floats) -> HeldRows:
        """The last answer is kept, because the same limits often bind for many cycles."""
        key, last = held.tobytes() + give.tobytes(), self._last_held
        if last is None or last[0] != key:
            self._last_held = last = key, HeldRows(self.rows[held], self.responses[held], give)
        return last[1]


@dataclass(frozen=True)
class Solution:
    moves: Floats
    multipliers: Floats | None = None  # the heuristic has none


@dataclass(frozen=True)
class MoveProblem:
    structure: Structure
    gradient: Floats
    bounds: Floats  # (low, high) × rows; ±inf where there is no limit
    give: Floats  # (low, high) × rows
    guess: Floats | None = None  # the rows that are likely to bind: −1 at low, +1 at high

    def beyond(self, moves: Floats) -> Floats:
        """How far each row is above (+) or below (−) its bounds."""
        values = self.structure.rows @ moves
        return np.asarray(values - values.clip(*self.bounds))

    def on_side(self, pairs: Floats, signs: Floats) -> Floats:
        """From (low, high) × rows, the high one where the sign is positive and else the low one."""
        return np.asarray(np.where(signs > 0, pairs[1], pairs[0]))

    def verifies(self, solution: Solution) -> bool:
        """Whether the moves keep the MVs' limits and, if they come with multipliers, are an equilibrium."""
        structure, (low, high), z, multipliers = self.structure, self.bounds, solution.moves, solution.multipliers
        values = structure.rows @ z
        slack = 1 + np.abs(values)
        outside = np.maximum(low - values, values - high) / slack
        if not outside[: 2 * structure.size].max() <= _FEASIBLE:
            return False
        if multipliers is None:
            return True
        own, limits = structure.curvature.matrix @ z, structure.forces @ multipliers
        size = 1e-3 + max(np.abs(self.gradient).max(), np.abs(limits).max())
        held = values - self.on_side(self.give, multipliers) * multipliers
        misplaced = held - np.minimum(np.maximum(held + multipliers / size, low), high)
        worst = np.maximum(np.abs(own + self.gradient + limits).max() / size, (np.abs(misplaced) / slack).max())
        return bool(worst <= _STATIONARY)
