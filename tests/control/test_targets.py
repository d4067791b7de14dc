import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from supervisor.runtime import cycle
from supervisor.runtime.readings import Readings
from tests.support.cases import design, example, lags, plain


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
