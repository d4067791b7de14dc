"""Chooses the rows of a square controller, and pairs each with an MV.

Rows are numbered through the CVs and on through the MVs: an MV's row is the unit row of wrap-around.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy  # loads its slow `optimize` only when that is used

from supervisor.arrays import Floats, Ints
from supervisor.design.gains import condition_number

MOST_SQUARES = 5000  # that are tried in full


def candidate_rows(scaled_gain: Floats) -> Floats:
    return np.vstack([scaled_gain, np.eye(scaled_gain.shape[1])])


def choose_square(scaled_gain: Floats, with_setpoints: Sequence[int], condition_limit: float) -> list[int]:
    """`with_setpoints` is in order of priority. Each further row is the one that keeps the condition number least."""
    cv_count, size = scaled_gain.shape
    candidates = candidate_rows(scaled_gain)
    rows = list(with_setpoints[:size])
    for pool in (range(cv_count), range(cv_count, len(candidates))):
        while len(rows) < size and (unused := [row for row in pool if row not in rows]):
            rows.append(min(unused, key=lambda row: _badness(candidates[[*rows, row]])))
    # A row with a setpoint is given up only if wrapping the others is not enough.
    for kept in (with_setpoints, []):
        while condition_number(candidates[rows]) > condition_limit:
            if (better := _best_wrap(candidates, rows, kept)) is None:
                break
            rows = better
    return rows


def other_squares(scaled_gain: Floats, rows: Sequence[int], kept: Sequence[int]) -> tuple[list[list[int]], bool]:
    """The squares that hold the rows `kept`, and whether that is all of them.

    If there are too many, those that are one exchange from `rows` and enlarge its determinant most.
    """
    candidates, size = candidate_rows(scaled_gain), scaled_gain.shape[1]
    free = [row for row in range(len(candidates)) if row not in kept]
    if math.comb(len(free), size - len(kept)) <= MOST_SQUARES:
        return [sorted([*kept, *more]) for more in combinations(free, size - len(kept))], True
    # Cramer's rule: putting row r in place p multiplies the determinant by (r·M⁻¹)[p].
    growth = np.abs(candidates @ np.linalg.pinv(candidates[list(rows)]))
    exchanges = [(row, at) for row in free if row not in rows for at in range(size) if rows[at] not in kept]
    likely = sorted(exchanges, key=lambda exchange: -growth[exchange])[: MOST_SQUARES // 10]
    return [sorted(rows), *(sorted([*rows[:at], row, *rows[at + 1 :]]) for row, at in likely)], False


def _badness(matrix: Floats) -> tuple[int, float]:
    """Among singular matrices, the one with the higher rank is nearer to being usable."""
    condition = condition_number(matrix)
    return (len(matrix) - int(np.linalg.matrix_rank(matrix, rtol=1e-12)) if np.isinf(condition) else 0), condition


def _best_wrap(candidates: Floats, rows: list[int], kept: Sequence[int]) -> list[int] | None:
    """The best square with one CV replaced by an MV, if it beats the present one."""
    size = len(rows)
    cv_count = len(candidates) - size
    # Only the rows and MVs that make up the weakest direction can mend it; a large plant tries just the leading ones.
    left, _, right = np.linalg.svd(candidates[rows])
    places = [at for at in np.argsort(-np.abs(left[:, -1]), kind="stable") if rows[at] < cv_count]
    wraps = [cv_count + int(mv) for mv in np.argsort(-np.abs(right[-1]), kind="stable") if cv_count + mv not in rows]
    tried = size if size <= 12 else 4
    trials = [
        [*rows[:at], wrap, *rows[at + 1 :]]
        for at in [at for at in places if rows[at] not in kept][:tried]
        for wrap in wraps[:tried]
    ]
    best = min([rows, *trials], key=lambda trial: _badness(candidates[trial]))
    return None if best is rows else best


def pair(scaled_gain: Floats, response_cycles: Floats, rows: Sequence[int]) -> Ints:
    """The MV of each row: the assignment with the largest product of gain over response time."""
    strength = np.vstack([np.abs(scaled_gain) / response_cycles, 1e30 * np.eye(scaled_gain.shape[1])])[list(rows)]
    return np.asarray(scipy.optimize.linear_sum_assignment(-np.log(strength + 1e-300))[1])


def cycles_to_reach(steps: Floats, share: float) -> Floats:
    """CVs × MVs: the first cycle at which each step response reaches this share of its peak."""
    size = np.abs(steps)
    return np.asarray((size >= share * size.max(axis=1, keepdims=True)).argmax(axis=1) + 1.0)
