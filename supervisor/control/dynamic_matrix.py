"""How planned moves change the CVs."""

import numpy as np
from scipy import sparse

from supervisor.arrays import Floats, Ints


class DynamicMatrix:
    """A[(cv, t), (mv, n)] = steps[cv, t − move_cycles[n], mv], and zero before the move.

    A CV responds to few of a large plant's MVs, so each keeps a dense strip of only its own columns.
    """

    def __init__(self, steps: Floats, move_cycles: Ints, mvs: Ints) -> None:
        """`steps` is CVs × horizon × MVs, from one cycle after the step. `mvs` is from `inputs_of`."""
        cv_count, horizon, mv_count = steps.shape
        self.width = mv_count * len(move_cycles)
        self._columns = (mvs[..., np.newaxis] * len(move_cycles) + np.arange(len(move_cycles))).reshape(cv_count, -1)
        own = np.take_along_axis(steps, mvs[:, np.newaxis], axis=2)
        strips = np.zeros((*own.shape, len(move_cycles)))
        for number, cycle in enumerate(move_cycles):
            strips[:, cycle:, :, number] = own[:, : horizon - cycle]
        self._strips = strips.reshape(cv_count, horizon, -1)

    def times(self, moves: Floats) -> Floats:
        """A·moves, as CVs × horizon."""
        return np.asarray((self._strips @ moves[self._columns][..., np.newaxis])[..., 0])

    def transposed_times(self, values: Floats) -> Floats:
        """Aᵀ·values, for values that are CVs × horizon."""
        products = values[:, np.newaxis] @ self._strips
        return np.asarray(np.bincount(self._columns.ravel(), products.ravel(), self.width), dtype=float)

    def products(self, other: "DynamicMatrix") -> Floats:
        """Each CV's share of Aᵀ·other, for `weighted_sum`."""
        return np.asarray(self._strips.transpose(0, 2, 1) @ other._strips)

    def weighted_sum(self, products: Floats, weights: Floats) -> Floats:
        total = np.zeros((self.width, self.width))
        for cv in np.flatnonzero(weights):
            total[np.ix_(self._columns[cv], self._columns[cv])] += weights[cv] * products[cv]
        return total

    def rows(self, cycles: Ints | slice = slice(None)) -> sparse.csr_array:
        """The matrix itself, at these cycles of the horizon (counted from 0) for each CV."""
        strips = self._strips[:, cycles]
        columns = np.broadcast_to(self._columns[:, np.newaxis], strips.shape)
        starts = np.arange(0, strips.size + 1, strips.shape[2])
        matrix = sparse.csr_array((strips.flatten(), columns.flatten(), starts), (len(starts) - 1, self.width))
        matrix.eliminate_zeros()
        return matrix


def inputs_of(steps: Floats) -> Ints:
    """For each CV, the MVs that it responds to, filled up with others to the same number."""
    responds = steps.any(axis=1)
    return np.sort(np.argsort(~responds, axis=1, kind="stable")[:, : max(responds.sum(axis=1).max(), 1)])
