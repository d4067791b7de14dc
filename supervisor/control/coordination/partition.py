"""Cuts one formulation of the move problem into a network of blocks."""

from functools import lru_cache, partial

import numpy as np

from supervisor.arrays import Bools, Floats, Ints, Matrix, dense, quick
from supervisor.control.coordination.network import LocalProblem, Network, OutputCost
from supervisor.control.formulation import Formulation
from supervisor.control.problem import Curvature, MoveProblem, Structure
from supervisor.control.terms import Goal
from supervisor.control.tuning import Coordination, Tuning


class Partition:
    """What stays the same while the same variables take part."""

    def __init__(self, formulation: Formulation, tuning: Tuning, settings: Coordination) -> None:
        self._formulation, self._tuning, self._settings = formulation, tuning, settings
        self._scale = np.repeat(tuning.cv_scale, tuning.horizon)
        self._effect = (formulation.effect() * (1 / self._scale[:, np.newaxis])).tocsr()
        hessian, count = formulation.own_hessian(), len(tuning.move_cycles)
        self._blocks = []
        for block in tuning.blocks:
            if (columns := np.flatnonzero(np.isin(formulation.columns // count, block.mvs))).size:
                structure = Structure(Curvature(hessian[np.ix_(columns, columns)]), count, np.zeros((0, len(columns))))
                self._blocks.append(
                    (np.isin(np.arange(len(self._scale)) // tuning.horizon, block.cvs), columns, structure)
                )
        self._cut = lru_cache(maxsize=1)(partial(_effects_on, self._effect, self._blocks))

    def network(self, goal: Goal, every_row: bool) -> tuple[Network, Ints]:
        """The network, and which of the CVs × horizon its rows are: those that have a cost and can be moved."""
        outputs = self._output_cost(goal)
        costly = (outputs.weight > 0) | np.isfinite(outputs.limits).any(axis=0)
        rows = np.flatnonzero(every_row | (costly & (np.diff(self._effect.indptr) > 0)))
        effect, own_effects = self._cut(rows.tobytes())
        gradient, bounds = self._formulation.own_gradient(goal), self._formulation.mv_bounds(goal)
        blocks = []
        for (owned, columns, structure), own_effect in zip(self._blocks, own_effects, strict=True):
            own_bounds = bounds[:, np.concatenate([columns, columns + len(gradient)])]
            moves = MoveProblem(structure, gradient[columns], own_bounds, np.zeros_like(own_bounds))
            blocks.append(LocalProblem(np.flatnonzero(owned[rows]), columns, own_effect, moves))
        return Network(blocks, outputs[rows], effect), rows

    def _output_cost(self, goal: Goal) -> OutputCost:
        tuning, scale = self._tuning, self._scale
        limits = np.multiply.outer([-np.inf, np.inf], np.ones(goal.error.shape))
        price = np.zeros_like(limits)
        limits[..., tuning.limit_cycles - 1] = goal.cv_limits
        price[..., tuning.limit_cycles - 1] = np.inf if self._settings.hard_limits else tuning.limit_price
        weight = np.repeat(self._formulation.tracking.weight, tuning.horizon) * scale**2
        return OutputCost(
            weight, -goal.error.ravel() / scale, limits.reshape(2, -1) / scale, price.reshape(2, -1) * scale**2
        )


def _effects_on(
    whole: Matrix, blocks: list[tuple[Bools, Ints, Structure]], packed_rows: bytes
) -> tuple[Matrix, list[Floats]]:
    """G on these rows, and each block's G_ii."""
    rows = np.frombuffer(packed_rows, dtype=int)
    effect = whole[rows]
    return quick(effect), [dense(effect[np.flatnonzero(owned[rows])][:, columns]) for owned, columns, _ in blocks]
