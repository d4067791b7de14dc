"""Plans on seeded random plants, judged by closed-form step responses and a general optimiser."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

from supervisor.control.solvers.chain import SOLVERS
from supervisor.runtime import cycle
from supervisor.runtime.readings import Readings
from tests.support.cases import blocks, design, lags, plain

HORIZON, CYCLES = 25, np.array([0, 1, 3, 6])
GROUPS = [[0, 1], [2]]
SEEDS = st.integers(0, 10**6)


class RandomCase:
    """A 3 × 3 plant at rest, with MV ranges that exclude zero."""

    def __init__(self, seed, coupling, soft, **controller):
        random = np.random.default_rng(seed)
        gains = np.eye(3) * random.uniform(1, 2, 3) + coupling * random.normal(size=(3, 3))
        lag, dead_time = random.uniform(2, 8, (3, 3)), random.uniform(0, 4, (3, 3))
        since = np.arange(1, HORIZON + 1)[:, None] - CYCLES - dead_time[..., None, None]
        self.effect = gains[..., None, None] * (1 - np.exp(-since.clip(0) / lag[..., None, None]))
        self.cvs, self.mvs, self.rate = random.normal(size=3), random.uniform(4, 5, 3), random.uniform(0.05, 0.5, 3)
        self.cv_limit = 0.5 if soft else np.inf
        structure = blocks([(group, group) for group in GROUPS], ["y1", "y2", "y3"], ["u1", "u2", "u3"])
        data = plain(
            lags(gains, lag, dead_time), horizon=HORIZON, moves=CYCLES.tolist(), blocks=structure, **controller
        )
        for name, rate in zip(data["mvs"], self.rate, strict=True):
            data["mvs"][name] |= {"limits": [4, 5], "max_move": rate}
        for cv in data["cvs"].values() if soft else []:
            cv |= {"limits": [-0.5, 0.5], "limit_weight": 30}
        built = design(data)
        readings = Readings.healthy(self.cvs, self.mvs, np.zeros(0))
        self.proposal = cycle.step(built, cycle.start(built), readings)[1].proposal
        self.moves = self.proposal.plan.moves

    def outputs(self, moves):
        return self.cvs[:, None] + np.einsum("ijtn,jn->it", self.effect, moves)

    def cost(self, moves, group):
        outputs = self.outputs(moves)[group]
        return (
            (outputs**2).sum() + 30 * ((np.abs(outputs) - self.cv_limit).clip(0) ** 2).sum() + (moves[group] ** 2).sum()
        )

    def best_response(self, group):
        def cost(own):
            moves = self.moves.copy()
            moves[group] = own.reshape(len(group), -1)
            return self.cost(moves, group)

        mvs, rate = np.repeat(self.mvs[group], 4), np.repeat(self.rate[group], 4)
        travel = LinearConstraint(np.kron(np.eye(len(group)), np.tri(4)), 4 - mvs, 5 - mvs)
        scale = cost(0 * mvs)
        found = minimize(
            lambda own: cost(own) / scale, 0 * mvs, bounds=np.c_[-rate, rate], constraints=travel, tol=1e-13
        )
        return cost(found.x)

    def assert_sound(self):
        positions = self.mvs[:, None] + self.moves.cumsum(axis=1)
        assert (np.abs(self.moves) <= self.rate[:, None] + 1e-8).all()
        assert (np.abs(positions - 4.5) <= 0.5 + 1e-8).all()
        assert self.proposal.prediction == pytest.approx(self.outputs(self.moves), abs=1e-10)


@given(SEEDS, st.booleans(), st.sampled_from([{}, {"active set": lambda _: None}]))
def test_no_block_gains_by_deviating_from_an_exact_plan(seed, soft, giving_up):
    with patch.dict(SOLVERS, giving_up):
        case = RandomCase(seed, 0.4, soft, kind="block", method="exact")
    case.assert_sound()
    assert case.proposal.plan.solver in ("active set", "daqp", "interior point")
    for group in GROUPS:
        assert case.cost(case.moves, group) <= case.best_response(group) * (1 + 1e-6)


@given(SEEDS, st.booleans(), st.sampled_from(["auto", "daqp", "osqp"]))
def test_a_central_plan_is_the_optimum(seed, soft, solver):
    case = RandomCase(seed, 1.0, soft, kind="central", solver=solver)
    case.assert_sound()
    assert case.proposal.plan.solver in (["active set", "daqp"] if solver == "auto" else [solver])
    assert case.cost(case.moves, [0, 1, 2]) <= case.best_response([0, 1, 2]) * (1 + 1e-6)


@given(SEEDS, st.booleans(), st.sampled_from(["exact", "heuristic"]))
def test_strongly_coupled_blocks_always_get_feasible_moves(seed, soft, method):
    case = RandomCase(seed, 3.0, soft, kind="block", method=method)
    case.assert_sound()
    assert case.proposal.plan.solver != "no move"
