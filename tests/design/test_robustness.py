import numpy as np
import pytest

from supervisor.design.assembly import process_model
from supervisor.design.loop import plant_response
from supervisor.design.robustness import robust_tests
from supervisor.design.stability import spectral_radius
from tests.control.test_ill_conditioned import GAINS, column
from tests.support.cases import lags
from tests.support.studies import wood_berry

# Reference values from an independent program. Model T has a 75th of model S's gains.
TABLE = {  # additive on S and on T, multiplicative, inverse additive, and the flipped plant's largest pole
    "base": (14.17, 14.59, 0.100, 20.66, 1.0585),
    "abs": (1.80, 0.034, 0.100, 17.33, 0.9941),
    "weak": (14.60, 2.62, 0.103, 20.66, 1.0025),
    "both": (2.49, 0.055, 0.100, 18.52, 0.9946),
}


@pytest.mark.parametrize("tuning", TABLE)
def test_reference_robust_stability_of_the_lv_column(tuning):
    on_s, on_t = (robust_tests(column(tuning, {"model": lags(GAINS / size, 75)}), 400).peaks for size in (1, 75))
    multiplicative = max(on_s["input_multiplicative"], on_s["output_multiplicative"])
    found = on_s["additive"], on_t["additive"], multiplicative, on_s["inverse_additive"]
    assert found == pytest.approx(TABLE[tuning][:4], rel=0.005, abs=1e-3)


def flipped_radius(built):
    plant = process_model(built.application.revised({"model.y1.u2.gain": 75 * -0.9072}))
    return spectral_radius(built, plant)


@pytest.mark.parametrize("tuning", TABLE)
def test_reference_poles_on_the_flipped_plant(tuning):
    assert flipped_radius(column(tuning)) == pytest.approx(TABLE[tuning][4], abs=1e-4)


def test_an_input_level_penalty_above_1_37_stabilises_the_flipped_plant():
    below, above = (column("abs", {"u1.resting_weight": each, "u2.resting_weight": each}) for each in (1.36, 1.38))
    assert flipped_radius(below) > 1 > flipped_radius(above)


def test_the_sampled_frequency_response_has_the_reference_relative_gain():
    """Sampling shifts every pair by about the same half cycle, which the relative gain does not see."""
    (response,) = plant_response(wood_berry().model, np.exp([0.1j]))
    assert response[0, 0] * np.linalg.inv(response)[0, 0] == pytest.approx(1.4308 - 0.6551j, abs=1e-3)
