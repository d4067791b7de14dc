import numpy as np
import pytest
from scipy import sparse

from supervisor.control.problem import Curvature, MoveProblem, SoftLimits, Solution
from supervisor.control.solvers import chain


def problem(coupling):
    """Two MVs with one move each, and |z| ≤ 1. With z₁ on its bound, the second row gives z₂ = (1 − coupling)/2."""
    bounds, no_rows = np.array([[-1.0, -1.0], [1.0, 1.0]]), sparse.csr_array((0, 2))
    curvature, soft = (
        Curvature(np.array([[2.0, 0.5], [coupling, 2.0]])),
        SoftLimits(no_rows, no_rows, *np.zeros((2, 0))),
    )
    return MoveProblem(curvature, np.array([-6.0, -1.0]), bounds, 9 * bounds, soft, 1, symmetric=coupling == 0.5)


def solve(coupling):
    return chain.solve(problem(coupling), chain.solver_order(coupling == 0.5, "exact", "auto"))


def crash(_):
    raise RuntimeError


WRONG_ANSWERS = {
    "crash": crash,
    "nan": lambda _: Solution(np.full(2, np.nan), np.zeros(2), np.zeros(2)),
    "infeasible": lambda _: Solution(np.array([1.1, 0.0])),
    "not stationary": lambda _: Solution(np.array([1.0, 0.0]), np.zeros(2), np.zeros(2)),
    "force without contact": lambda _: Solution(np.zeros(2), np.array([6.0, 1.0]), np.zeros(2)),
}


@pytest.mark.parametrize("wrong", WRONG_ANSWERS)
def test_a_qp_falls_back_to_the_other_solver(monkeypatch, wrong):
    monkeypatch.setitem(chain.SOLVERS, "daqp", WRONG_ANSWERS[wrong])
    answer = solve(0.5)
    assert (answer.solver, answer.failed) == ("osqp", ("daqp",))
    assert answer.solution.moves == pytest.approx([1, 0.25])


@pytest.mark.parametrize(("broken", "solver"), [*enumerate(["daqp", "interior point", "heuristic", "no move"])])
def test_blocks_fall_back_from_exact_to_heuristic_to_no_move(monkeypatch, broken, solver):
    names = ("daqp", "interior point", "heuristic")[:broken]
    for name in names:
        monkeypatch.setitem(chain.SOLVERS, name, crash)
    answer = solve(-0.4)
    assert (answer.solver, answer.failed) == (solver, names)
    assert answer.solution.moves == pytest.approx([0, 0] if solver == "no move" else [1, 0.7])
