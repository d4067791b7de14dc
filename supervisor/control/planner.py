"""Plans the moves for a goal."""

from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.control.formulation import Effects, Formulation
from supervisor.control.solvers.chain import NO_MOVE, solve, solver_order
from supervisor.control.terms import Goal
from supervisor.control.tuning import Tuning
from supervisor.models.process import ProcessModel

IDLE = "idle"

# What a controller carries from one cycle to the next. It starts empty, and may be emptied at any time.
Memory = dict[str, Floats]


@dataclass(frozen=True)
class Plan:
    moves: Floats  # MVs × allowed moves
    effect: Floats  # CVs × horizon: what they add to the free response
    solver: str
    failed_solvers: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()
    details: dict[str, float] = field(default_factory=dict)  # for the journal
    memory: Memory = field(default_factory=dict)


class Planner:
    def __init__(self, model: ProcessModel, tuning: Tuning) -> None:
        self.tuning = tuning
        self.effects = Effects(model, tuning)
        self._order = solver_order(self.effects.symmetric, tuning.method, tuning.solver)
        # No bound method: in a reference cycle, a replaced controller's matrices would wait for a full collection.
        self._formulate = lru_cache(maxsize=4)(partial(_formulation, self.effects, tuning))

    def plan(self, goal: Goal, memory: Memory) -> Plan:
        if not goal.moving.any():
            return Plan(np.zeros((len(goal.moving), len(self.tuning.move_cycles))), np.zeros_like(goal.error), IDLE)
        formulation = self.formulation(goal.tracked, goal.moving)
        answer = solve(formulation.problem(goal, memory.get("binding")), self._order)
        inexact = answer.solver == "heuristic" and self.tuning.method == "exact"
        alarms = ("no exact equilibrium was found, so the heuristic's feasible moves are used",) * inexact
        moves = formulation.in_plant_units(answer.solution.moves)
        if answer.solver != NO_MOVE:  # a solver's rounding would leave an MV that returns to a limit just outside it
            np.copyto(moves[:, 0], moves[:, 0].clip(*goal.travel_limits.T).clip(*goal.move_limits.T), where=goal.moving)
        multipliers = answer.solution.multipliers
        memory = {} if multipliers is None else {"binding": np.sign(multipliers) * (np.abs(multipliers) > 1e-9)}
        return Plan(moves, self.effect_of(moves), answer.solver, answer.failed, alarms, memory=memory)

    def effect_of(self, moves: Floats) -> Floats:
        """CVs × horizon."""
        return self.effects.actual.times(moves.ravel())

    def formulation(self, tracked: Bools, moving: Bools) -> Formulation:
        return self._formulate(tracked.tobytes(), moving.tobytes())


def _formulation(effects: Effects, tuning: Tuning, tracked: bytes, moving: bytes) -> Formulation:
    return Formulation(effects, tuning, np.frombuffer(tracked, bool), np.frombuffer(moving, bool))
