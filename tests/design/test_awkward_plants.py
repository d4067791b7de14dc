"""Plants whose units or dynamics make the derived settings and the checks hard to get right."""

import numpy as np
import pytest
from scipy.stats import gamma

from supervisor.application.application import load_application
from supervisor.design.defaults import block_gains, scaled_gain
from supervisor.design.gains import relative_gain_array
from supervisor.design.review import review
from supervisor.errors import InputError
from tests.support.cases import blocks, design, lags, plain, run


def warnings(built):
    return "\n".join(map(str, review(built).warnings))


def test_relative_gains_do_not_depend_on_the_units():
    gains = np.array([[1, 0.5], [0.4, 1]]) * np.outer([1e-4, 1e6], [1e-6, 1e4])
    pairs = blocks([([0], [0]), ([1], [1])], ["y1", "y2"], ["u1", "u2"])
    built = design(plain(lags(gains), kind="block", blocks=pairs))
    assert list(block_gains(built.application, built.model).values()) == pytest.approx([1.25, 1.25])
    assert relative_gain_array(scaled_gain(built.application, built.model))[0] == pytest.approx([1.25, -0.25])
    assert built.tuning.method == "exact"


def test_a_response_that_returns_to_zero_has_no_gain():
    built = design(plain({"y": {"u": {"num": [5, 0], "den": [10, 7, 1]}}}, kind="square"))
    assert built.model.gain[0, 0] == 0
    assert "cvs.y: no MV has a lasting effect" in warnings(built)


@pytest.mark.parametrize(("horizon", "warned"), [(30, True), (31, False)])
def test_a_response_that_starts_after_the_horizon_is_warned_of(horizon, warned):
    built = design(plain(lags([[1, 0.5], [0.4, 1]], dead_time=[[0, 30], [0, 0]]), horizon=horizon))
    assert ("model.y1: its response to u2 starts after the horizon" in warnings(built)) == warned


def test_the_derived_horizon_sees_past_a_level_s_inverse_response():
    level = {"gain": 0.1, "integrating": True, "lag": 5, "lead": -25}
    result = run(
        design(plain({"y": {"u": level}}, move_weight=None)), 200, events=[{"at": 0, "set": {"y.setpoint": 1}}]
    )
    assert result["y"][150:] == pytest.approx(1, abs=0.03)


def test_many_long_lags_in_seconds():
    """Equal lags in series respond as the gamma distribution."""
    slow = {"gain": 2, "lag": [3e4] * 8}
    model = design(plain({"y": {"u": slow}, "level": {"u": slow | {"integrating": True}}}, 6e3, horizon=80)).model
    assert model.step_response(80)[0, :, 0] == pytest.approx(2 * gamma.cdf(np.arange(1, 81) / 5, 8))
    assert model.gain[:, 0] == pytest.approx([2, 2 * 6e3])


@pytest.mark.parametrize("lag", [[1e6, 1e-7], [1, 1e-30], 1e-200, 1e-320])
def test_a_lag_too_short_to_compute_with_is_refused(lag):
    with pytest.raises(InputError, match=r"model\.y\.u: has a time constant that is too short"):
        design(plain({"y": {"u": {"gain": 2, "lag": lag}}}))


def test_numbers_whose_squares_do_not_exist():
    data = plain(lags([[1e-200, 0], [0, 1]]))
    assert np.isfinite(design(data, {"y1.weight": None}).tuning.cv_weight).all()
    with pytest.raises(InputError, match=r"cvs\.y1\.scale: must be at least 1e-30"):
        design(data, {"y1.scale": 1e-200})


def test_a_model_file_does_not_replace_the_application_s_state_space(tmp_path):
    matrices = "time_unit: min\nstate_space: {inputs: u, outputs: y, a: [[-1]], b: [[1]], c: [[1]]}\n"
    variables = "mvs: {u: {limits: [0, 1], max_move: 1}}\ncvs: {y: {}}\n"
    (tmp_path / "model.yaml").write_text(matrices)
    (tmp_path / "app.yaml").write_text(f"{matrices}{variables}format: 1\nname: a\ninterval: 1\nmodel: model.yaml\n")
    with pytest.raises(InputError, match=r"app\.yaml:2: state_space: is also given in model\.yaml"):
        load_application(tmp_path / "app.yaml")
