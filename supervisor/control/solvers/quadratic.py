"""DAQP and OSQP. Their status codes are not trusted: the caller verifies what they return."""

from collections.abc import Callable
from dataclasses import dataclass

import daqp
import numpy as np
import osqp
from scipy import sparse

from supervisor.arrays import Floats, dense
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
    """A QP; or an equilibrium that is known to be unique and violates no CV limit."""
    structure = problem.structure
    if structure.symmetric:
        return _with_violated_rows(problem, _daqp)
    if not structure.curvature.monotone:
        return None
    solution = _solve(
        problem,
        lambda program: _daqp(program, equilibrium=True),
        np.zeros_like(problem.bounds[:, 2 * structure.size :]),
    )
    return None if problem.beyond(solution.moves)[2 * structure.size :].any() else solution


def solve_with_osqp(problem: MoveProblem) -> Solution | None:
    """A QP only: OSQP would read one triangle of an unsymmetric H, and be a different controller."""
    return _with_violated_rows(problem, _osqp) if problem.structure.symmetric else None


def _with_violated_rows(problem: MoveProblem, backend: _Backend) -> Solution:
    """Solves with only the CV limits that turn out to matter. The set never shrinks, so this ends."""
    of_cvs, sides = slice(2 * problem.structure.size, None), np.array([[-1], [1]])
    included = sides * (problem.beyond(0 * problem.gradient) if problem.guess is None else problem.guess)[of_cvs] > 0
    while True:
        solution = _solve(problem, backend, included)
        violated = sides * problem.beyond(solution.moves)[of_cvs] > 0
        if not (violated & ~included).any():
            return solution
        included |= violated


def _solve(problem: MoveProblem, backend: _Backend, included: Floats) -> Solution:
    """Each included side of a CV's row gets a slack s with cost ½s², and limits C·z − √give·s."""
    size = problem.structure.size
    sides, rows = included.nonzero()
    rows, slacks = rows + 2 * size, np.arange(len(rows))
    hessian = np.eye(size + len(rows))
    hessian[:size, :size] = problem.structure.curvature.matrix
    matrix = np.zeros_like(hessian)
    matrix[:, :size] = dense(problem.structure.rows[np.concatenate([np.arange(size, 2 * size), rows])])
    matrix[size + slacks, size + slacks] = -np.sqrt(problem.give[sides, rows])
    one_sided = np.tile([[-np.inf], [np.inf]], len(rows))
    one_sided[sides, slacks] = problem.bounds[sides, rows]
    low, high = np.hstack([problem.bounds[:, : 2 * size], one_sided]).clip(-_UNBOUNDED, _UNBOUNDED)
    point, found = backend(_Program(hessian, np.append(problem.gradient, np.zeros(len(rows))), matrix, low, high))
    multipliers = np.bincount(np.append(np.arange(2 * size), rows), found, problem.bounds.shape[1])
    return Solution(point[:size], np.asarray(multipliers, dtype=float))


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
