"""A linear loop's move is the sum of the moves that each cause makes in a run of its own."""

import numpy as np
import pytest

from supervisor.console.reasons.causes import CAUSES, split_moves
from tests.support.cases import design, example, lags, plain
from tests.support.recordings import replayed

EVENTS = {
    "settings": {"at": 2, "set": {"y1.setpoint": 1.0}},
    "disturbance": {"at": 4, "set": {"d": 0.7}},
    "prediction_error": {"at": 5, "offset": {"y2": -0.4}},
}


def two_by_two():
    model = {cv: row | {"d": {"gain": 1, "lag": 3}} for cv, row in lags([[1, 0.4], [-0.3, 2]], 6, 1.5).items()}
    return design(plain(model, move_weight=5, kind="central", horizon=30, moves=4))


def parts(cycles):
    return {cause: np.array([mv[cause] for mv in split_moves(cycles)["moves"]]) for cause in CAUSES}


@pytest.mark.parametrize("cycle", [5, 6, 12])
def test_each_part_is_the_move_that_its_cause_makes_alone(cycle):
    found = parts(replayed(two_by_two(), cycle, events=list(EVENTS.values())))
    for cause, event in EVENTS.items():
        alone = replayed(two_by_two(), cycle, events=[event])[-1].moves
        assert np.abs(alone).max() > 1e-3
        assert found[cause] == pytest.approx(alone, abs=1e-9)
    assert found["earlier"] == pytest.approx([0, 0], abs=1e-9)


def test_what_came_before_the_period_is_already_under_way():
    cycles = replayed(two_by_two(), 8, events=[EVENTS["settings"]])
    assert parts(cycles[3:])["earlier"] == pytest.approx(cycles[-1].moves, abs=1e-9)


def test_with_limits_and_a_true_model_a_feedforward_move_owes_nothing_to_feedback():
    events = [{"at": 50, "set": {"intermediate_duty": 0.5, "upper_duty": 0.5}}]
    found = parts(replayed(design(example("shell-square")), 70, events=events))
    assert np.abs(found["disturbance"]).max() > 0.01
    assert np.abs([found["prediction_error"], found["settings"]]).max() < 1e-6


def test_it_looks_back_no_further_than_a_change_of_tuning():
    cycles = replayed(two_by_two(), 10, events=[{"at": 7, "set": {"u1.move_weight": 9}}])
    assert split_moves(cycles)["cycles"] == 3
