"""Plans by rounds between the blocks and their coordinator, and never uses a plan that they have not agreed on."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from supervisor.control.coordination.augmented import coordinate_by_penalty
from supervisor.control.coordination.goal import coordinate_by_price
from supervisor.control.coordination.network import LocalFailureError
from supervisor.control.coordination.nonlinear_plant import NonlinearPlant
from supervisor.control.coordination.partition import Partition
from supervisor.control.coordination.pseudo_model import LinearPlant, coordinate_by_prediction
from supervisor.control.planner import Memory, Plan, Planner
from supervisor.control.terms import Goal
from supervisor.control.tuning import Coordination, Tuning
from supervisor.models.nonlinear import ModelError
from supervisor.models.process import ProcessModel

COORDINATED = "coordinated"

_ROUNDING = 1e-14


class CoordinatedPlanner(Planner):
    """Its formulation, and so its linear law, is the central one. The fallback is block D-MPC on the same blocks."""

    def __init__(self, model: ProcessModel, tuning: Tuning, settings: Coordination) -> None:
        super().__init__(model, tuning)
        self._settings = settings
        self._fallback = Planner(model, replace(tuning, cooperation=tuning.same_block.astype(float)))
        self._partition = lru_cache(maxsize=4)(lambda formulation: Partition(formulation, tuning, settings))

    def plan(self, goal: Goal, memory: Memory) -> Plan:
        if not goal.moving.any():
            return super().plan(goal, memory)
        try:
            with np.errstate(all="ignore"):
                return self._coordinate(goal, memory)
        except (LocalFailureError, ModelError, np.linalg.LinAlgError) as error:
            return self._fall_back(goal, str(error), {})

    def _coordinate(self, goal: Goal, memory: Memory) -> Plan:
        settings, formulation = self._settings, self.formulation(goal.tracked, goal.moving)
        # The nonlinear model needs every state and input. Without one, the linear model stands in.
        model = settings.model if goal.measured.all() and np.isfinite(goal.outlook.inputs).all() else None
        plant = model and NonlinearPlant(model, self.tuning, formulation, goal.outlook, memory)
        network, rows = self._partition(formulation).network(goal, every_row=bool(plant))
        if _ROUNDING * network.outputs.distance > settings.tolerance:  # every round would be spent in vain
            return self._fall_back(goal, "a CV is too far out for the tolerance; check its reading and its scale", {})
        prices = np.zeros(goal.error.size)
        if settings.method in ("goal", "augmented"):
            method = coordinate_by_price if settings.method == "goal" else coordinate_by_penalty
            agreement = method(network, settings, memory.get("prices", prices)[rows])
        else:
            agreement = coordinate_by_prediction(network, settings, plant or LinearPlant(network.effect))
        details = {"rounds": float(agreement.rounds), "residual": float(np.nan_to_num(agreement.residual, nan=1e300))}
        if not agreement.converged:
            return self._fall_back(goal, f"the blocks did not agree in {settings.rounds} rounds", details)
        prices[rows] = agreement.price
        moves = formulation.in_plant_units(agreement.moves)
        return Plan(
            moves,
            plant.effect_of(agreement.moves) if plant else self.effect_of(moves),
            COORDINATED,
            alarms=("a state or input is bad, so the linear model stands in",) * bool(settings.model and not plant),
            details=details | {"fallback": 0.0},
            memory={"prices": prices} | (plant.memory if plant else {}),
        )

    def _fall_back(self, goal: Goal, reason: str, details: dict[str, float]) -> Plan:
        """The memory is dropped, since the prices of a failure are a bad start."""
        plan = self._fallback.plan(goal, {})
        return replace(
            plan,
            failed_solvers=(COORDINATED, *plan.failed_solvers),
            alarms=(f"coordination failed, so each block looks after itself: {reason}", *plan.alarms),
            details=details | {"fallback": 1.0},
        )
