"""Goal Coordination by the separable augmented Lagrangian: dependable, and slow."""

from dataclasses import replace

import numpy as np

from supervisor.arrays import Floats, dense
from supervisor.control.coordination.network import Agreement, Network
from supervisor.control.tuning import Coordination


def coordinate_by_penalty(network: Network, settings: Coordination, price: Floats) -> Agreement:
    """Block i minimises its cost + pᵀe_i + ½k·‖e_i + ρ_i‖², where e_i is its share of E = X − G·U.

        p ← p + k·E/N        ρ_i ← E/N − e_i

    A small E alone proves nothing, since a stiff penalty forces that at once: the allocations ρ must settle too.
    """
    k, blocks = 1 / (2 * settings.mu), network.blocks
    effect = dense(network.effect)
    # The outputs of blocks that cannot move take part as one more block.
    owned = [block.rows for block in blocks]
    owned += [idle] if (idle := np.setdiff1d(np.arange(len(price)), np.concatenate(owned))).size else []
    foreign = [effect[:, block.columns] * ~np.isin(np.arange(len(price)), block.rows)[:, None] for block in blocks]
    allocations, rounds = np.zeros((len(owned), len(price))), 0
    while True:
        aims, shares, solutions = -allocations - price / k, np.zeros_like(allocations), []
        for at, block in enumerate(blocks):
            seen, aim = network.outputs[block.rows].through_spring(k), aims[at, block.rows]
            seen = replace(seen, reference=seen.reference - aim, limits=seen.limits - aim)
            solutions.append(block.solve(k * foreign[at].T @ aims[at], k * foreign[at].T @ foreign[at], seen))
            shares[at] = -effect[:, block.columns] @ solutions[at].moves
        for at, rows in enumerate(owned):
            drawn = network.outputs[rows].drawn_to(aims[at, rows] - shares[at, rows], k)
            shares[at, rows] += drawn.best(np.zeros(len(rows)), drawn.reference)
        mean, rounds = shares.mean(axis=0), rounds + 1
        unsettled = np.linalg.norm(mean - shares - allocations) / (100 * settings.mu)
        price, allocations = price + k * mean, mean - shares
        residual = float(max(np.linalg.norm(shares.sum(axis=0)), unsettled))
        if not residual > settings.tolerance or rounds >= settings.rounds:
            return Agreement(network.moves(solutions), price, rounds, residual, residual <= settings.tolerance)
