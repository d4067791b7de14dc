"""Sampled responses against their closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from supervisor.application.responses import Response
from supervisor.models.process import Part, ProcessModel


def model(interval, **response):
    return ProcessModel([Part((0,), (0,), Response(**response).dynamics().sample(interval))], 1, 1, 0)


def underdamped(t, tau=4.0, zeta=0.3):
    root = np.sqrt(1 - zeta**2)
    return 1 - np.exp(-zeta * t / tau) * (np.cos(root * t / tau) + zeta / root * np.sin(root * t / tau))


CLOSED_FORMS = [
    ({"gain": 2, "lag": 7}, lambda t: 2 * (1 - np.exp(-t / 7))),
    ({"gain": 2, "lag": [7, 3]}, lambda t: 2 * (1 - (7 * np.exp(-t / 7) - 3 * np.exp(-t / 3)) / 4)),
    ({"gain": 2, "lag": [5, 5]}, lambda t: 2 * (1 - (1 + t / 5) * np.exp(-t / 5))),
    ({"gain": 2, "lag": 7, "lead": -3}, lambda t: 2 * (1 - 10 / 7 * np.exp(-t / 7))),
    ({"gain": 1, "lag": 4, "damping": 0.3}, underdamped),
    ({"num": [3], "den": [16, 2.4, 1]}, lambda t: 3 * underdamped(t)),
    ({"gain": -4}, lambda t: -4 + 0 * t),
    ({"gain": 0.5, "integrating": True}, lambda t: 0.5 * t),
    ({"gain": 0.5, "lag": 6, "integrating": True}, lambda t: 0.5 * (t - 6 * (1 - np.exp(-t / 6)))),
    ({"steps": {"every": 3, "values": [1, 2, 3]}}, lambda t: np.minimum(t / 3, 3)),
    ({"steps": {"every": 3, "values": [0, 3]}, "integrating": True}, lambda t: np.maximum(t - 3, 0)),
]


@pytest.mark.parametrize(("response", "closed_form"), CLOSED_FORMS)
@given(interval=st.sampled_from([0.1, 0.7, 2.0, 5.0]), tenths=st.integers(0, 130))
def test_step_response_is_exact_for_any_dead_time(response, closed_form, interval, tenths):
    since = (interval * np.arange(1, 41) - tenths / 10).round(9)
    expected = np.where(since >= 0, closed_form(since.clip(0)), 0)
    sampled = model(interval, dead_time=tenths / 10, **response).step_response(40).ravel()
    assert sampled == pytest.approx(expected, abs=1e-10)


def test_gain_is_exact_however_slow_the_lag():
    assert model(1, gain=3, lag=1e5, dead_time=2.5).gain == pytest.approx(np.array([[3]]))


def test_an_integrating_gain_is_a_slope_per_cycle():
    level = model(2, gain=0.25, lag=9, dead_time=3, integrating=True)
    assert level.integrating.all()
    assert level.gain == pytest.approx(np.array([[0.5]]))


def test_settling_time_of_a_lag_is_its_dead_time_and_3_9_time_constants():
    assert model(1, gain=3, lag=10, dead_time=20).settling_cycles() == 60


@pytest.mark.parametrize("response", [response for response, _ in CLOSED_FORMS])
def test_a_change_of_time_unit_keeps_the_response(response):
    in_seconds = Response(dead_time=1.3, **response).in_time_unit(60).model_dump(exclude_unset=True)
    assert model(120, **in_seconds).step_response(20) == pytest.approx(
        model(2, dead_time=1.3, **response).step_response(20)
    )
