"""Cuts one formulation of the move problem into a network of blocks."""

import numpy as np
from scipy import sparse

from supervisor.arrays import Ints
from supervisor.control.coordination.network import LocalProblem, Network, OutputCost
from supervisor.control.formulation import Formulation
from supervisor.control.problem import Curvature, MoveProblem, SoftLimits
from supervisor.control.terms import Goal
from supervisor.control.tuning import Coordination, Tuning

_LARGEST_DENSE = 1_000_000


class Partition:
    """What stays the same while the same variables take part."""

    def __init__(self, formulation: Formulation, tuning: Tuning, settings: Coordination) -> None:
        self._formulation, self._tuning, self._settings = formulation, tuning, settings
        self._scale = np.repeat(tuning.cv_scale, tuning.horizon)
        self._effect = (formulation.effect() * (1 / self._scale[:, np.newaxis])).tocsr()
        self._hessian = formulation.own_hessian()
        mv_of_column, cv_of_row = (
            formulation.columns // len(tuning.move_cycles),
            np.arange(len(self._scale)) // tuning.horizon,
        )
        self._blocks = [
            (np.isin(cv_of_row, block.cvs), columns, Curvature(self._hessian[np.ix_(columns, columns)]))
            for block in tuning.blocks
            if (columns := np.flatnonzero(np.isin(mv_of_column, block.mvs))).size
        ]

    def network(self, goal: Goal, every_row: bool) -> tuple[Network, Ints]:
        """The network, and which of the CVs × horizon its rows are: those that have a cost and can be moved."""
        outputs = self._output_cost(goal)
        costly = (outputs.weight > 0) | np.isfinite(outputs.limits).any(axis=0)
        rows = np.flatnonzero(every_row | (costly & (np.diff(self._effect.indptr) > 0)))
        effect = self._effect[rows]
        effect = effect.toarray() if np.prod(effect.shape) <= _LARGEST_DENSE else effect
        gradient, (move_bounds, travel_bounds) = self._formulation.own_gradient(goal), self._formulation.bounds(goal)
        blocks = []
        for owned, columns, curvature in self._blocks:
            own_rows, nothing = np.flatnonzero(owned[rows]), np.zeros((0, len(columns)))
            own_effect = effect[own_rows][:, columns]
            moves = MoveProblem(
                curvature,
                gradient[columns],
                move_bounds[:, columns],
                travel_bounds[:, columns],
                SoftLimits(nothing, nothing, np.zeros(0), np.zeros(0)),
                len(self._tuning.move_cycles),
                symmetric=True,
            )
            dense = own_effect.toarray() if sparse.issparse(own_effect) else own_effect
            blocks.append(LocalProblem(own_rows, columns, dense, moves))
        return Network(blocks, outputs[rows], effect), rows

    def _output_cost(self, goal: Goal) -> OutputCost:
        tuning, scale = self._tuning, self._scale
        room, price = np.full((2, *goal.error.shape), np.inf), np.zeros((2, *goal.error.shape))
        room[..., tuning.limit_cycles - 1] = goal.cv_room
        price[..., tuning.limit_cycles - 1] = np.inf if self._settings.hard_limits else tuning.limit_price
        weight, limits = self._formulation.tracking.weight * scale**2, room.reshape(2, -1) / scale * [[-1], [1]]
        return OutputCost(weight, -goal.error.ravel() / scale, limits, price.reshape(2, -1) * scale**2)
