"""The move problem as plain data, and the test that every answer must pass.

With z the moves, MV by MV, V the matrix that sums them into travel, and multipliers λ and ν:

    H·z + g + λ + Vᵀν + Fᵀ·W·max(G·z − room, 0) = 0
    move_low ≤ z ≤ move_high        travel_low ≤ V·z ≤ travel_high

These are all the blocks' optimality conditions together. They are a QP's only when H is symmetric and F = G.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgWarning, lapack, lu_factor, lu_solve

from supervisor.arrays import Floats

_FEASIBLE = 1e-8
_STATIONARY = 1e-6


class Curvature:
    """H, with what can be worked out from it once."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            self._factors = lu_factor(matrix, check_finite=False)
        reciprocal_condition, _ = lapack.dgecon(self._factors[0], np.linalg.norm(matrix, 1))
        self.singular = not reciprocal_condition > 1e-14

    def solve(self, right_side: Floats) -> Floats:
        return np.asarray(lu_solve(self._factors, right_side, check_finite=False))

    @cached_property
    def monotone(self) -> bool:
        """Whether H + Hᵀ is positive definite, which makes the equilibrium unique."""
        _, failed_at = lapack.dpotrf(self.matrix + self.matrix.T)
        return not failed_at


@dataclass(frozen=True)
class SoftLimits:
    """One row for each CV limit and checked cycle, signed so that a violation is rows·z − room."""

    rows: sparse.csr_array  # G
    felt_rows: sparse.csr_array  # F: the share of G that the limit's own block answers for
    room: Floats  # inf where there is no limit
    price: Floats  # W

    def violation(self, moves: Floats) -> Floats:
        return np.asarray(np.maximum(self.rows @ moves - self.room, 0.0))


@dataclass(frozen=True)
class Solution:
    """Multipliers are positive at a high bound and negative at a low one. The heuristic has none."""

    moves: Floats
    move_multipliers: Floats | None = None
    travel_multipliers: Floats | None = None


@dataclass(frozen=True)
class MoveProblem:
    curvature: Curvature
    gradient: Floats
    move_bounds: Floats  # (low, high) × moves
    travel_bounds: Floats
    soft: SoftLimits
    moves_per_mv: int
    symmetric: bool

    def travel(self, moves: Floats) -> Floats:
        return moves.reshape(-1, self.moves_per_mv).cumsum(axis=1).ravel()

    def travel_rows(self) -> Floats:
        """V."""
        count = self.moves_per_mv
        return np.asarray(np.kron(np.eye(len(self.gradient) // count), np.tri(count)), dtype=float)

    def feasible(self, moves: Floats) -> bool:
        return bool(np.isfinite(moves).all()) and all(
            (np.abs(values - values.clip(*bounds)) <= _FEASIBLE * (1 + np.abs(values))).all()
            for values, bounds in ((moves, self.move_bounds), (self.travel(moves), self.travel_bounds))
        )

    def verifies(self, solution: Solution) -> bool:
        """Whether the moves are feasible and, if they come with multipliers, an equilibrium."""
        z, on_moves, on_travel = solution.moves, solution.move_multipliers, solution.travel_multipliers
        if not self.feasible(z):
            return False
        if on_moves is None or on_travel is None:
            return True
        forces = (
            self.curvature.matrix @ z,
            self.gradient,
            on_moves,
            on_travel.reshape(-1, self.moves_per_mv)[:, ::-1].cumsum(axis=1)[:, ::-1].ravel(),
            self.soft.felt_rows.T @ (self.soft.price * self.soft.violation(z)),
        )
        size = 1e-3 + np.abs(forces).max()
        return bool(np.abs(np.sum(forces, axis=0)).max() <= _STATIONARY * size) and all(
            (np.abs(values - (values + force / size).clip(*bounds)) <= _STATIONARY * (1 + np.abs(values))).all()
            for values, force, bounds in (
                (z, on_moves, self.move_bounds),
                (self.travel(z), on_travel, self.travel_bounds),
            )
        )
