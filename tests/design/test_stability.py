import numpy as np
import pytest

from supervisor.design.assembly import process_model
from supervisor.design.stability import spectral_radius
from tests.support.cases import MARLIN_AT_REST, blocks, design, lags, marlin, ogunnaike, plain, run, shell

SHELL_GAINS = [[4.05, 1.77, 5.88], [5.39, 5.72, 6.90], [4.38, 4.42, 7.20]]


NEGATIVE_PAIRINGS = {
    "marlin": lambda kind: marlin(kind, negative=True),
    "shell": lambda kind: shell("S.6", kind),
    "ogunnaike": ogunnaike,
}


@pytest.mark.parametrize(("plant", "expected"), [("marlin", 1.009), ("shell", 1.022), ("ogunnaike", 1.167)])
def test_independent_blocks_are_unstable_on_negative_pairings(plant, expected):
    assert spectral_radius(NEGATIVE_PAIRINGS[plant]("independent")) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("plant", "length", "expected"), [("marlin", 130, 0.892), ("shell", 240, 0.927), ("ogunnaike", 125, 0.927)]
)
def test_block_dmpc_is_stable_on_them(plant, length, expected):
    """The reference radii are those of F − S·K₁·F, a predictor whose step table is cut off.

    They move by up to 0.02 with the table's length, which the reference does not state; these lengths give them.
    """
    built = NEGATIVE_PAIRINGS[plant]("block")
    size, horizon = built.model.cv_count, built.tuning.horizon
    on_error, _ = built.controller.planner.formulation(*np.ones((2, size), bool)).linear_law()
    shift = np.kron(np.eye(size), np.eye(length)[[*range(1, length), -1]])
    steps = built.model.step_response(length)[..., :size].reshape(-1, size)
    loop = shift - steps @ on_error @ np.kron(np.eye(size), np.eye(horizon, length)) @ shift
    assert np.abs(np.linalg.eigvals(loop)).max() == pytest.approx(expected, abs=5e-4)
    assert spectral_radius(built) < 0.93


@pytest.mark.parametrize(("kind", "step"), [("block", 0.1), ("independent", 1e-4)])
def test_the_radius_is_the_rate_at_which_a_simulation_dies_away_or_grows(kind, step):
    column = marlin(kind, negative=True, changes={"top.setpoint": 0.98 + step, "bottom.setpoint": 0.02})
    moves = np.diff(run(column, 360, initial=MARLIN_AT_REST)["reflux"])
    assert moves[-1] / moves[-2] == pytest.approx(spectral_radius(column), abs=5e-4)


@pytest.mark.parametrize(("move_weight", "stable"), [(0.3, True), (0.4, False)])
def test_a_higher_move_weight_destabilises_a_negative_pairing(move_weight, stable):
    column = marlin(negative=True, changes={"reflux.move_weight": move_weight, "boilup.move_weight": move_weight})
    assert (spectral_radius(column) < 1) == stable


@pytest.mark.parametrize(("epsilon", "expected"), [(0.001, 0.974), (-0.001, 1.040)])
def test_the_sign_of_the_small_gain_matters(epsilon, expected):
    gain = "model.bottom.boilup.gain"
    column = marlin(changes={gain: epsilon})
    plant = process_model(column.application.revised({gain: 0}))
    assert spectral_radius(column, plant) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("cv", "mv", "printed"), [(0, 1, 4.298), (1, 2, 14.18), (2, 0, 4.263)])
def test_table_4_4(cv, mv, printed):
    """With one move and one prediction, H is singular at the printed R/Q, and stability ends at half of it."""
    others = [
        (row, column) for row, column in zip(*([at for at in range(3) if at != own] for own in (cv, mv)), strict=True)
    ]
    pairs = blocks([([row], [column]) for row, column in [(cv, mv), *others]], ["y1", "y2", "y3"], ["u1", "u2", "u3"])

    def built(move_weight):
        data = plain(lags(SHELL_GAINS, lag=0), move_weight=0, kind="block", horizon=1, moves=1, blocks=pairs)
        return design(data, {f"u{mv + 1}.move_weight": move_weight})

    def determinant(move_weight):
        return np.linalg.det(built(move_weight).controller.planner.formulation(*np.ones((2, 3), bool)).curvature.matrix)

    assert determinant(printed * 0.999) * determinant(printed * 1.001) < 0
    assert spectral_radius(built(printed * 0.499)) < 1 < spectral_radius(built(printed * 0.501))


def test_poles_of_cvs_that_are_not_held_do_not_count():
    """With no dynamics and one move, the loop's only other pole is R/(R + Σ K²)."""
    built = design(plain(lags([[1], [2], [3]], lag=0), move_weight=5, horizon=1, moves=1), {"y3.setpoint": None})
    assert spectral_radius(built) == pytest.approx(0.5)
