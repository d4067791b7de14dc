"""The same problem in other engineering units, with no scales, has the same moves."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.cases import design, lags, plain, run

GAIN, LAG, DEAD_TIME = np.array([[1, 0.5], [0.8, 1]]), np.array([[5, 7], [4, 6]]), np.array([[1.5, 0], [2.2, 1]])
HORIZON, MOVES = 25, [0, 2, 5]


@pytest.fixture(scope="module")
def first_moves():
    """From the cost as the manual writes it."""
    since = np.subtract.outer(np.arange(1, HORIZON + 1), MOVES)[:, None, None] - DEAD_TIME[..., None]
    steps = GAIN[..., None] * -np.expm1(-np.maximum(since, 0) / LAG[..., None])

    def cost(moves):
        y1, y2 = (steps.reshape(HORIZON, 2, 6) @ moves).T
        beyond = 5 * np.maximum(0.9 - y1, 0) ** 2 + 30 * np.maximum(y2 - 0.1, 0) ** 2
        return (2 * (y1 - 1) ** 2 + beyond).sum() + 0.5 * moves @ moves

    def room(moves):
        positions = moves.reshape(2, 3).cumsum(axis=1).ravel()
        return np.r_[1.4 - positions, positions + 1]

    limits = {"bounds": [(-0.8, 0.8)] * 6, "constraints": {"type": "ineq", "fun": room}}
    return minimize(cost, np.zeros(6), method="SLSQP", options={"ftol": 1e-14}, **limits).x[::3]


@pytest.mark.parametrize(
    ("cv_units", "mv_units"),
    [([1, 1], [1, 1]), ([1, 1], [1e6, 1e6]), ([1e-6, 1e-6], [1, 1]), ([1e-4, 1e6], [1e6, 1e-4])],
)
def test_soft_limits_match_the_stated_cost(first_moves, cv_units, mv_units):
    gains = GAIN * np.divide.outer(cv_units, mv_units)
    data, (y1, y2) = plain(lags(gains, LAG, DEAD_TIME), horizon=HORIZON, moves=MOVES), cv_units
    data["mvs"] = {
        f"u{j}": {"limits": [-unit, 1.4 * unit], "max_move": 0.8 * unit, "move_weight": 0.5 / unit**2}
        for j, unit in enumerate(mv_units, 1)
    }
    data["cvs"] = {
        "y1": {"setpoint": y1, "weight": 2 / y1**2, "limits": [0.9 * y1, None], "limit_weight": 5 / y1**2},
        "y2": {"limits": [None, 0.1 * y2], "limit_weight": 30 / y2**2},
    }
    result = run(design(data), 20)
    assert np.array([result["u1"][0], result["u2"][0]]) / mv_units == pytest.approx(first_moves, abs=1e-5)
    assert set(result.solvers) == {"active set"}
