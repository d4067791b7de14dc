"""Olvera (2009). Tables are the thesis's own; the other figures are reference values from an independent program."""

from dataclasses import replace

import pytest

from supervisor.application.scenario import Scenario
from supervisor.runtime import cycle
from supervisor.runtime.virtual_plant import VirtualPlant
from tests.support.cases import MARLIN_AT_REST, SHELL_CVS, SHELL_MVS, final, heater, marlin, run, shell

UPSET = [{"at": 0, "set": {"intermediate_duty": -0.5, "upper_duty": 0.5}}]


def assert_printed(values, printed):
    """Equal to the digits that are shown."""
    for value, text in zip(values, printed.split(), strict=True):
        assert value == pytest.approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(
    ("kind", "method", "printed"),
    [
        ("central", "auto", "0.9873 0.0114 9.50 14.51"),
        ("block", "exact", "0.9866 0.0100 9.50 14.52"),
        ("block", "heuristic", "0.9866 0.0100 9.50 14.52"),
    ],
)
def test_table_5_5(kind, method, printed):
    column = marlin(kind, changes={"reflux.limits": [0, 9.5], "controller.method": method})
    assert_printed(final(run(column, 1000, initial=MARLIN_AT_REST), "top", "bottom", "reflux", "boilup"), printed)


@pytest.mark.parametrize(
    ("kind", "printed"), [("central", "0.988 0.02115 9.15 14.1"), ("block", "0.987 0.0200 9.14 14.1")]
)
def test_table_5_6(kind, printed):
    column = marlin(kind, negative=True, changes={"boilup.limits": [0, 14.1], "bottom.setpoint": 0.02})
    result = run(column, 1000, initial=MARLIN_AT_REST)
    assert_printed(final(result, "top", "bottom", "reflux", "boilup"), printed)
    assert ("heuristic" in result.solvers) == (kind == "block")


@pytest.mark.parametrize(
    ("kind", "printed"),
    [("central", "0.002 0.017 -0.023 -0.063 0.011 0.02"), ("block", "0.000 0.000 -0.036 -0.0617 0.007 0.02")],
)
def test_table_5_10(kind, printed):
    result = run(shell("S.2", kind, {"bottoms_duty.limits": [-0.02, 0.02]}), 2000, events=UPSET)
    assert_printed(final(result, *SHELL_CVS, *SHELL_MVS), printed)


@pytest.mark.parametrize(
    ("kind", "negative", "cooperation", "expected"),
    [
        ("central", False, 0, "0.021828 0.006391"),
        ("block", False, 1, "0.021828 0.006391"),
        ("block", False, {"block 0": {"block 1": 1}, "block 1": {"block 0": 1}}, "0.021828 0.006391"),
        ("block", False, 0, "0.056600 0.042502"),
        ("block", True, 0, "0.170146 0.150530"),
        ("independent", False, 0, "0.021977 0.000000"),
    ],
)
def test_first_moves_on_the_column(kind, negative, cooperation, expected):
    column = marlin(kind, negative, {"bottom.setpoint": 0.02, "controller.cooperation": cooperation})
    result = run(column, 2, initial=MARLIN_AT_REST)
    assert_printed([result["reflux"][0] - 8.53, result["boilup"][0] - 13.53], expected)


def test_cooperation_shares_the_offset_gradually():
    offsets = []
    for share in (0, 0.3, 1):
        column = marlin(changes={"reflux.limits": [0, 9.5], "controller.cooperation": share})
        offsets.append(run(column, 600, initial=MARLIN_AT_REST)["bottom"][-1] - 0.01)
    assert abs(offsets[0]) < 1e-7 < 1e-4 < offsets[1] < offsets[2] - 1e-4


def test_a_resting_value_uses_the_freedom_that_a_light_cv_leaves():
    changes = {
        "bottoms_duty.resting_value": -0.05,
        "bottoms_duty.resting_weight": 0.1,
        "bottoms_temperature.weight": 1e-6,
    }
    result = run(shell("S.2", changes=changes), 4000)
    assert final(result, *SHELL_CVS[:2], "bottoms_duty") == pytest.approx([0, 0, -0.05], abs=2e-4)


def test_a_zero_brg_is_controlled_with_a_small_gain_in_the_model():
    built = shell("S.2", changes={"model.bottoms_temperature.bottoms_duty.gain": 0.01})
    plant = {"model": {"bottoms_temperature": {"bottoms_duty": {"gain": 0}}}}
    result = run(built, 20_000, plant=plant, events=UPSET)
    assert built.tuning.method == "heuristic"
    assert final(result, *SHELL_CVS) == pytest.approx([0, 0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("groups", "printed"),
    [
        ([[0, 1, 2, 3]], 0.0436),
        ([[0], [1], [2], [3]], 0.0637),
        ([[0, 1], [2, 3]], 0.0503),
        ([[0, 1, 2], [3]], 0.0512),
        ([[0], [1], [2, 3]], 0.0562),
    ],
)
def test_table_5_17(groups, printed):
    """The disturbance is fed forward, and the first move comes one sample after it enters."""
    built = heater(groups)
    plant = VirtualPlant(built.application, Scenario(format=1, duration=1))
    state, _ = cycle.step(built, cycle.start(built), plant.read())
    plant.disturb("d", 0.5)
    total = 0
    for sample in range(200):
        readings = replace(plant.read(), permit=sample > 0)
        state, decision = cycle.step(built, state, readings)
        plant.advance(decision.setpoints)
        total += 0.5 * readings.cv_value @ readings.cv_value
    assert total == pytest.approx(printed, rel=0.02)
