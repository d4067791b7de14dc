"""A linear program with several objectives, each of which only breaks the ties of those before it."""

from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from supervisor.arrays import Floats

_ZERO_PRICE = 1e-9


class RankedProgram:
    """low ≤ [x; rows·x] ≤ high. The rows are fixed; the bounds and objectives change."""

    def __init__(self, rows: sparse.csr_array) -> None:
        row_count, self._width = rows.shape
        self._columns, self._rows = np.arange(self._width, dtype=np.int32), np.arange(row_count, dtype=np.int32)
        self._matrix = rows

    def solve(self, low: Floats, high: Floats, objectives: Iterable[Floats]) -> Floats | None:
        """The best x, or None if not even the first objective could be solved.

        After each objective, whatever has a shadow price is fixed at its bound. That leaves exactly the optimal
        face, with no tolerance for later objectives to eat into.
        """
        low, high, width, rows = low.copy(), high.copy(), self._width, self._matrix
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("solver", "simplex")
        highs.setOptionValue("simplex_iteration_limit", 100_000)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.addVars(width, low[:width], high[:width])
        highs.addRows(len(self._rows), low[width:], high[width:], rows.nnz, rows.indptr, rows.indices, rows.data)
        best = None
        for objective in objectives:
            if not objective.any():
                continue
            highs.changeColsCost(width, self._columns, objective / np.abs(objective).max())
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            solution = highs.getSolution()
            best = np.array(solution.col_value)
            values = np.concatenate([best, solution.row_value]).clip(low, high)
            priced = np.abs(np.concatenate([solution.col_dual, solution.row_dual])) > _ZERO_PRICE
            low[priced] = high[priced] = values[priced]
            highs.changeColsBounds(width, self._columns, low[:width], high[:width])
            highs.changeRowsBounds(len(self._rows), self._rows, low[width:], high[width:])
        return best
