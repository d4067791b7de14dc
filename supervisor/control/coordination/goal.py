"""Goal Coordination: a price on each predicted output, found by Newton's method with a line search."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from supervisor.arrays import Floats, dense
from supervisor.control.coordination.network import Agreement, Network, OutputCost
from supervisor.control.problem import Solution
from supervisor.control.tuning import Coordination

_HARD_PRICE = 1e7  # times the largest weight
_MOST_PIECES = 100


@dataclass(frozen=True)
class _Round:
    """The blocks' answers to one price."""

    price: Floats
    solutions: list[Solution]
    effect: Floats  # G·U
    residual: Floats  # E = X − G·U, the gradient of the dual value
    value: float  # φ


def coordinate_by_price(network: Network, settings: Coordination, price: Floats) -> Agreement:
    """p ← p + t·d. Full Newton steps can jump between active sets for ever, so t shrinks until φ rises enough."""
    # Last cycle's price may be for a limit that has gone, and nothing would then bound the output.
    price = np.where(np.isfinite(network.outputs.best(price, 0 * price)), price, 0.0)
    now, rounds, t = _ask(network, price), 1, 1.0
    while np.linalg.norm(now.residual) > settings.tolerance and rounds < settings.rounds:
        direction = _newton_price(network, now) - now.price
        wanted = network.outputs.best(now.price + 1e-9 * direction, now.effect)
        slope, t = (wanted - now.effect) @ direction, min(1.0, 4 * t)
        while rounds < settings.rounds:
            trial, rounds = _ask(network, now.price + t * direction), rounds + 1
            # The second test keeps rounding in φ from rejecting good steps near the optimum.
            done, rising = np.linalg.norm(trial.residual) <= settings.tolerance, trial.residual @ direction >= 0
            if done or rising or trial.value >= now.value + 1e-4 * t * slope:
                now = trial
                break
            t = float(np.clip(slope * t**2 / (2 * (now.value + slope * t - trial.value)), 0.1 * t, 0.5 * t))
    residual = float(np.linalg.norm(now.residual))
    return Agreement(network.moves(now.solutions), now.price, rounds, residual, residual <= settings.tolerance)


def _ask(network: Network, price: Floats) -> _Round:
    """Each block minimises its own cost plus pᵀ(X_i − G_•i·U_i), which splits into its moves and its outputs."""
    paid = network.effect.T @ price
    solutions = [block.solve(-paid[block.columns]) for block in network.blocks]
    effect = network.effect @ network.moves(solutions)
    outputs = network.outputs.best(price, effect)
    value = network.outputs.value(outputs) + price @ (outputs - effect)
    for block, solution in zip(network.blocks, solutions, strict=True):
        value += solution.moves @ (block.moves.structure.curvature.matrix @ solution.moves / 2 + block.moves.gradient)
    return _Round(price, solutions, effect, outputs - effect, float(value))


def _newton_price(network: Network, now: _Round) -> Floats:
    """The price at which E would vanish if the blocks' moves kept their present sensitivity, dU/dp = T·Tᵀ·Gᵀ.

    That is −slope(X) at the z that minimises outputs(X) + pᵀG·T·z + ½‖z‖², with X = G·U + G·T·z. While no output
    crosses a limit it is p + M⁻¹E. Following the crossings too saves most rounds, and admits outputs with no weight.
    """
    G, cost = network.effect, _softened(network.outputs, now)
    gives = [block.give(solution) for block, solution in zip(network.blocks, now.solutions, strict=True)]
    T = np.zeros((G.shape[1], sum(give.shape[1] for give in gives)))
    start = 0
    for block, give in zip(network.blocks, gives, strict=True):
        T[block.columns, start : (start := start + give.shape[1])] = give
    z, X = np.zeros(T.shape[1]), now.effect
    for _ in range(_MOST_PIECES):
        stiffness = cost.stiffness(X)
        hessian = np.eye(len(z)) + T.T @ dense((G.T * stiffness) @ G) @ T
        dz = -np.linalg.solve(hessian, z + T.T @ (G.T @ (cost.slope(X) + now.price)))
        dX = G @ (T @ dz)
        if np.array_equal(cost.stiffness(X + dX), stiffness):
            return -cost.slope(X + dX)
        t = _best_step(cost, X, dX, z @ dz + now.price @ dX, float(dz @ dz))
        z, X = z + t * dz, X + t * dX
    return -cost.slope(X)


def _best_step(cost: OutputCost, X: Floats, dX: Floats, linear: float, quadratic: float) -> float:
    """The t in [0, 1] that minimises outputs(X + t·dX) + linear·t + ½·quadratic·t²."""

    def slope(t: float) -> float:
        return float(cost.slope(X + t * dX) @ dX + linear + quadratic * t)

    return float(brentq(slope, 0, 1)) if slope(0) < 0 < slope(1) else 1.0


def _softened(cost: OutputCost, now: _Round) -> OutputCost:
    """Hard limits as very stiff ones, moved inward by what the present price would press them out."""
    if not (hard := np.isinf(cost.limit_price)).any():
        return cost
    stiff = _HARD_PRICE * (cost.weight.max() or 1.0)
    pressure = now.price + cost.slope(now.effect + now.residual)
    shift = np.array([np.maximum(pressure, 0), np.minimum(pressure, 0)]) / stiff
    return replace(cost, limits=cost.limits + shift * hard, limit_price=np.where(hard, stiff, cost.limit_price))
