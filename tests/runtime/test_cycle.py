import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.speed.cases import banded, closed_loop, design_of
from supervisor.application.scenario import Scenario
from supervisor.runtime import cycle
from supervisor.runtime.decision import CvStatus, MvStatus
from supervisor.runtime.plain import from_plain, to_plain
from supervisor.runtime.readings import Readings
from supervisor.runtime.virtual_plant import VirtualPlant
from tests.support.cases import design, example, final, lags, plain, run

LOOP = plain(lags([[5]]))


def first_decision(built, cv=0.0, mv=0.0, **readings):
    healthy = Readings.healthy(np.array([cv]), np.array([mv]), np.zeros(0))
    return cycle.step(built, cycle.start(built), replace(healthy, **readings))[1]


def test_starting_on_setpoint_moves_nothing():
    assert first_decision(design(LOOP, {"y1.setpoint": 70}), cv=70.0, mv=33.0).setpoints == [33]


@pytest.mark.parametrize(
    ("readings", "status"),
    [
        ({"permit": False}, MvStatus.NOT_ENGAGED),
        ({"mv_remote": np.array([False])}, MvStatus.LOCAL),
        ({"mv_quality": np.array([1])}, MvStatus.BAD),
        ({"mv_readback": np.array([np.inf])}, MvStatus.BAD),
    ],
)
def test_an_mv_that_is_not_handed_over_gets_no_setpoint(readings, status):
    decision = first_decision(design(LOOP), cv=1.0, **readings)
    assert np.isnan(decision.setpoints).all()
    assert decision.mv_status == [status]


@pytest.mark.parametrize(("cv", "moves"), [(-1.0, False), (1.0, True)])
def test_a_wound_up_mv_moves_only_the_other_way(cv, moves):
    assert (first_decision(design(LOOP), cv, mv_wound_high=np.array([True])).setpoints[0] < -0.01) == moves
    assert first_decision(design(LOOP), cv, mv_wound_high=np.array([True])).setpoints[0] <= 0


def test_an_mv_outside_its_limits_ramps_back():
    result = run(design(LOOP, {"u1.limits": [1, 2], "u1.max_move": 0.3}), 5)
    assert result["u1"] == pytest.approx([0.3, 0.6, 0.9, 1, 1, 1])


def test_the_targets_do_not_push_a_lost_cv_toward_its_limit():
    built = design(example("shell-square"))
    plant = VirtualPlant(built.application, Scenario(format=1, duration=1, initial={"top_end_point": 0.1}))
    state = cycle.start(built)
    for _ in range(300):
        readings = plant.read()
        state, decision = cycle.step(built, state, replace(readings, cv_quality=np.array([0] * 6 + [2])))
        plant.advance(decision.setpoints)
    assert decision.cv_status[-1] == CvStatus.LOST
    assert readings.cv_value[[0, 1, 6]] == pytest.approx([0, 0, 0], abs=1e-4)
    assert decision.setpoints == pytest.approx(decision.proposal.targets.mvs, abs=1e-4)


def test_an_entered_setpoint_is_followed_only_within_its_bounds():
    built = design(LOOP, {"y1.setpoint": {"tag": "SP", "within": [0, 10]}})
    state, used = cycle.start(built), []
    for entered in (5, 11, np.nan, 7):
        readings = replace(Readings.healthy(np.zeros(1), np.zeros(1), np.zeros(0)), entries=np.array([entered]))
        state, decision = cycle.step(built, state, readings)
        used.append((decision.situation.settings.setpoints[0], len(decision.alarms)))
    assert used == [(5, 0), (5, 1), (5, 1), (7, 0)]


def test_a_scenario_can_set_an_entered_setpoint():
    built = design(LOOP, {"y1.setpoint": {"tag": "SP", "within": [0, 10]}})
    result = run(built, 100, initial={"y1": 2}, events=[{"at": 50, "set": {"y1.setpoint": 7}}])
    assert [result["y1"][50], *final(result, "y1", "u1")] == pytest.approx([2, 7, 1])


def test_a_saved_state_continues_bit_for_bit():
    readings = Readings.healthy(np.linspace(-0.6, 0.6, 7), np.zeros(3), np.zeros(2))
    built = design(example("shell-square"))
    state, _ = cycle.step(built, cycle.start(built), readings)
    restored = from_plain(cycle.CycleState, json.loads(json.dumps(to_plain(state))))
    expected = cycle.step(built, state, readings)[1].setpoints
    assert np.array_equal(cycle.step(design(built.application.as_data()), restored, readings)[1].setpoints, expected)


@pytest.mark.parametrize(("kind", "targets"), [("square", "plant"), ("block", "block"), ("coordinated", "none")])
def test_no_cycle_depends_on_what_the_controller_has_solved_before(kind, targets):
    data = banded(10, kind)
    data["controller"]["targets"] = targets
    steps, other = closed_loop(design_of(data), 15), design_of(data)
    for step in reversed(steps):
        moves = cycle.step(other, step.state, step.readings)[1].setpoints - step.readings.mv_readback
        assert np.array_equal(moves, step.moves)
