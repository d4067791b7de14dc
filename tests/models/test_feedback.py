import numpy as np
import pytest

from supervisor.design.stability import spectral_radius
from supervisor.errors import InputError
from tests.support.cases import design, final, lags, plain, run

TANK = {"level": {"u": {"gain": -0.2, "lag": 2, "dead_time": 1.5, "integrating": True}}}
INFLOW = {"model": {"level": {"inflow": {"gain": 0.1, "integrating": True}}}}


@pytest.mark.parametrize(
    "changes",
    [{}, {"controller.kind": "square"}, {"level.bias_filter": 3}, {"controller.estimator": {}}],
    ids=["bias", "square", "filtered", "kalman"],
)
def test_a_level_has_no_offset_under_an_unmeasured_change_of_inflow(changes):
    built = design(plain(TANK), {"u.move_weight": None} | changes)
    result = run(built, 500, plant=INFLOW, events=[{"at": 5, "set": {"inflow": 1}}])
    assert np.abs(result["level"]).max() > 0.1
    assert final(result, "level", "u") == pytest.approx([0, 0.5], abs=1e-6)


def test_the_targets_balance_a_level_before_they_make_money():
    model = {"level": {"u1": {"gain": 0.1, "integrating": True}, "u2": {"gain": -0.2, "integrating": True}}}
    changes = {"u1.cost": -1, "u1.limits": [-5, 5], "u2.limits": [-1, 1], "level.setpoint": 3}
    result = run(design(plain(model, kind="square"), changes), 400)
    assert final(result, "level", "u1", "u2") == pytest.approx([3, 2, 1], abs=1e-5)


def test_the_bias_filter_takes_up_a_step_with_its_time_constant():
    built = design(plain(lags([[1]])), {"y1.bias_filter": 4})
    errors = run(built, 12, events=[{"at": 2, "offset": {"y1": 1}}]).columns["cv_prediction_error"][2:, 0]
    assert errors == pytest.approx(np.exp(-np.arange(11) / 4))


def test_the_kalman_gain_for_output_steps_is_the_scalar_riccati_solution():
    """P² = 10·(P + 0.1) gives M = P/(P + 0.1) = 0.9902."""
    built = design(plain(lags([[1]]), estimator={"output": 10, "input": 0, "noise": 0.1}))
    correction = built.predictor.feedback.correction(np.array([True])).toarray().ravel()
    assert correction == pytest.approx([0.9902, 0, 0], abs=1e-4)


def unstable(**matrices):
    """dx/dt = 0.1·x + u."""
    state_space = {"inputs": ["u1"], "outputs": ["y1"], "a": [[0.1]], "b": [[1]], "c": [[1]]} | matrices
    return plain(lags([[1]])) | {"model": {}, "state_space": state_space}


@pytest.mark.parametrize("matrices", [{}, {"a": [[np.exp(0.05)]], "b": [[10 * np.expm1(0.05)]], "every": 0.5}])
def test_an_unstable_plant_is_held_without_offset(matrices):
    built = design(unstable(dead_time=1, **matrices), {"y1.setpoint": 2})
    result = run(built, 200, events=[{"at": 50, "offset": {"y1": 1}}])
    assert spectral_radius(built) < 1
    assert final(result, "y1", "u1") == pytest.approx([2, -0.1], abs=1e-6)


def test_losing_the_only_measurement_of_an_unstable_mode_is_unstable():
    assert spectral_radius(design(unstable()), live_cvs=np.array([False])) == pytest.approx(np.exp(0.1))


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"b": [[1, 2]]}, "b must have 1 rows"),
        ({"every": 0.3}, "multiples of `every`"),
        ({"a": [[5]]}, "shorten the interval"),
        ({"a": [[0, 1], [0, 0]], "b": [[0], [1]], "c": [[1, 0]]}, "integrates twice"),
        ({"outputs": ["y2"]}, "'y2' is not a CV"),
    ],
)
def test_bad_matrices(matrices, message):
    with pytest.raises(InputError, match=message):
        design(unstable(**matrices))
