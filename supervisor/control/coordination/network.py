"""The plant-wide problem, cut into blocks.

    minimise Σ_i [ outputs_i(X_i) + moves_i(U_i) ]    subject to    X = G·U

X is the change of the predicted CVs, in scaled units. Costs are half of Mohseni's, and so are the prices.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from supervisor.arrays import Floats, Ints, Matrix, dense
from supervisor.control.problem import Curvature, MoveProblem, Solution, Structure
from supervisor.control.solvers.chain import NO_MOVE, solve


class LocalFailureError(Exception):
    """No solver found a block's moves."""


@dataclass(frozen=True)
class OutputCost:
    """½·weight·(X − reference)² + ½·limit_price·violation², for each row. An infinite price is a hard limit."""

    weight: Floats
    reference: Floats
    limits: Floats  # (low, high) × rows
    limit_price: Floats  # (low, high) × rows

    def __getitem__(self, rows: Ints) -> "OutputCost":
        return OutputCost(self.weight[rows], self.reference[rows], self.limits[:, rows], self.limit_price[:, rows])

    def value(self, X: Floats) -> float:
        return float(self.weight @ (X - self.reference) ** 2 + self._push(X) @ (X - X.clip(*self.limits))) / 2

    def slope(self, X: Floats) -> Floats:
        return np.asarray(self.weight * (X - self.reference) + self._push(X))

    @property
    def distance(self) -> float:
        """The furthest that any row starts from its reference, or outside its limits."""
        return float(np.max([np.abs(self.reference), self.limits[0], -self.limits[1]], initial=0.0))

    def stiffness(self, X: Floats) -> Floats:
        return self.weight + self._price_at(X)

    def best(self, price: Floats, preferred: Floats) -> Floats:
        """The X that minimises this plus priceᵀX. With no weight and no price, it is as `preferred` as it may be."""
        with np.errstate(all="ignore"):
            free = np.where((self.weight == 0) & (price == 0), preferred, self.reference - price / self.weight)
            inside = free.clip(*self.limits)
            unmet = -price - self.weight * (inside - self.reference)
            return np.where(inside == free, free, inside + unmet / self.stiffness(free))

    def drawn_to(self, point: Floats, stiffness: Floats | float) -> "OutputCost":
        """This plus ½·stiffness·(X − point)², but for a constant."""
        weight = self.weight + stiffness
        shift = stiffness * (point - self.reference) / np.maximum(weight, 1e-300)
        return replace(self, weight=weight, reference=self.reference + shift)

    def through_spring(self, stiffness: float) -> "OutputCost":
        """As a function of s, the least of this plus ½·stiffness·(X − s)²: the same form, with wider limits."""
        weight, share = self.weight, stiffness / (self.weight + stiffness)
        limits = self.reference + (self.limits - self.reference) / share
        with np.errstate(divide="ignore"):
            limit_price = share**2 / (1 / self.limit_price + 1 / (weight + stiffness))
        return OutputCost(weight * share, self.reference, limits, limit_price)

    def _price_at(self, X: Floats) -> Floats:
        (low, high), (low_price, high_price) = self.limits, self.limit_price
        return np.where(low > X, low_price, np.where(high < X, high_price, 0.0))

    def _push(self, X: Floats) -> Floats:
        return np.asarray(self._price_at(X) * (X - X.clip(*self.limits)))


@dataclass(frozen=True)
class LocalProblem:
    """One block: its own rows of X, its own entries of U, and the cost and hard limits of those moves."""

    rows: Ints
    columns: Ints
    own_effect: Floats  # G_ii
    moves: MoveProblem

    def solve(self, linear: Floats, hessian: Floats | float = 0.0, outputs: OutputCost | None = None) -> Solution:
        """Minimises moves(U) + linearᵀU + ½Uᵀ·hessian·U + outputs(G_ii·U)."""
        own, G = self.moves, self.own_effect
        problem = MoveProblem(own.structure, own.gradient + linear, own.bounds, own.give)
        if outputs is not None:
            limited = np.isfinite(outputs.limits).any(axis=0)
            curvature = Curvature(own.structure.curvature.matrix + (G.T * outputs.weight) @ G + hessian)
            problem = MoveProblem(
                Structure(curvature, own.structure.moves_per_mv, G[limited]),
                problem.gradient - G.T @ (outputs.weight * outputs.reference),
                np.hstack([own.bounds, outputs.limits[:, limited]]),
                np.hstack([own.give, 1 / outputs.limit_price[:, limited]]),
            )
        # OSQP may take a thousand times as long, in every round. The planner's fallback is the better second try.
        answer = solve(problem, ["daqp", "active set"])
        if answer.solver == NO_MOVE:
            raise LocalFailureError("a block found no moves")
        return answer.solution

    def give(self, solution: Solution) -> Floats:
        """T, such that −dU/dlinear = T·Tᵀ = N·(NᵀHN)⁻¹·Nᵀ, where N spans the moves that no binding limit holds."""
        structure = self.moves.structure
        binding = dense(structure.rows[np.flatnonzero(np.asarray(solution.multipliers))])
        N = null_space(binding) if len(binding) else np.eye(structure.size)
        root = np.linalg.cholesky(N.T @ structure.curvature.matrix @ N)
        return np.asarray(np.linalg.solve(root, N.T).T)


@dataclass(frozen=True)
class Network:
    blocks: list[LocalProblem]  # those that can move
    outputs: OutputCost
    effect: Matrix  # G

    def moves(self, solutions: list[Solution]) -> Floats:
        """U, from each block's solution."""
        moves = np.zeros(self.effect.shape[1])
        for block, solution in zip(self.blocks, solutions, strict=True):
            moves[block.columns] = solution.moves
        return moves

    def own_effect(self, moves: Floats) -> Floats:
        """Each block's G_ii·U_i."""
        outputs = np.zeros(self.effect.shape[0])
        for block in self.blocks:
            outputs[block.rows] = block.own_effect @ moves[block.columns]
        return outputs


@dataclass(frozen=True)
class Agreement:
    """Where the rounds ended. The moves may be used only if they `converged`."""

    moves: Floats
    price: Floats
    rounds: int
    residual: float
    converged: bool
