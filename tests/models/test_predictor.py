import numpy as np
import pytest

from tests.support.cases import design, final, plain, run

LOOP = {"y": {"u": {"gain": 5, "lag": 4, "dead_time": 1.5}, "d": {"gain": 2, "lag": 4, "dead_time": 3.5}}}


def test_bias_feedback_removes_the_offset_of_a_wrong_gain_and_an_unmeasured_step():
    events = [{"at": 0, "set": {"y.setpoint": 6}}, {"at": 50, "offset": {"y": -6}}]
    result = run(
        design(plain(LOOP, move_weight=50)), 200, plant={"model": {"y": {"u": {"gain": 6, "lag": 5}}}}, events=events
    )
    assert final(result, "y", "u") == pytest.approx([6, 2])


def test_a_perfect_model_has_no_prediction_error():
    result = run(design(plain(LOOP)), 300, events=[{"at": 0, "set": {"y.setpoint": 1}}, {"at": 9, "set": {"d": 1}}])
    assert np.abs(result.columns["cv_prediction_error"][1:]).max() < 1e-12


def test_feedforward_cancels_a_disturbance_that_is_slower_than_the_mv():
    result = run(design(plain(LOOP, move_weight=1e-9, horizon=30, moves=10)), 40, events=[{"at": 5, "set": {"d": 1}}])
    assert np.abs(result["y"]).max() < 1e-6
    assert result["u"][-1] == pytest.approx(-0.4)
