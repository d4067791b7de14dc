import numpy as np
import pytest

from supervisor.design.defaults import pairing
from supervisor.design.gains import condition_number
from supervisor.design.squaring import candidate_rows, choose_square
from tests.support.cases import SHELL_CVS, SHELL_MVS, design, example, lags, plain

SHELL = design(example("shell-square"))


def test_reference_condition_numbers_of_the_shell():
    candidates = candidate_rows(SHELL.model.mv_gain)
    expected = [160.04, 102.22, 95.29, 27.15, 24.33, 15.19, 94.32, 24.48]
    assert [condition_number(candidates[[0, 1, row]]) for row in range(2, 10)] == pytest.approx(expected, abs=0.005)


def test_the_shell_gets_the_papers_square_and_the_usual_pairs():
    rows = SHELL.application.controller.square.rows
    assert pairing(SHELL.application, SHELL.model, rows, 80) == dict(zip(SHELL_CVS, SHELL_MVS, strict=True))


@pytest.mark.parametrize(("limit", "rows"), [(20, [0, 1, 7]), (25, [0, 1, 6])])
def test_wrap_around_is_tried_only_above_the_limit(limit, rows):
    assert choose_square(SHELL.model.mv_gain, [0, 1], limit) == rows


def test_wrap_around_fills_a_square_with_too_few_outputs():
    assert choose_square(np.array([[0.1, 1.0, 0.2]]), [0], 50) == [0, 1, 3]


def test_wrap_around_replaces_as_many_dependent_rows_as_it_must():
    rows = choose_square(np.outer([1.0, 2, 3], [1, 1, 1]), [0, 1, 2], 50)
    assert sum(row >= 3 for row in rows) == 2


def test_surplus_setpoints_are_kept_by_priority():
    data = plain(lags([[1, 0], [0, 1], [1, 2]]), kind="square")
    assert design(data, {"y3.setpoint_rank": 1}).application.controller.square.rows == ["y3", "y1"]


def test_squaring_uses_the_scales():
    data = plain(lags([[1, 0], [0, 1], [0.1, 1000]]), kind="square")
    changes = {"y2.setpoint": None, "y3.setpoint": None, "y2.scale": 20, "y3.scale": 1000}
    assert design(data, changes).application.controller.square.rows == ["y1", "y3"]
