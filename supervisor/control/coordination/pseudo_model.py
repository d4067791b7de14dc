"""Interaction Prediction and Modified Pseudo-Model Coordination.

Each block keeps only its own linear model. The coordinator holds the whole plant's, which may be nonlinear, and tells
each block what that leaves out: an addition V to its outputs, and a price Π on its moves.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from supervisor.arrays import Floats, Matrix
from supervisor.control.coordination.network import Agreement, Network
from supervisor.control.tuning import Coordination


class WholePlant(Protocol):
    def outputs(self, moves: Floats) -> Floats:
        """X(U)."""

    def pull_back(self, moves: Floats, slope: Floats) -> Floats:
        """(dX/dU)ᵀ·slope."""


@dataclass(frozen=True)
class LinearPlant:
    effect: Matrix

    def outputs(self, moves: Floats) -> Floats:
        return np.asarray(self.effect @ moves)

    def pull_back(self, moves: Floats, slope: Floats) -> Floats:
        return np.asarray(self.effect.T @ slope)


def coordinate_by_prediction(network: Network, settings: Coordination, plant: WholePlant) -> Agreement:
    """Block i minimises its cost at X_i = V_i + G_ii·U_i, + Π_iᵀU_i + ½ε·(‖X_i − X̃_i‖² + ‖U_i − Ũ_i‖²).

        V = X(Ũ) − G_ii·Ũ_i        Π = (dX/dU − G_ii)ᵀλ        λ = the slope of the outputs' cost

    Interaction Prediction is ε = 0. The plans can stand still while the prices are wrong, so both must settle.
    """
    epsilon, share = settings.epsilon / 2 if settings.method == "pseudo_model" else 0.0, settings.damping
    moves = np.zeros(network.effect.shape[1])
    outputs = added = plant.outputs(moves)
    slope, rounds = np.zeros_like(outputs), 0
    while True:
        cost = network.outputs.drawn_to(outputs, epsilon)
        seen = replace(cost, reference=cost.reference - added, limits=cost.limits - added)
        linear = plant.pull_back(moves, slope) - epsilon * moves
        solutions = [
            block.solve(
                linear[block.columns] - block.own_effect.T @ slope[block.rows],
                epsilon * np.eye(len(block.columns)),
                seen[block.rows],
            )
            for block in network.blocks
        ]
        new_moves, rounds = network.moves(solutions), rounds + 1
        own = network.own_effect(new_moves)
        new_outputs, new_added = added + own, plant.outputs(new_moves) - own
        new_slope = cost.slope(new_outputs)
        changes = np.concatenate([new_moves - moves, new_outputs - outputs, new_added - added])
        unsettled = np.linalg.norm(new_slope - slope) / max(1.0, float(np.linalg.norm(new_slope)))
        residual = float(np.maximum(np.linalg.norm(changes), unsettled))
        if not residual > settings.tolerance or rounds >= settings.rounds:
            return Agreement(new_moves, -new_slope, rounds, residual, residual <= settings.tolerance)
        moves, outputs = new_moves, new_outputs
        added, slope = added + share * (new_added - added), slope + share * (new_slope - slope)
