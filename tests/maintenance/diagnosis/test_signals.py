import numpy as np
import pytest
from scipy.signal import lfilter

from supervisor.maintenance.diagnosis.signals import noise_level, oscillation

TIME = np.arange(400.0)


def test_noise_is_measured_through_steps_and_swings():
    signal = 5 * np.sin(np.arange(4000) / 50) + 30 * (np.arange(4000) % 500 > 250)
    assert noise_level(signal + np.random.default_rng(1).normal(0, 0.2, 4000)) == pytest.approx(0.2, rel=0.07)


@pytest.mark.parametrize("period", [5, 13, 40, 90])
def test_an_oscillation_is_measured_through_noise_and_drift(period):
    found = oscillation(
        2 * np.sin(2 * np.pi * TIME / period) + TIME / 50 + np.random.default_rng(2).normal(0, 0.5, 400)
    )
    assert found.present
    assert found.period == pytest.approx(period, rel=0.05)
    assert found.amplitude == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize("pole", [0, 0.8, 1])
def test_noise_and_wander_seldom_pass_for_an_oscillation(pole):
    draws = lfilter([1], [1, -pole], np.random.default_rng(3).normal(size=(200, 400)))
    assert sum(oscillation(draw).present for draw in draws) <= 6


def test_ringing_that_dies_away_is_no_oscillation():
    assert not oscillation(np.exp(-TIME / 30) * np.sin(TIME / 3)).present
    assert not oscillation(np.full(400, 3.0)).present
