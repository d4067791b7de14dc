"""Worths are checked against an LP that is written out here, and solved again with the limit relaxed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from supervisor.console.reasons.explanation import explain
from tests.support.cases import MARLIN_AT_REST, SHELL_CVS, SHELL_MVS, design, example, lags, plain
from tests.support.recordings import last_of, recorded

BOTTOMS, TOP_DRAW = ("bottoms_temperature", "low"), ("top_draw", "high")
# ε, the unmeasured duties, and the limit that the true plant's optimum lies on (see test_square_figures.py)
CASES = {
    "1": ([0, 0, 0, 0, 0], [0.5, 0.5], BOTTOMS),
    "2": ([-1, -1, -1, 1, 1], [-0.5, -0.5], TOP_DRAW),
    "3": ([1, -1, 1, 1, 1], [-0.5, -0.5], TOP_DRAW),
    "4": ([1, 1, 1, 1, 1], [-0.5, 0.5], BOTTOMS),
    "5": ([-1, 1, 0, 0, 0], [-0.5, -0.5], TOP_DRAW),
}
SHELL_GAINS = np.array([[4.05, 1.77, 5.88], [5.39, 5.72, 6.9], [4.38, 4.42, 7.2]])


def reasons(data, duration=1e-9, changes=None, **scenario):
    last = last_of(recorded(design(data, changes), duration, **scenario))
    return explain(last.design, last.decision), last


def texts(found, group):
    return [each["text"] for each in found[group]]


@pytest.mark.parametrize("case", CASES)
def test_the_shell_cases_name_the_binding_limit_and_its_worth(case):
    epsilons, duties, binding = CASES[case]
    data = example("shell-square")
    data |= {"dvs": {}, "model": {cv: {mv: row[mv] for mv in SHELL_MVS} for cv, row in data["model"].items()}}
    plant = {"simulator": "shell", "parameters": {f"epsilon{n}": value for n, value in enumerate(epsilons, 1)}}
    events = [{"at": 0, "set": dict(zip(["intermediate_duty", "upper_duty"], duties, strict=True))}]
    found, last = reasons(data, 600, plant=plant, events=events)
    (limit,) = found["limits"]
    assert (limit["name"], limit["bound"]) == binding and not found["given_up"]

    situation = last.decision.situation
    at_zero = situation.outlook.steady[[list(data["cvs"]).index(cv) for cv in SHELL_CVS]]
    at_zero = at_zero - SHELL_GAINS @ situation.positions

    def least_duty(relaxed):
        bounds = [(-0.5, 0.5 + relaxed * (binding == TOP_DRAW)), (-0.5, 0.5), (-0.5, 0.5)]
        room = at_zero[2] + 0.5 + relaxed * (binding == BOTTOMS)
        return linprog([0, 0, 1], -SHELL_GAINS[2:], [room], SHELL_GAINS[:2], -at_zero[:2], bounds).fun

    worth = (least_duty(0) - least_duty(0.005)) / 0.005
    assert limit["saving"] == pytest.approx(worth, rel=1e-6)
    assert f"would save {worth:.3g} in cost" in limit["text"]


def test_it_says_what_the_cost_drives_toward_and_what_then_stops_it():
    """Both end points are held, so the duty falls 0.636 for each unit of top draw, which runs out first."""
    data = example("shell-square")
    assert reasons(data)[0]["moves"][2]["text"] == (
        "Lowering bottoms duty to save cost, until top draw reaches its high limit."
    )
    events = [{"at": 5, "set": {"intermediate_duty": 0.5, "upper_duty": 0.5}}]
    assert texts(reasons(data, 1000, events=events)[0], "moves") == [
        "Holding top draw to keep top end point at its setpoint.",
        "Holding side draw to keep side end point at its setpoint.",
        "Holding bottoms duty: lowering it would save cost, but bottoms temperature is at its low limit.",
    ]


def two_cvs():
    data = plain(lags([[2.0], [4.0]]), kind="central", targets="plant", horizon=30, moves=3)
    data["cvs"] = {"y1": {"limits": [None, 1], "unit": "bar"}, "y2": {"limits": [5, None], "rank": 2, "unit": "°C"}}
    return data


def test_it_says_which_limit_is_given_up_for_which():
    """y1 ≤ 1 stops u at 0.5, so y2 reaches 2 of its 5; and a bar of y1 is 4/2 degrees of y2."""
    found, _ = reasons(two_cvs())
    assert texts(found, "moves") == ["Raising u1 to bring y2 closer to its low limit, until y1 reaches its high limit."]
    assert texts(found, "given_up") == ["The low limit of y2 is given up by 3 °C, to keep y1 at its high limit."]
    assert texts(found, "limits") == [
        "The high limit of y1, 1 bar, binds. Each bar higher would bring y2 closer to its low limit by 2 °C."
    ]


def test_an_mv_that_is_out_is_named_as_the_cause():
    found, _ = reasons(plain(lags([[1.0, 1.0]]), kind="central", targets="plant"), changes={
        "y1.setpoint": 3, "u1.limits": [-1, 1], "u2.enabled": False
    })  # fmt: skip
    assert found["moves"][1]["text"] == "Not moving u2: it is switched off."
    assert texts(found, "given_up") == [
        "The setpoint of y1 is given up by 2, because u1 is at its high limit and u2 is not in use."
    ]


def test_the_plans_own_constraints_are_named():
    data = plain(lags([[1.0]]), kind="central", horizon=30, moves=5)
    found, _ = reasons(data, changes={"y1.setpoint": -5, "u1.max_move": 0.1})
    assert texts(found, "moves") == ["Lowering u1 as fast as it may, to bring y1 down to its setpoint."]
    found, _ = reasons(data, changes={"u1.limits": [2, 3], "u1.max_move": 0.5})
    assert texts(found, "moves") == ["Raising u1 as fast as it may, to bring it back inside its low limit."]


def test_without_an_lp_the_worth_is_where_the_loop_would_settle():
    changes = {"boilup.limits": [12, 13.6], "bottom.setpoint": 0.002}
    found, _ = reasons(example("marlin-block"), 600, changes, initial=MARLIN_AT_REST)
    assert texts(found, "moves") == [
        "Holding reflux to keep top at its setpoint.",
        "Holding boilup at its high limit, to bring bottom closer to its setpoint.",
    ]
    # The steady-state gain with the top composition held.
    held = 0.1253 - 0.1173 * 0.0667 / 0.0747
    assert found["limits"][0]["recovers"][0]["amount"] == pytest.approx(held, rel=1e-6)


def test_a_log_transform_gives_the_worth_in_plant_units():
    """ln y = u, so at the limit y = 4 a unit of y is a quarter of a unit of u."""
    data = plain(lags([[1.0]]), kind="central", targets="plant")
    data["cvs"]["y1"] = {"limits": [None, 4], "transform": "log", "range": [0.1, 10]}
    found, _ = reasons(data, changes={"u1.cost": -1}, initial={"y1": 2})
    assert found["limits"][0]["saving"] == pytest.approx(0.25, rel=1e-3)


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_worths_are_the_duals_of_a_random_lp(seed):
    random = np.random.default_rng(seed)
    gains, cost, high = random.normal(size=(4, 3)), random.normal(size=3), random.uniform(0.2, 2, 4)
    data = plain(lags(gains), kind="central", targets="plant", horizon=8, moves=1, least_saving=0)
    data["cvs"] = {f"y{at + 1}": {"limits": [None, float(limit)], "weight": 1} for at, limit in enumerate(high)}
    for mv, price in zip(data["mvs"].values(), cost.tolist(), strict=True):
        mv |= {"cost": price, "limits": [-1, 1]}
    best = linprog(cost, gains, high, bounds=(-1, 1))
    duals = [("y", "high", -best.ineqlin.marginals), ("u", "low", best.lower.marginals)]
    duals += [("u", "high", -best.upper.marginals)]
    expected = {(f"{kind}{at + 1}", side): x for kind, side, values in duals for at, x in enumerate(values) if x > 0}
    found, _ = reasons(data)
    assert {(each["name"], each["bound"]): each["saving"] for each in found["limits"]} == pytest.approx(expected, 1e-5)
    assert all(text.endswith(".") and "None" not in text for text in texts(found, "moves"))


def test_a_saturated_block_gives_up_only_its_own_setpoint():
    data = plain(lags([[1, 0.5], [0.2, 2]]), kind="block", horizon=30, moves=5)
    data["controller"]["blocks"] = {name: {"mvs": [f"u{name}"], "cvs": [f"y{name}"]} for name in "12"}
    found, _ = reasons(data, 150, {"y1.setpoint": 1, "u1.limits": [-1, 1]})
    # y2 = 0 takes u2 = −0.1·u1, which leaves y1 = 0.95·u1.
    assert texts(found, "given_up") == ["The setpoint of y1 is given up by 0.05, because u1 is at its high limit."]
    assert found["limits"][0]["text"].endswith("Each unit higher would bring y1 closer to its setpoint by 0.95.")


def test_coordinated_blocks_share_the_loss_when_one_saturates():
    """With u1 at 1, the least squares of (0.5·u2, 0.2 + 2·u2) lie at u2 = −0.4/4.25."""
    data = plain(lags([[1, 0.5], [0.2, 2]]), kind="coordinated", horizon=30, moves=5)
    data["controller"]["blocks"] = {name: {"mvs": [f"u{name}"], "cvs": [f"y{name}"]} for name in "12"}
    found, _ = reasons(data, 100, {"y1.setpoint": 1, "u1.limits": [-1, 1]})
    u2 = -0.4 / 4.25
    missed = {each["name"]: abs(each["amount"]) for each in found["given_up"]}
    assert missed == pytest.approx({"y1": -0.5 * u2, "y2": 0.2 + 2 * u2}, rel=1e-3)
    assert texts(found, "moves")[0].startswith("Holding u1 at its high limit")
    assert [(each["name"], each["bound"]) for each in found["limits"]] == [("u1", "high")]


def test_a_worth_with_an_integrating_cv_matches_a_second_run():
    data = plain(lags([[1, 0.5], [0.2, -0.1]]), kind="central", horizon=20, moves=5)
    data["model"]["y2"] = {"u1": {"gain": 0.02, "integrating": True}, "u2": {"gain": -0.1, "integrating": True}}
    (found, first), (_, second) = (reasons(data, 250, {"y1.setpoint": 5, "u1.limits": [-1, high]}) for high in (1, 1.1))
    gained = np.abs(first.readings.cv_value - [5, 0]) - np.abs(second.readings.cv_value - [5, 0])
    assert [each["amount"] for each in found["limits"][0]["recovers"]] == pytest.approx(gained / 0.1, rel=1e-3)


def test_a_limit_that_is_kept_at_a_distance_still_binds():
    data = plain(lags([[2.0]]), kind="central", targets="plant")
    data["cvs"]["y1"] = {"limits": [None, 4], "probability": 0.95, "spread": 0.5}
    (limit,) = reasons(data, changes={"u1.cost": -1})[0]["limits"]
    assert (limit["name"], limit["saving"]) == ("y1", pytest.approx(0.5))


def test_an_mv_whose_cv_is_out_says_so():
    found, _ = reasons(example("marlin-block"), changes={"bottom.enabled": False}, initial=MARLIN_AT_REST)
    assert found["moves"][1]["text"] == "Holding boilup: none of its CVs is in use."
