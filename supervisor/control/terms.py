"""The terms of the move problem's cost. Each gives its share of H, and of g for the goal of one cycle."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from supervisor.arrays import Bools, Floats
from supervisor.models.predictor import Outlook


@dataclass(frozen=True)
class Goal:
    """What one plan aims for, in the model's units."""

    outlook: Outlook
    measured: Bools  # the CVs that take part
    tracked: Bools  # the CVs whose error counts
    moving: Bools  # the MVs that may move
    error: Floats  # CVs × horizon: the free response less the reference
    cv_room: Floats  # (low, high) × CVs × checked cycles: how far the free response is inside each limit
    mv_offset: Floats  # each MV's position less its target or resting value
    move_limits: Floats  # MVs × (low, high)
    travel_limits: Floats  # MVs × (low, high), from the present position


class Term(Protocol):
    def hessian(self) -> Floats: ...

    def gradient(self, goal: Goal) -> Floats: ...


@dataclass(frozen=True)
class Tracking:
    """H = BᵀQA and g = BᵀQe. B is A as far as each MV's block heeds each CV."""

    effect: sparse.csr_array  # A
    felt_effect: sparse.csr_array  # B
    weight: Floats  # the diagonal of Q

    def hessian(self) -> Floats:
        rows = np.flatnonzero(self.weight)
        return np.asarray(((self.felt_effect[rows].T * self.weight[rows]) @ self.effect[rows]).toarray())

    def gradient(self, goal: Goal) -> Floats:
        return np.asarray(self.felt_effect.T @ (self.weight * goal.error.ravel()))


@dataclass(frozen=True)
class MovePenalty:
    """H = R ⊗ I."""

    weight: Floats  # MVs × MVs
    moves_per_mv: int

    def hessian(self) -> Floats:
        return np.asarray(np.kron(self.weight, np.eye(self.moves_per_mv)), dtype=float)

    def gradient(self, goal: Goal) -> Floats:
        return np.zeros(len(self.weight) * self.moves_per_mv)


@dataclass(frozen=True)
class Pull:
    """H = α ⊗ VᵀDV and g = α·offset ⊗ VᵀD·1: draws the MVs to their targets or resting values."""

    weight: Floats  # α, MVs × MVs
    held_for: Floats  # the diagonal of D: the cycles that the position after each move counts for

    def hessian(self) -> Floats:
        remaining = self._remaining()
        return np.asarray(np.kron(self.weight, np.minimum.outer(remaining, remaining)), dtype=float)

    def gradient(self, goal: Goal) -> Floats:
        return np.outer(self.weight @ goal.mv_offset, self._remaining()).ravel()

    def _remaining(self) -> Floats:
        return self.held_for[::-1].cumsum()[::-1]
