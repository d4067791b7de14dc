import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from supervisor.runtime import cycle
from supervisor.runtime.readings import Readings
from tests.support.cases import design, example, lags, plain, run


def square(gains, cvs, changes=None):
    data = plain(lags(gains), kind="square", horizon=20, moves=2) | {"cvs": cvs}
    return design(data, {f"{mv}.limits": [-1, 1] for mv in data["mvs"]} | (changes or {}))


def targets(built, cvs=None):
    model = built.model
    cvs = np.zeros(model.cv_count) if cvs is None else cvs
    readings = Readings.healthy(cvs, np.zeros(model.mv_count), np.zeros(model.dv_count))
    return cycle.step(built, cycle.start(built), readings)[1].proposal.targets


def test_the_shell_optimum_without_disturbance():
    found = targets(design(example("shell-square")))
    assert [*found.mvs, found.cvs[-1]] == pytest.approx([0.5, -0.0875, -0.3181, -0.4867], abs=1e-4)


@pytest.mark.parametrize(("ranks", "mv", "given_up"), [((1, 2), 0.6, [0, 0.8]), ((2, 1), 0.2, [-0.4, 0])])
def test_the_later_rank_is_given_up_and_reported(ranks, mv, given_up):
    cvs = {"y1": {"limits": [0.6, None], "rank": ranks[0]}, "y2": {"limits": [None, 0.4], "rank": ranks[1]}}
    found = targets(square([[1], [2]], cvs))
    assert [*found.mvs, *found.limit_given_up] == pytest.approx([mv, *given_up])


@pytest.mark.parametrize(("weight", "mv"), [(2.1, 0.6), (1.9, 0.2)])
def test_limit_weights_settle_a_rank(weight, mv):
    cvs = {"y1": {"limits": [0.6, None], "limit_weight": weight}, "y2": {"limits": [None, 0.4], "limit_weight": 1}}
    assert targets(square([[1], [2]], cvs)).mvs == pytest.approx([mv])


@pytest.mark.parametrize(("setpoint_rank", "mv", "missed"), [(None, 0.2, -0.3), (1, 0.5, 0)])
def test_setpoints_yield_to_limits_unless_ranked_above_them(setpoint_rank, mv, missed):
    cvs = {"y1": {"setpoint": 0.5, "setpoint_rank": setpoint_rank}, "y2": {"limits": [None, 0.4], "rank": 2}}
    found = targets(square([[1], [2]], cvs))
    assert [*found.mvs, found.setpoint_given_up[0]] == pytest.approx([mv, missed])


def test_mv_limits_are_never_relaxed():
    found = targets(square([[1]], {"y1": {"limits": [3, None]}}))
    assert [*found.mvs, *found.limit_given_up] == pytest.approx([1, -2])


def test_a_product_is_maximised_up_to_a_limit():
    found = targets(square([[2], [1]], {"y1": {"cost": -1}, "y2": {"limits": [None, 0.7]}}, {"u1.cost": 1.5}))
    assert found.mvs == pytest.approx([0.7])


@pytest.mark.parametrize(("cost", "expected"), [(1, [0, 0]), (1.0005, [0, 0]), (1.01, [1, -1])])
def test_a_tie_or_a_trivial_saving_moves_nothing(cost, expected):
    built = square([[1, 1]], {"y1": {"setpoint": 0}}, {"u1.cost": 1, "u2.cost": cost})
    assert targets(built).mvs == pytest.approx(expected)


@given(st.integers(0, 10**6))
def test_random_problems_match_a_plain_lp_for_each_rank(seed):
    random = np.random.default_rng(seed)
    gains, cvs, cost = random.normal(size=(5, 3)), random.normal(size=5) * 1.5, random.normal(size=3)
    rank, price = random.integers(1, 4, size=5), random.uniform(1, 9, size=5)
    limits = {f"y{i + 1}": {"limits": [-1, 1], "rank": int(rank[i]), "limit_weight": price[i]} for i in range(5)}
    changes = {f"u{j + 1}.cost": cost[j] for j in range(3)} | {"controller.least_saving": 0}
    found = targets(square(gains, limits, changes), cvs)

    rows, room = np.block([[gains, -np.eye(5)], [-gains, -np.eye(5)]]), np.concatenate([1 - cvs, 1 + cvs])
    ours = np.concatenate([found.mvs, np.abs(found.limit_given_up)])
    for objective in [*(np.r_[0, 0, 0, price * (rank == level)] for level in (1, 2, 3)), np.r_[cost, np.zeros(5)]]:
        best = linprog(objective, rows, room, bounds=[(-1, 1)] * 3 + [(0, None)] * 5).fun
        assert objective @ ours == pytest.approx(best, abs=1e-5)
        rows, room = np.vstack([rows, objective]), np.append(room, best + 1e-10)


ODD_CV_UNITS, ODD_MV_UNITS = np.array([1e-4, 1e6]), np.array([1e6, 1e-4])


def in_odd_units(gains, cvs):
    """With derived weights and no scales."""
    data = plain(lags(gains * np.outer(ODD_CV_UNITS, 1 / ODD_MV_UNITS)), kind="square") | {"cvs": cvs}
    mvs = {f"u{j}": {"limits": [-10 * unit, 10 * unit], "max_move": unit} for j, unit in enumerate(ODD_MV_UNITS, 1)}
    return targets(design(data | {"mvs": mvs})).mvs / ODD_MV_UNITS


def test_setpoints_that_can_all_be_met_are_met_in_any_units():
    gains = np.array([[1, 0.5], [0.4, 1]])
    cvs = {f"y{i}": {"setpoint": unit} for i, unit in enumerate(ODD_CV_UNITS, 1)}
    assert in_odd_units(gains, cvs) == pytest.approx(np.linalg.solve(gains, [1, 1]))


def test_a_small_product_is_maximised_beside_a_large_one():
    cvs = {f"y{i}": {"limits": [None, unit], "cost": -1} for i, unit in enumerate(ODD_CV_UNITS, 1)}
    assert in_odd_units(np.eye(2), cvs) == pytest.approx([1, 1])


def test_a_square_controller_balances_a_level_that_has_only_limits():
    level = {"u": {"gain": 0.1, "integrating": True, "dead_time": 2}, "d": {"gain": 0.05, "integrating": True}}
    data = plain({"y": level}, move_weight=None, kind="square") | {"cvs": {"y": {"limits": [-1, 1]}}}
    result = run(design(data), 120, events=[{"at": 20, "set": {"d": 1}}])
    assert result["u"][80:] == pytest.approx(-0.5, abs=1e-3)
    assert np.abs(result["y"]).max() < 1
