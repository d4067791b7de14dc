"""With a true model, a what-if must equal running the plant again with the other settings."""

import numpy as np
import pytest

from supervisor.errors import InputError
from supervisor.runtime.what_if import what_if
from tests.support.cases import MARLIN_AT_REST, design, example, lags, marlin, plain, run
from tests.support.recordings import replayed

UPSETS = [
    {"at": 60, "set": {"upper_duty": 0.5}},
    {"at": 100, "offset": {"side_end_point": 0.2}},
    {"at": 150, "set": {"top_end_point.setpoint": 0.1}},
]


@pytest.fixture(scope="module")
def cycles():
    return replayed(design(example("shell-square")), 300, events=UPSETS)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"bottoms_temperature.limits": [-0.3, None]},
        {"top_draw.move_weight": 200, "side_end_point.setpoint": -0.1},
        {"side_draw.enabled": False},
    ],
)
def test_it_equals_a_second_run_of_the_plant(cycles, changes):
    again = run(design(example("shell-square")), 300, events=[{"at": 50, "set": changes}] * bool(changes) + UPSETS)
    variables = what_if(cycles[10:], changes).variables()
    for each in variables:
        assert each["what_if"] == pytest.approx(again[each["name"]][10:], abs=1e-6), each["name"]
    assert (variables[0]["largest_difference"] > 0.01) == bool(changes)


def test_transforms_are_followed():
    data = plain(lags([[0.8]]), kind="central", horizon=20, moves=3)
    data["cvs"]["y1"] |= {"setpoint": 2, "transform": "log", "range": [0.1, 50]}
    comparison = what_if(replayed(design(data), 30, initial={"y1": 1}), {"y1.setpoint": 5})
    again = run(design(data, {"y1.setpoint": 5}), 30, initial={"y1": 1})
    assert comparison.what_if == pytest.approx(np.column_stack([again["u1"], again["y1"]]), abs=1e-8)


def test_a_number_can_stand_in_for_an_operator_entry():
    data = plain(lags([[2.0]]), kind="central", horizon=20, moves=3)
    data["cvs"]["y1"]["setpoint"] = {"tag": "SP", "within": [-5, 5]}
    assert what_if(replayed(design(data), 60), {"y1.setpoint": 3}).what_if[-1] == pytest.approx([1.5, 3], abs=1e-6)


def test_unstable_settings_are_tried_with_a_warning():
    """The Marlin column's negative pairing is stable at a move weight of 0.3, and not at 0.4."""
    weights = [dict.fromkeys(["reflux.move_weight", "boilup.move_weight"], weight) for weight in (0.3, 0.4)]
    cycles = replayed(marlin(negative=True, changes=weights[0]), 10, initial=MARLIN_AT_REST)
    assert "unstable" in what_if(cycles, weights[1]).warnings[0]


def test_wiring_cannot_be_tried(cycles):
    with pytest.raises(InputError, match="interval: cannot be tried on a recording"):
        what_if(cycles, {"interval": 1})
