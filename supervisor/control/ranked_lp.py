"""A linear program with several objectives, each of which only breaks the ties of those before it."""

from collections.abc import Iterable
from typing import Any, cast

import highspy
import numpy as np
from scipy import sparse

from supervisor.arrays import Floats, Ints

_ZERO_PRICE = 1e-9


_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_iteration_limit": 100_000,
    "simplex_scale_strategy": 0,  # the caller has chosen good units
    "dual_feasibility_tolerance": 1e-10,
    "primal_feasibility_tolerance": 1e-10,
}


class RankedProgram:
    """low ≤ [x; rows·x] ≤ high. The rows are fixed; the bounds and objectives change.

    The caller keeps the basis to start from, so that no solve depends on an earlier one, even in its rounding.
    """

    def __init__(self, rows: sparse.csr_array) -> None:
        row_count, self._width = rows.shape
        self._columns, self._rows = np.arange(self._width, dtype=np.int32), np.arange(row_count, dtype=np.int32)
        self._highs = cast(Any, highspy).Highs()  # its stubs lack the array forms of these calls
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(self._width, *np.zeros((2, self._width)))
        self._highs.addRows(row_count, *np.zeros((2, row_count)), rows.nnz, rows.indptr, rows.indices, rows.data)

    def solve(
        self, low: Floats, high: Floats, objectives: Iterable[Floats], basis: Floats | None
    ) -> tuple[Floats | None, Floats]:
        """The best x, or None if not even the first objective could be solved; and the basis for the next time.

        After each objective, whatever has a shadow price is fixed at its bound. That leaves exactly the optimal
        face, with no tolerance for later objectives to eat into.
        """
        low, high, width, highs, best = low.copy(), high.copy(), self._width, self._highs, None
        self._start_from(basis)
        basic = self._rows + width  # the rows alone are always a basis, should nothing be solved
        for objective in objectives:
            if not (objective := objective * (low[:width] < high[:width])).any():
                continue
            highs.changeColsBounds(width, self._columns, low[:width], high[:width])
            highs.changeRowsBounds(len(self._rows), self._rows, low[width:], high[width:])
            highs.changeColsCost(width, self._columns, objective / np.abs(objective).max())
            if not self._run():
                break
            solution = highs.getSolution()
            values = np.array(solution.col_value + solution.row_value)
            priced = np.abs(solution.col_dual + solution.row_dual) > _ZERO_PRICE
            low[priced] = high[priced] = values.clip(low, high)[priced]
            best, basic = values[:width], self._basic()
            # With only the basis free, the optimal face is one point, and the other objectives have nothing to decide.
            if np.count_nonzero(low < high) == np.count_nonzero(low[basic] < high[basic]):
                break
        return best, basic.astype(float)

    def _basic(self) -> Ints:
        """Places in [x; rows·x]."""
        basic = self._highs.getBasicVariables()[1]
        return np.asarray(np.where(basic >= 0, basic, self._width - 1 - basic))

    def _start_from(self, basic: Floats | None) -> None:
        self._highs.clearSolver()
        if basic is not None:
            statuses = np.full(self._width + len(self._rows), highspy.HighsBasisStatus.kLower)
            statuses[basic.astype(int)] = highspy.HighsBasisStatus.kBasic
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = statuses[: self._width].tolist(), statuses[self._width :].tolist()
            basis.alien = False  # it is known to be a basis, which saves a factorisation
            self._highs.setBasis(basis)

    def _run(self) -> bool:
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return True
            self._highs.clearSolver()  # and try once more from nothing
        return False
