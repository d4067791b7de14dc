"""Features that every kind of controller has."""

import gc
import weakref
from typing import get_args

import numpy as np
import pytest

from supervisor.application.controller import Kind
from supervisor.design.stability import spectral_radius
from supervisor.errors import InputError
from supervisor.runtime import cycle
from supervisor.runtime.readings import Readings
from tests.support.cases import blocks, design, final, lags, plain, run

PAIRS = blocks([([0], [0]), ([1], [1])], ["y1", "y2"], ["u1", "u2"])
INSTANT = plain(lags([[2]], lag=0), move_weight=0, horizon=1, moves=1)


def two_loops(kind, changes):
    return design(plain(lags([[1, 0.4], [0.3, 1]], dead_time=1.5), kind=kind, horizon=30, blocks=PAIRS), changes)


@pytest.mark.parametrize("kind", get_args(Kind))
def test_a_replaced_controller_is_freed_without_the_collector(kind):
    built = two_loops(kind, {})
    cycle.step(built, cycle.start(built), Readings.healthy(np.ones(2), np.zeros(2), np.zeros(0)))
    matrices = weakref.ref(built.controller.planner.effects)
    gc.disable()
    try:
        del built
        assert matrices() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("kind", get_args(Kind))
def test_range_control_acts_only_when_a_limit_is_threatened(kind):
    built = two_loops(
        kind, {f"{cv}.{key}": value for cv in ("y1", "y2") for key, value in [("setpoint", None), ("limits", [-1, 1])]}
    )
    result = run(built, 150, events=[{"at": 5, "offset": {"y1": 0.9}}, {"at": 20, "offset": {"y1": 0.6}}])
    assert np.abs(result.columns["mv_value"][:20]).max() < 1e-9
    assert -1 < result["y1"][-1] < 1 + 1e-4


@pytest.mark.parametrize("kind", get_args(Kind))
def test_plant_targets_trade_across_blocks(kind):
    """Lowering u2 pays until y2 = −1, with y1 held: u = K⁻¹·(0, −1)."""
    built = two_loops(kind, {"controller.targets": "plant", "y2.setpoint": None, "y2.limits": [-1, 1], "u2.cost": 1})
    assert final(run(built, 300), "u1", "u2") == pytest.approx([0.4 / 0.88, -1 / 0.88], abs=1e-4)


@pytest.mark.parametrize(("targets", "y2"), [("block", 0), ("plant", 1.53)])
def test_only_plant_targets_give_up_one_blocks_setpoint_for_anothers_limit(targets, y2):
    """y1 ≥ 0.7 with u1 ≤ 0.1 needs u2 = 1.5."""
    changes = {"controller.targets": targets, "y1.setpoint": None, "y1.limits": [0.7, None], "u1.limits": [-0.1, 0.1]}
    result = run(two_loops("block", changes), 300)
    assert final(result, "u1", "y2") == pytest.approx([0.1, y2], abs=1e-4)
    assert (result.columns["cv_limit_given_up"][-1, 0] < -0.5) == (targets == "block")


def test_targets_do_not_jump_on_noise():
    """Two MVs do the same job at the same price, so the LP has a whole edge of optima."""
    changes = {f"{mv}.{key}": value for mv in ("u1", "u2") for key, value in [("cost", 1), ("limits", [-5, 5])]}
    built = design(plain(lags([[1, 1]]), kind="square"), changes)
    steps = np.diff(np.random.default_rng(1).normal(0, 0.01, 200))
    result = run(built, 200, events=[{"at": at, "offset": {"y1": step}} for at, step in enumerate(steps)])
    assert np.abs(np.diff(result.columns["mv_target"], axis=0)).max() < 0.1


def test_separate_move_limits():
    built = design(INSTANT, {"u1.max_move": 1, "u1.max_move_down": 0.25, "y1.setpoint": 4})
    assert run(built, 4, events=[{"at": 2, "set": {"y1.setpoint": 0}}])["u1"] == pytest.approx([1, 2, 1.75, 1.5, 1.25])


def test_a_setpoint_ramp_starts_from_the_measurement():
    result = run(design(INSTANT, {"y1.setpoint": 5, "y1.setpoint_ramp": 0.8}), 4, initial={"y1": 3})
    assert result["y1"] == pytest.approx([3, 3.8, 4.6, 5, 5])


def test_a_reference_trajectory_sets_the_closed_loop_time_constant():
    built = design(INSTANT, {"y1.setpoint": 1, "y1.trajectory_time": 3})
    assert run(built, 9)["y1"] == pytest.approx(1 - np.exp(-np.arange(10) / 3))
    assert spectral_radius(built) == pytest.approx(np.exp(-1 / 3))


def test_a_gain_multiplier_changes_online_without_a_bump():
    events = [
        {"at": 1, "set": {"y1.setpoint": 4}},
        {"at": 3, "set": {"model.y1.u1.multiplier": 2}},
        {"at": 5, "set": {"y1.setpoint": 8}},
    ]
    assert run(design(INSTANT), 6, events=events)["u1"] == pytest.approx([0, 2, 2, 2, 2, 3, 3.5])


def first_proposal(built, cv, mv):
    readings = Readings.healthy(np.array([cv]), np.array([mv]), np.zeros(0))
    return cycle.step(built, cycle.start(built), readings)[1].proposal


@pytest.mark.parametrize("kind", ["central", "square"])
def test_a_log_transform_moves_by_the_ratio(kind):
    changes = {"controller.kind": kind, "y1.transform": "log", "y1.range": [1e-3, 1e3], "y1.setpoint": 1}
    proposal = first_proposal(design(INSTANT, changes), cv=100.0, mv=7.0)
    assert [proposal.plan.moves[0, 0], proposal.prediction[0, 0]] == pytest.approx([-np.log(100) / 2, 1])
    assert proposal.targets.cvs == pytest.approx([1])


@pytest.mark.parametrize(("max_move", "move"), [(100, 35), (20, 20)])
def test_a_valve_curve_is_inverted_and_keeps_its_move_limit(max_move, move):
    """From 40 % (flow 8), a flow of 15 needs 75 %."""
    curve = {"u1.limits": [0, 100], "u1.max_move": max_move}
    bent = curve | {"u1.transform": [[0, 4], [40, 8], [50, 13], [100, 17]], "y1.setpoint": 14}
    assert first_proposal(design(INSTANT, bent), cv=0.0, mv=40.0).plan.moves[0, 0] == pytest.approx(move)


def test_a_logarithm_needs_positive_values():
    with pytest.raises(InputError, match="above zero"):
        design(INSTANT, {"y1.transform": "log", "y1.range": [1, 2]})
