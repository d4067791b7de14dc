"""The terms of the move problem's cost. Each gives its share of H, and of g for the goal of one cycle."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.control.dynamic_matrix import DynamicMatrix
from supervisor.models.predictor import Outlook


@dataclass(frozen=True)
class Goal:
    """What one plan aims for, in the model's units."""

    outlook: Outlook
    measured: Bools  # the CVs that take part
    tracked: Bools  # the CVs whose error counts
    moving: Bools  # the MVs that may move
    error: Floats  # CVs × horizon: the free response less the reference
    cv_limits: Floats  # (low, high) × CVs × checked cycles: each limit less the free response
    mv_offset: Floats  # each MV's position less its target or resting value
    move_limits: Floats  # MVs × (low, high)
    travel_limits: Floats  # MVs × (low, high), from the present position


class Term(Protocol):
    def hessian(self) -> Floats: ...

    def gradient(self, goal: Goal) -> Floats: ...


@dataclass(frozen=True)
class Tracking:
    """H = BᵀQA and g = BᵀQe. B is A as far as each MV's block heeds each CV."""

    felt_effect: DynamicMatrix  # B
    products: Floats  # each CV's share of BᵀA
    weight: Floats  # for each CV

    def hessian(self) -> Floats:
        return self.felt_effect.weighted_sum(self.products, self.weight)

    def gradient(self, goal: Goal) -> Floats:
        return self.felt_effect.transposed_times(self.weight[:, np.newaxis] * goal.error)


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
    remaining: Floats  # VᵀD·1, where D holds the cycles that the position after each move counts for

    def hessian(self) -> Floats:
        return np.asarray(np.kron(self.weight, np.minimum.outer(self.remaining, self.remaining)), dtype=float)

    def gradient(self, goal: Goal) -> Floats:
        return np.asarray(((self.weight @ goal.mv_offset)[:, np.newaxis] * self.remaining).ravel())
