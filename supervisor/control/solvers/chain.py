"""Tries solvers in turn until one's answer is verified."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from supervisor.control.problem import MoveProblem, Solution
from supervisor.control.solvers.heuristic import solve_heuristically
from supervisor.control.solvers.interior_point import solve_by_interior_point
from supervisor.control.solvers.quadratic import solve_with_daqp, solve_with_osqp

NO_MOVE = "no move"

Solver = Callable[[MoveProblem], Solution | None]


def solve_unconstrained(problem: MoveProblem) -> Solution | None:
    """H·z + g = 0, which is the answer whenever no limit binds."""
    moves = problem.curvature.solve(-problem.gradient)
    if not problem.feasible(moves) or problem.soft.violation(moves).any():
        return None
    return Solution(moves, np.zeros_like(moves), np.zeros_like(moves))


SOLVERS: dict[str, Solver] = {
    "unconstrained": solve_unconstrained,
    "daqp": solve_with_daqp,
    "osqp": solve_with_osqp,
    "interior point": solve_by_interior_point,
    "heuristic": solve_heuristically,
}


@dataclass(frozen=True)
class Answer:
    solution: Solution
    solver: str
    failed: tuple[str, ...] = ()  # solvers that were tried first and gave nothing that could be verified


def solver_order(symmetric: bool, method: str, preferred: str) -> list[str]:
    if symmetric:
        return ["osqp", "daqp"] if preferred == "osqp" else ["daqp", "osqp"]
    return ["heuristic"] if method == "heuristic" else ["daqp", "interior point", "heuristic"]


def solve(problem: MoveProblem, order: Sequence[str]) -> Answer:
    """The first verified answer, or no move. A solver returns None for a problem that is not of its kind."""
    failed: list[str] = []
    for name in ("unconstrained", *order):
        try:
            with np.errstate(all="ignore"):
                solution = SOLVERS[name](problem)
                if solution is None:
                    continue
                if problem.verifies(solution):
                    return Answer(solution, name, tuple(failed))
        except Exception:  # the libraries raise many types, and the next solver is the remedy for all of them
            pass
        failed.append(name)
    return Answer(Solution(np.zeros_like(problem.gradient)), NO_MOVE, tuple(failed))
