import numpy as np
import pytest

from supervisor.control.problem import Curvature, MoveProblem, Solution, Structure
from supervisor.control.solvers import chain


def problem(coupling, guess=None):
    """Two MVs with one move each, and |z| ≤ 1. With z₁ on its bound, the second row gives z₂ = (1 − coupling)/2."""
    no_rows, bounds = np.zeros((0, 2)), np.outer([-1.0, 1.0], [1, 1, 9, 9])
    structure = Structure(
        Curvature(np.array([[2, 0.5], [coupling, 2]])), 1, no_rows, None if coupling == 0.5 else no_rows
    )
    return MoveProblem(structure, np.array([-6.0, -1.0]), bounds, 0 * bounds, guess)


def solve(coupling, preferred="auto", guess=None):
    return chain.solve(problem(coupling, guess), chain.solver_order(coupling == 0.5, "exact", preferred))


def crash(_):
    raise RuntimeError


WRONG_ANSWERS = {
    "crash": crash,
    "nan": lambda _: Solution(np.full(2, np.nan), np.zeros(4)),
    "infeasible": lambda _: Solution(np.array([1.1, 0.0])),
    "not stationary": lambda _: Solution(np.array([1.0, 0.0]), np.zeros(4)),
    "force without contact": lambda _: Solution(np.zeros(2), np.array([6.0, 1.0, 0, 0])),
}


@pytest.mark.parametrize("wrong", WRONG_ANSWERS)
def test_a_qp_falls_back_to_the_other_solver(monkeypatch, wrong):
    monkeypatch.setitem(chain.SOLVERS, "daqp", WRONG_ANSWERS[wrong])
    answer = solve(0.5, "daqp")
    assert (answer.solver, answer.failed) == ("osqp", ("daqp",))
    assert answer.solution.moves == pytest.approx([1, 0.25])


@pytest.mark.parametrize(
    ("broken", "solver"), [*enumerate(["active set", "daqp", "interior point", "heuristic", "no move"])]
)
def test_blocks_fall_back_from_exact_to_heuristic_to_no_move(monkeypatch, broken, solver):
    names = ("active set", "daqp", "interior point", "heuristic")[:broken]
    for name in names:
        monkeypatch.setitem(chain.SOLVERS, name, crash)
    answer = solve(-0.4)
    assert (answer.solver, answer.failed) == (solver, names)
    assert answer.solution.moves == pytest.approx([0, 0] if solver == "no move" else [1, 0.7])


@pytest.mark.parametrize("guess", [[1, 0, 0, 0], [-1, -1, 0, 0], [1, 1, 1, -1]])
def test_a_warm_start_never_changes_the_answer(guess):
    answer = solve(-0.4, guess=np.array(guess, dtype=float))
    assert answer.solver == "active set"
    assert answer.solution.moves == pytest.approx([1, 0.7])
