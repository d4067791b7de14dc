"""A primal-dual active-set iteration. From last cycle's limits it usually needs one or two linear solves.

It serves QPs and equilibria alike. It has no guarantee of ending, so at a cap it leaves the problem to a slower solver.
"""

import numpy as np

from supervisor.control.problem import MoveProblem, Solution

_MOST_STEPS = 150
_BOLD_STEPS = 12
# A move limit and a position limit can say the same thing. This much give keeps such a pair solvable.
_LEAST_GIVE = 1e-12
_ROUNDING = 1e-10


def solve_by_active_set(problem: MoveProblem) -> Solution | None:
    """Holds a set A of rows at their bounds b, with z₀ = −H⁻¹g:

        (C_A·H⁻¹·F_Aᵀ + give)·λ = C_A·z₀ − b        z = z₀ − H⁻¹·F_Aᵀλ

    Then releases the rows whose λ pulls the wrong way, and takes in those that are violated.
    """
    structure, (low, high) = problem.structure, problem.bounds
    free = structure.curvature.solve(-problem.gradient)
    sides = (
        np.zeros(len(low))
        if problem.guess is None
        else problem.guess * np.isfinite(problem.on_side(problem.bounds, problem.guess))
    )
    for step in range(_MOST_STEPS):
        moves, multipliers, held = free, np.zeros(len(low)), sides.nonzero()[0]
        if len(held):
            side = (sides[held] > 0).view(np.int8)
            system = structure.holding(held, problem.give[side, held] + _LEAST_GIVE)
            found = system.solve(system.rows @ free - problem.bounds[side, held])
            if found @ found > 1e4:  # in large units even that give lets a limit slip, so its effect is taken out
                found += system.solve(_LEAST_GIVE * found)
            multipliers[held] = found
            moves = free - found @ system.responses
        values = structure.rows @ moves
        violated = (values > high + _ROUNDING).view(np.int8) - (values < low - _ROUNDING).view(np.int8)
        following = np.where(sides, sides * (sides * multipliers >= 0), violated)
        if (following == sides).all():
            return Solution(moves, multipliers)
        if step >= _BOLD_STEPS:  # making all the changes at once can go round in a circle, and making some breaks it
            changes = np.random.default_rng(step).permutation((following != sides).nonzero()[0])
            put_off = changes[: len(changes) * 2 // 3]
            following[put_off] = sides[put_off]
        sides = following
    return None
