"""Made-up plants, whose true models are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from supervisor.errors import ApcError
from supervisor.maintenance.identification.findings import conclude
from supervisor.maintenance.identification.identification import identify
from tests.support.plant_records import binary, closed_loop, respond, series_of

COUNT = 900
LAG = {"gain": 2.0, "lag": 12, "dead_time": 4.5}


@pytest.fixture
def random():
    return np.random.default_rng(7)


def found(y, random, noise=0.1, integrating=None, **inputs):
    series = series_of(y=y + 80 + noise * random.standard_normal(len(y)), **inputs)
    return conclude(identify(series, list(inputs), ["y"], integrating))


def assert_like(entry, true, within=0.05):
    """By the step response, since different numbers can give nearly the same one."""
    step, expected = respond(entry, np.ones(150)), respond(true, np.ones(150))
    assert np.abs(step - expected).max() < within * np.abs(expected).max(), entry


def said(findings, words):
    return any(words in warning for warning in findings.warnings)


@pytest.mark.parametrize(
    "true",
    [
        LAG,
        {"gain": -0.5, "lag": [20, 8], "dead_time": 0},
        {"gain": 1, "lag": 6, "damping": 0.3, "dead_time": 25},
        {"gain": 1, "lag": [15, 5], "lead": -12, "dead_time": 2},
        {"gain": 0.03, "dead_time": 3, "integrating": True},
    ],
)
@pytest.mark.parametrize("noise", [0, 0.03])
def test_each_form_is_found_and_an_idle_input_is_zero(random, true, noise):
    a, b = binary(random, COUNT, 30), binary(random, COUNT, 30)
    findings = found(respond(true, a), random, noise, a=a, b=b)
    assert list(findings.model["y"]) == ["a"]
    assert findings.model["y"]["a"].keys() == true.keys()
    assert_like(findings.model["y"]["a"], true)
    assert [pair.grade for pair in findings.pairs["y"].values()] == ["A", "none"]
    assert findings.fit["y"] > 85


def test_a_response_of_no_simple_form_becomes_a_table(random):
    a, late = binary(random, COUNT, 25), {"gain": -1.2, "lag": 3, "dead_time": 30}
    entry = found(respond(LAG, a) + respond(late, a), random, 0.03, a=a).model["y"]["a"]
    step = respond(LAG, np.ones(150)) + respond(late, np.ones(150))
    assert np.abs(respond(entry, np.ones(150)) - step).max() < 0.12
    assert "steps" in entry


def test_drift_an_unsettled_start_and_a_sudden_upset(random):
    a, times = binary(random, COUNT, 30), np.arange(COUNT)
    y = respond(LAG, a - a[0]) + 0.005 * times + 6 * np.exp(-times / 12) + 3 * (times > 400)
    findings = found(y, random, a=a)
    assert_like(findings.model["y"]["a"], LAG, 0.03)
    assert said(findings, "drifts by 0.00")
    assert said(findings, "jumps at 401 min")


def test_gaps_spikes_a_frozen_sensor_and_a_historians_code(random):
    a = binary(random, COUNT, 30)
    y = respond(LAG, a) + 0.1 * random.standard_normal(COUNT)
    y[[100, 750]] += 7
    y[500:560], y[200:260], a[200:260], a[700] = y[500], np.nan, np.nan, -9999
    findings = found(y, random, 0, a=a)
    assert_like(findings.model["y"]["a"], LAG, 0.03)
    for words in ("y: 59 sample(s) left out as frozen", "a: 1 sample(s) left out", "outliers, the first at 100 min"):
        assert said(findings, words)


def test_closed_loop_data(random):
    upsets = lfilter([1], [1, -0.98], 0.05 * random.standard_normal(2000))
    u, y = closed_loop(random, LAG, 2000, gain=0.5, reset=12, excitation=0.5, disturbance=upsets)
    findings = found(y, random, 0, u=u)
    assert_like(findings.model["y"]["u"], LAG, 0.12)
    assert said(findings, "closed loop")
    u, y = closed_loop(random, LAG, 2000, gain=0.5, reset=12, excitation=0, disturbance=upsets)
    assert said(found(y, random, 0, u=u), "without excitation")


def test_the_fit_is_on_data_that_were_not_fitted(random):
    """The gain halves in the last third, so a model from the rest is off by as much as the signal there."""
    a = binary(random, COUNT, 30)
    findings = found(respond(LAG, a) * np.where(np.arange(COUNT) < 600, 1, 0.5), random, 0.01, a=a)
    assert findings.fit["y"] == pytest.approx(0, abs=3)
    assert findings.scored_on("y") == "data not fitted, 600 min to 899 min"


def test_one_step_is_too_few_to_hold_any_out(random):
    a = 1.0 * (np.arange(150) >= 20)
    findings = found(respond(LAG, a), random, 0.03, a=a)
    assert_like(findings.model["y"]["a"], LAG)
    assert said(findings, "too few data")


def test_inputs_that_move_as_one_get_a_warning_and_no_good_grade(random):
    a = binary(random, COUNT, 30)
    findings = found(respond(LAG, a), random, a=a, b=2 * a + 0.001 * random.standard_normal(COUNT))
    assert said(findings, "a, b moved together")
    assert {pair.grade for pair in findings.pairs["y"].values()} <= {"D", "none"}


def test_inputs_that_hardly_move(random):
    a = binary(random, COUNT, 30)
    findings = found(respond(LAG, a), random, a=a, b=np.full(COUNT, 5.0), c=50 + 1e-3 * binary(random, COUNT, 9))
    assert list(findings.model["y"]) == ["a"]
    assert said(findings, "b did not move")
    assert said(findings, "c barely moved")
    with pytest.raises(ApcError, match="did not move"):
        found(a, random, b=np.ones(COUNT))


def test_a_wandering_output_gets_no_model(random):
    findings = found(np.cumsum(0.1 * random.standard_normal(COUNT)), random, a=binary(random, COUNT, 40))
    assert findings.model == {"y": {}}
    assert said(findings, "no input has a clear effect")


def test_an_input_that_is_recorded_a_sample_late(random):
    a = binary(random, COUNT, 10)
    findings = found(lfilter([0.4], [1, -0.8], a), random, 0.02, a=a)
    assert findings.model["y"]["a"] == pytest.approx({"gain": 2, "lag": -1 / np.log(0.8), "dead_time": 0}, rel=0.02)
    assert said(findings, "before it is recorded")
