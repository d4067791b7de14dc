"""DAQP and OSQP. Their status codes are not trusted: the caller verifies what they return."""

from collections.abc import Callable
from dataclasses import dataclass

import daqp
import numpy as np
import osqp
from scipy import sparse
from scipy.linalg import block_diag

from supervisor.arrays import Floats, Ints
from supervisor.control.problem import MoveProblem, Solution

_UNBOUNDED = 1e30


@dataclass(frozen=True)
class _Program:
    """Minimise ½xᵀ·hessian·x + gradientᵀx, with low ≤ [the moves; rows·x] ≤ high."""

    hessian: Floats
    gradient: Floats
    rows: Floats
    low: Floats
    high: Floats


_Backend = Callable[[_Program], tuple[Floats, Floats]]


def solve_with_daqp(problem: MoveProblem) -> Solution | None:
    """A QP; or an equilibrium that is known to be unique and violates no soft limit."""
    if problem.symmetric:
        return _with_violated_rows(problem, _daqp)
    if not problem.curvature.monotone:
        return None
    solution = _solution(problem, *_daqp(_program(problem, np.zeros(0, dtype=int)), equilibrium=True))
    return None if problem.soft.violation(solution.moves).any() else solution


def solve_with_osqp(problem: MoveProblem) -> Solution | None:
    """A QP only: OSQP would read one triangle of an unsymmetric H, and be a different controller."""
    return _with_violated_rows(problem, _osqp) if problem.symmetric else None


def _with_violated_rows(problem: MoveProblem, backend: _Backend) -> Solution:
    """Solves with only the soft limits that turn out to matter. The set never shrinks, so this ends."""
    included = problem.soft.room < 0
    while True:
        solution = _solution(problem, *backend(_program(problem, np.flatnonzero(included))))
        violated = problem.soft.violation(solution.moves) > 0
        if not (violated & ~included).any():
            return solution
        included |= violated


def _program(problem: MoveProblem, soft_rows: Ints) -> _Program:
    """Each soft row gets a slack s with cost ½s², and reads G·z − s/√W ≤ room."""
    soft, count = problem.soft, len(soft_rows)
    rows = block_diag(problem.travel_rows(), np.diag(-(soft.price[soft_rows] ** -0.5)))
    rows[len(problem.gradient) :, : len(problem.gradient)] = sparse.csr_array(soft.rows[soft_rows]).toarray()
    bounds = np.hstack([problem.move_bounds, problem.travel_bounds, [np.full(count, -np.inf), soft.room[soft_rows]]])
    low, high = bounds.clip(-_UNBOUNDED, _UNBOUNDED)
    hessian = block_diag(problem.curvature.matrix, np.eye(count))
    return _Program(hessian, np.concatenate([problem.gradient, np.zeros(count)]), rows, low, high)


def _solution(problem: MoveProblem, point: Floats, multipliers: Floats) -> Solution:
    count = len(problem.gradient)
    return Solution(point[:count], multipliers[:count], multipliers[count : 2 * count])


def _daqp(program: _Program, equilibrium: bool = False) -> tuple[Floats, Floats]:
    arrays = program.hessian, program.gradient, program.rows, program.high, program.low
    point, _, _, details = daqp.solve(
        *(np.array(array, order="C") for array in arrays), is_avi=equilibrium, primal_tol=1e-10, iter_limit=10_000
    )
    return np.asarray(point), np.asarray(details["lam"])


def _osqp(program: _Program) -> tuple[Floats, Floats]:
    moves = sparse.eye(len(program.low) - len(program.rows), len(program.gradient))
    solver = osqp.OSQP()
    solver.setup(
        sparse.csc_matrix(np.triu(program.hessian)),
        program.gradient,
        sparse.vstack([moves, sparse.csr_matrix(program.rows)], format="csc"),
        program.low,
        program.high,
        eps_abs=1e-10,
        eps_rel=1e-10,
        max_iter=20_000,
        adaptive_rho_interval=50,  # by default it adapts by elapsed time, and two runs differ
        verbose=False,
    )
    result = solver.solve(raise_error=False)
    return result.x, result.y
