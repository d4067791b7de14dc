"""The Shell's five prototype cases. The optima are reference values from an independent program."""

import numpy as np
import pytest

from tests.support.cases import SHELL_CVS, SHELL_MVS, design, example, final, run

# ε, disturbances, the true optimum of the MVs and the bottoms temperature, and the peak of the top end point
CASES = {
    "1": ([0, 0, 0, 0, 0], [0.5, 0.5], [0.0059, -0.0356, -0.2178, -0.5], 0.66),
    "2": ([-1, -1, -1, 1, 1], [-0.5, -0.5], [0.5, 0.0554, 0.0782, -0.0818], 0.68),
    "3": ([1, -1, 1, 1, 1], [-0.5, -0.5], [0.5, -0.1675, -0.2146, -0.0842], 0.53),
    "4": ([1, 1, 1, 1, 1], [-0.5, 0.5], [0.2704, -0.0889, -0.2494, -0.5], None),
    "4 swapped": ([1, 1, 1, 1, 1], [0.5, -0.5], [0.434, -0.1523, -0.3407, -0.5], 0.26),
    "5": ([-1, 1, 0, 0, 0], [-0.5, -0.5], [0.5, 0.0571, 0.0386, 0.0065], 0.60),
}


def shell_case(case, feedforward=False, changes=None, duration=1400):
    data = example("shell-square")
    if not feedforward:
        data |= {"dvs": {}, "model": {cv: {mv: row[mv] for mv in SHELL_MVS} for cv, row in data["model"].items()}}
    epsilons, duties, *_ = CASES[case]
    plant = {"simulator": "shell", "parameters": {f"epsilon{n}": value for n, value in enumerate(epsilons, 1)}}
    events = [{"at": 0, "set": dict(zip(["intermediate_duty", "upper_duty"], duties, strict=True))}]
    return run(design(data, changes), duration, plant=plant, events=events)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("move_weight", [10, 100])
def test_it_settles_on_the_true_optimum(case, move_weight):
    result = shell_case(case, changes={f"{mv}.move_weight": move_weight for mv in SHELL_MVS})
    assert final(result, *SHELL_MVS, "bottoms_temperature") == pytest.approx(CASES[case][2], abs=2e-4)
    assert final(result, *SHELL_CVS[:2]) == pytest.approx([0, 0], abs=2e-4)


WITHOUT_SOFT_LIMITS = {"top_end_point.limit_weight": 1e-9, "bottoms_temperature.limit_weight": 1e-9}


@pytest.mark.parametrize("case", [case for case in CASES if CASES[case][3]])
def test_peak_of_the_top_end_point(case):
    result = shell_case(case, changes=WITHOUT_SOFT_LIMITS, duration=400)
    assert np.abs(result["top_end_point"]).max() == pytest.approx(CASES[case][3], abs=0.01)


def test_peaks_with_feedforward():
    result = shell_case("1", feedforward=True, changes=WITHOUT_SOFT_LIMITS, duration=400)
    peaks = [*(np.abs(result[cv]).max() for cv in SHELL_CVS[:2]), result["bottoms_temperature"].min()]
    assert peaks == pytest.approx([0.08, 0.14, -0.56], abs=0.01)


def test_the_bundled_controller_keeps_both_end_points_within_specification_with_feedforward():
    result = shell_case("1", feedforward=True, duration=600)
    assert max(np.abs(result[cv]).max() for cv in SHELL_CVS[:2]) < 0.5


def test_a_wrapped_square_reaches_the_same_optimum():
    result = shell_case("1", changes={"controller.square.rows": [*SHELL_CVS[:2], "top_draw"]})
    assert final(result, *SHELL_MVS, "bottoms_temperature") == pytest.approx(CASES["1"][2], abs=2e-4)


@pytest.mark.parametrize("case", CASES)
def test_derived_weights_and_horizons_tolerate_the_gain_errors(case):
    left_out = ["controller.horizon", "controller.moves", *(f"{mv}.move_weight" for mv in SHELL_MVS)]
    left_out += [f"{cv}.{setting}" for cv in SHELL_CVS for setting in ("weight", "limit_weight")]
    result = shell_case(case, changes=dict.fromkeys(left_out))
    assert final(result, *SHELL_MVS, "bottoms_temperature") == pytest.approx(CASES[case][2], abs=2e-3)


@pytest.mark.parametrize(
    "lose", [{"faults": {"side_end_point": {"bad": True}}}, {"set": {"side_end_point.enabled": False}}]
)
def test_losing_an_analyser_leaves_the_other_end_point_on_setpoint(lose):
    """A lost CV is held on the model. One that is switched off is spent on steam, and the targets then stay put."""
    events = [{"at": 5, "set": {"intermediate_duty": 0.5, "upper_duty": 0.5}}, {"at": 600} | lose]
    result = run(design(example("shell-square")), 2000, plant="shell", events=events)
    targets = result.columns["mv_target"][130:]
    assert np.ptp(targets, axis=0).max() < 0.01
    assert final(result, "top_end_point", *SHELL_MVS) == pytest.approx([0, *targets[-1]], abs=1e-3)
    assert result["bottoms_duty"][-1] == pytest.approx(-0.2178 if "faults" in lose else -0.5, abs=1e-3)
