"""The acceptance checks of the coordinators. First moves and costs are reference values from an independent program."""

import daqp
import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import norm

from supervisor.errors import InputError
from supervisor.runtime import cycle
from supervisor.runtime.readings import Readings
from tests.support import reactors
from tests.support.cases import blocks, design, example, final, lags, plain, run
from tests.support.reactors import INPUT_LIMITS, START, STEADY, A, B, D, euler, nonlinear_scenario, propose, scenario

AT_REST = np.zeros(4)
FIRST_MOVES = {
    "L0": [5.865941, 0.169295],
    "L1": [4, 0.831830],
    "L2s": [4, 0.831830],
    "L3s": [4, 1.708795],
    "L4s": [4, 0.875585],
    "L2": [4, 0.831830],
    "L3": [4, 1.486200],
    "L4": None,
    "C": [4, 0.833964],
}


def simulated(moves):
    """States × cycles, by plain simulation."""
    x, inputs = START, moves.reshape(4, 5).cumsum(axis=1)
    return np.array([x := A @ x + B @ inputs[:, min(at, 4)] for at in range(10)]).T


def spread():
    pulses = np.array([np.linalg.matrix_power(A, at) @ D * list(reactors.SPREADS.values()) for at in range(10)])
    return np.sqrt((pulses**2).sum(axis=2).cumsum(axis=0)).T


def central(name):
    """The plant-wide QP, built from plain simulations, with one slack for each output."""
    settings, free = scenario(name).settings, simulated(np.zeros(20)).ravel()
    effect = np.array([simulated(move).ravel() - free for move in np.eye(20)]).T
    low, high = np.repeat(settings.cv_limits, 10, axis=0).T - free
    if name == "C":
        low, high = low + norm.ppf(0.85) * spread().ravel(), high - norm.ppf(0.8) * spread().ravel()
    hessian = np.diag([15.0] * 20 + [1000.0] * 40)
    hessian[:20, :20] += 5 * effect.T @ effect
    rows = np.block([[np.kron(np.eye(4), np.tri(5)), np.zeros((20, 40))], [effect, np.eye(40) * name.endswith("s")]])
    low, high = np.hstack([np.repeat(settings.mv_limits, 5, axis=0).T, [low, high]]).clip(-1e30, 1e30)
    return daqp.solve(
        hessian, np.r_[5 * effect.T @ free, np.zeros(40)], rows, high.copy(), low.copy(), primal_tol=1e-10
    )[0][:20]


@pytest.mark.parametrize("name", FIRST_MOVES)
def test_goal_coordination_reaches_the_central_optimum(name):
    plan = propose(scenario(name), START, AT_REST).plan
    tolerance = 1e-4 if name in ("L2", "L3", "L4", "C") else 1e-5
    assert plan.solver == "coordinated"
    assert plan.moves.ravel() == pytest.approx(central(name), abs=tolerance)
    if FIRST_MOVES[name]:
        assert plan.moves[1::2, 0] == pytest.approx(FIRST_MOVES[name], abs=tolerance)


@pytest.mark.parametrize(
    ("name", "most_rounds", "cost"), [("L0", 2, 2424.766), ("L1", 10, 3432.965), ("L3s", 25, 3575.207)]
)
def test_rounds_and_cost_in_closed_loop_with_warm_starts(name, most_rounds, cost):
    built, x, u, memory, rounds, total = scenario(name), START, AT_REST, {}, [], 0
    for _ in range(100):
        proposal = propose(built, x, u, memory)
        memory, move = proposal.memory, proposal.plan.moves[:, 0]
        rounds.append(proposal.plan.details["rounds"])
        x = A @ x + B @ (u := u + move)
        total += 5 * x @ x + 15 * move @ move
    assert 2 <= rounds[0] <= max(rounds) <= most_rounds
    assert total == pytest.approx(cost, rel=1e-5)


@pytest.mark.parametrize("coupling", [0.2, 1.0])
@pytest.mark.parametrize("limits_only", [False, True])
def test_goal_coordination_solves_random_plants(coupling, limits_only):
    """Three 2 × 2 blocks, with setpoints that may lie outside the limits."""
    for seed in range(10 if limits_only else 50):
        random = np.random.default_rng(seed)
        gains = random.normal(size=(6, 6)) * np.where(np.kron(np.eye(3), np.ones((2, 2))), 1, coupling)
        data = plain(
            lags(gains, random.uniform(1, 8, (6, 6))), move_weight=10 ** random.uniform(-1, 1), horizon=20, moves=5
        )
        data["controller"]["blocks"] = blocks(
            [([n, n + 1], [n, n + 1]) for n in (0, 2, 4)], [*data["cvs"]], [*data["mvs"]]
        )
        for mv in data["mvs"].values():
            mv |= {"limits": [-1, 1], "max_move": 0.4}
        for index, cv in enumerate(data["cvs"].values()):
            cv |= {
                "limits": [-1, 1],
                "limit_weight": 1000,
                "setpoint": None if limits_only and index % 2 else random.normal(),
            }
        readings = Readings.healthy(random.normal(size=6) * 0.7, np.zeros(6), np.zeros(0))
        designs = [design(data, {"controller.kind": kind}) for kind in ("coordinated", "central")]
        ours, best = (cycle.step(built, cycle.start(built), readings)[1].proposal.plan for built in designs)
        assert ours.solver == "coordinated", seed
        assert ours.moves == pytest.approx(best.moves, abs=1e-5), seed


@pytest.mark.parametrize(
    ("name", "settings", "tolerance"),
    [
        ("L4s", {"method": "interaction"}, 1e-5),
        ("L4s", {"method": "interaction", "damping": 0.5}, 1e-5),
        ("L4s", {"method": "pseudo_model"}, 1e-5),
        ("L4s", {"method": "augmented"}, 1e-4),
        ("L2", {"method": "augmented"}, 1e-4),
    ],
)
def test_the_other_coordinators_reach_it_too(name, settings, tolerance):
    plan = propose(scenario(name, **settings), START, AT_REST).plan
    assert plan.solver == "coordinated"
    assert plan.moves.ravel() == pytest.approx(central(name), abs=tolerance)


def test_an_infeasible_problem_ends_at_the_cap_and_the_blocks_own_plan_is_used():
    changes = {"T1.limits": [-5, 5]}
    proposal = propose(scenario("L2", changes=changes, rounds=50), START, AT_REST)
    details = proposal.plan.details
    assert (details["rounds"], details["fallback"], details["residual"] > 1) == (50, 1, True)
    assert "did not agree in 50 rounds" in proposal.alarms[0]
    assert np.array_equal(proposal.plan.moves, propose(scenario("L2", "block", changes), START, AT_REST).plan.moves)
    assert "prices" not in proposal.memory


@pytest.mark.parametrize("kind", ["coordinated", "central"])
def test_a_chance_constraint_holds_with_its_probability(kind):
    moves = propose(scenario("C", kind, {"T1.limit_weight": 1e7}), START, AT_REST).plan.moves.cumsum(axis=1)
    random, x = np.random.default_rng(0), np.tile(START, (200_000, 1))
    for at in range(10):
        x = x @ A.T + B @ moves[:, min(at, 4)] + random.normal(0, list(reactors.SPREADS.values()), (len(x), 6)) @ D.T
    assert (x[:, 0] <= 5).mean() == pytest.approx(0.8, abs=0.005)


def test_targets_are_backed_off_too():
    changes = {"y1.setpoint": None, "y1.limits": [None, 10], "y1.cost": -1, "y1.probability": 0.85, "y1.spread": 2}
    assert final(run(design(plain(lags([[1]]), kind="square"), changes), 200), "y1") == pytest.approx(
        [10 - 2 * 1.036433]
    )


def test_limits_that_cross_after_the_back_off_are_refused():
    with pytest.raises(InputError, match=r"cvs\.T1\.probability: the limits are 2 apart, and cross"):
        scenario("C").revised({"T1.limits": [-1, 1]})


def nonlinear_optimum(x, u, guess):
    """Central nonlinear MPC, as bounded least squares in the inputs' positions."""

    def residuals(positions):
        inputs, state = positions.reshape(4, 5), x
        errors = [(state := euler(state, inputs[:, min(at, 4)])) - STEADY for at in range(10)]
        return np.r_[5**0.5 * np.ravel(errors), 15**0.5 * np.diff(inputs, prepend=u[:, None]).ravel()]

    limits, tight = np.repeat(INPUT_LIMITS, 5), {"xtol": 1e-13, "ftol": None, "gtol": 1e-9}
    return least_squares(residuals, guess, "3-point", (-limits, limits), "dogbox", diff_step=None, **tight).x


def test_the_nonlinear_network_matches_central_nonlinear_mpc():
    built, x, u, memory, total, best = nonlinear_scenario(), STEADY + START, AT_REST, {}, 0, np.zeros(20)
    for sample in range(150):
        proposal = propose(built, x, u, memory)
        memory, move = proposal.memory, proposal.plan.moves[:, 0]
        assert proposal.plan.solver == "coordinated"
        if sample % 10 == 0:
            assert u + move == pytest.approx((best := nonlinear_optimum(x, u, best))[::5], abs=1e-5)
        x = euler(x, u := u + move)
        total += 5 * (x - STEADY) @ (x - STEADY) + 15 * move @ move
    assert total == pytest.approx(8805.154, rel=1e-6)


def tank(states, inputs):
    return {"y1": (inputs["u1"] - states["y1"] ** 0.5) / 2}


def nonlinear_loop(function):
    settings = {"method": "pseudo_model", "function": f"tests.control.coordination.test_planner:{function}"}
    pair = blocks([([0], [0])], ["y1"], ["u1"])
    return design(
        plain(lags([[4]], 8), kind="coordinated", horizon=8, moves=2, blocks=pair, coordination=settings),
        {"y1.setpoint": 5},
    )


def test_a_nonlinear_model_that_differs_from_the_plant_leaves_no_offset():
    result = run(nonlinear_loop("tank"), 80, initial={"y1": 4, "u1": 2.2})
    assert final(result, "y1", "u1") == pytest.approx([5, 2.45], abs=1e-4)
    assert set(result.solvers) == {"coordinated"}


def test_a_model_function_that_fails_or_is_missing():
    assert "coordinated" not in run(nonlinear_loop("tank"), 0.5, initial={"y1": -1}).solvers
    with pytest.raises(InputError, match="cannot be imported"):
        nonlinear_loop("absent")


def test_a_block_that_is_switched_off_leaves_the_central_answer_for_the_rest():
    plans = []
    for kind in ("coordinated", "central"):
        built = design(example("shell-block"), {"controller.kind": kind, "bottoms_duty.enabled": False})
        readings = Readings.healthy(np.array([0.1, -0.2, 0.3]), np.zeros(3), np.zeros(2))
        readings.mv_remote[2] = False
        plans.append(cycle.step(built, cycle.start(built), readings)[1].proposal.plan.moves)
    assert not plans[0][2].any()
    assert plans[0] == pytest.approx(plans[1], abs=1e-6)


def test_a_wild_reading_falls_back_without_a_round():
    plan = propose(scenario("L1"), 2.0**30 * START, AT_REST).plan
    assert plan.details == {"fallback": 1}
    assert "check its reading" in plan.alarms[0]
