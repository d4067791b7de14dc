"""Olvera's constraint heuristic, for block structures whose exact equilibrium may be missing or useless.

Solve, fix the earliest violated bound as an equality, and repeat. A bound is never released, and an MV that reaches
a position limit stays there for the rest of the horizon.
"""

import numpy as np

from supervisor.arrays import Floats, dense
from supervisor.control.problem import Curvature, MoveProblem, Solution

_SOFT_ROUNDS = 12


class _FixedBounds:
    """One MV's equalities, rows·moves = values.

    Each `fix` adds an independent row, or stops the MV earlier than before, or freezes it at feasible moves. So it
    is called at most 2m + 1 times for m moves, and the heuristic ends.
    """

    def __init__(self, move_bounds: Floats, travel_bounds: Floats) -> None:
        self._move_bounds, self._travel_bounds = move_bounds, travel_bounds
        self._identity = np.eye(move_bounds.shape[1])
        self.rows, self.values = self._identity[:0], np.zeros(0)

    def fix(self, moves: Floats, at: int) -> None:
        """Holds move number `at`, the first of `moves` to violate anything, to the tighter of its bounds."""
        before = moves[:at].sum()
        by_rate = moves[at].clip(*self._move_bounds[:, at])
        travel = (before + by_rate).clip(*self._travel_bounds[:, at])
        if abs(travel - before - by_rate) <= 1e-12 * abs(travel):
            rows, values = np.vstack([self.rows, self._identity[at]]), np.append(self.values, by_rate)
        else:
            earlier, later = ~self.rows[:, at + 1 :].any(axis=1), self._identity[at + 1 :]
            rows = np.vstack([self.rows[earlier], self._identity[: at + 1].sum(axis=0), later])
            values = np.concatenate([self.values[earlier], [travel], np.zeros(len(later))])
        if np.linalg.matrix_rank(rows) < len(rows):  # the new bound contradicts the old ones
            rows, values = self._identity, self._clipped(moves)
        self.rows, self.values = rows, values

    def _clipped(self, moves: Floats) -> Floats:
        travel = [0.0]
        for move, rate, reach in zip(moves, self._move_bounds.T, self._travel_bounds.T, strict=True):
            travel.append(np.clip(travel[-1] + move.clip(*rate), *reach))
        return np.diff(travel)


def solve_heuristically(problem: MoveProblem) -> Solution:
    """A violated soft limit joins the cost as a setpoint at that limit. The best of a few such rounds is kept."""
    structure, of_cvs = problem.structure, slice(2 * problem.structure.size, None)
    moves = _within_hard_limits(problem, structure.curvature, problem.gradient)
    rounds, sides = [], np.zeros(structure.cv_rows.shape[0])
    for _ in range(_SOFT_ROUNDS):
        beyond = problem.beyond(moves)
        if np.array_equal(np.sign(beyond[of_cvs]), sides):
            return Solution(moves)
        price, limit = (
            1 / problem.on_side(problem.give, beyond)[of_cvs],
            problem.on_side(problem.bounds, beyond)[of_cvs],
        )
        rounds.append((price @ beyond[of_cvs] ** 2, moves))
        held = np.flatnonzero(sides := np.sign(beyond[of_cvs]))
        felt = structure.felt_cv_rows[held].T * price[held]
        curvature = Curvature(structure.curvature.matrix + dense(felt @ structure.cv_rows[held]))
        if curvature.singular:
            break
        moves = _within_hard_limits(problem, curvature, problem.gradient - felt @ limit[held])
    return Solution(min(rounds, key=lambda each: each[0])[1])


def _within_hard_limits(problem: MoveProblem, curvature: Curvature, gradient: Floats) -> Floats:
    """Solves [[H, Eᵀ], [E, 0]]·[z; λ] = [−g; b] through H's factors, as E grows."""
    count = problem.structure.moves_per_mv
    move_bounds, travel_bounds = problem.bounds[:, : 2 * len(gradient)].reshape(2, 2, -1, count).swapaxes(0, 1)
    fixed = [_FixedBounds(move_bounds[:, mv], travel_bounds[:, mv]) for mv in range(move_bounds.shape[1])]
    rows = [np.zeros((0, len(gradient))) for _ in fixed]
    responses = [row.T for row in rows]
    moves = free = curvature.solve(-gradient)
    for _ in range((2 * count + 1) * len(fixed)):
        by_mv = moves.reshape(-1, count)
        if (violation := _earliest_violation(by_mv, move_bounds, travel_bounds)) is None:
            break
        mv, at = violation
        fixed[mv].fix(by_mv[mv], at)
        rows[mv] = np.zeros((len(fixed[mv].rows), len(gradient)))
        rows[mv][:, mv * count : (mv + 1) * count] = fixed[mv].rows
        responses[mv] = curvature.solve(rows[mv].T)
        E, response, b = np.vstack(rows), np.hstack(responses), np.concatenate([each.values for each in fixed])
        moves = free
        for _ in range(2):  # the second pass removes the first one's rounding
            moves = moves - response @ np.linalg.solve(E @ response, E @ moves - b)
    return moves


def _earliest_violation(moves: Floats, move_bounds: Floats, travel_bounds: Floats) -> tuple[int, int] | None:
    """The MV and move. On a tie, the MV that meets its bound in the smallest share of its move."""
    before = moves.cumsum(axis=1) - moves
    allowed = (before + moves.clip(*move_bounds)).clip(*travel_bounds) - before
    violated = np.abs(allowed - moves) > 1e-9 * (1 + np.abs(moves))
    if not violated.any():
        return None
    at = int(violated.any(axis=0).argmax())
    share = np.where(violated[:, at], np.abs(allowed[:, at]) / (np.abs(moves[:, at]) + 1e-300), np.inf)
    return int(share.argmin()), at
