"""Tries solvers in turn until one's answer is verified."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from supervisor.control.problem import MoveProblem, Solution
from supervisor.control.solvers.active_set import solve_by_active_set
from supervisor.control.solvers.heuristic import solve_heuristically
from supervisor.control.solvers.interior_point import solve_by_interior_point
from supervisor.control.solvers.quadratic import solve_with_daqp, solve_with_osqp

NO_MOVE = "no move"

Solver = Callable[[MoveProblem], Solution | None]


SOLVERS: dict[str, Solver] = {
    "active set": solve_by_active_set,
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
    if not symmetric:
        return ["heuristic"] if method == "heuristic" else ["active set", "daqp", "interior point", "heuristic"]
    return {"daqp": ["daqp", "osqp"], "osqp": ["osqp", "daqp"]}.get(preferred, ["active set", "daqp", "osqp"])


def solve(problem: MoveProblem, order: Sequence[str]) -> Answer:
    """The first verified answer, or no move. A solver returns None for a problem that it cannot take."""
    failed: list[str] = []
    order = () if problem.structure.curvature.singular else order
    for name in order:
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
