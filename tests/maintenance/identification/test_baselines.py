"""A comparison is only fair if the other methods work."""

import numpy as np
import pytest

from tests.support.baselines import arx, fits_on_the_last_third, subspace
from tests.support.plant_records import binary, outputs_of


@pytest.mark.parametrize("method", [arx, subspace])
def test_a_baseline_recovers_a_plant_with_little_noise(method):
    random = np.random.default_rng(0)
    inputs = {name: binary(random, 900, 3) for name in "ab"}
    model = {
        "x": {"a": {"gain": 1, "lag": 3}, "b": {"gain": -2, "lag": 2, "dead_time": 1}},
        "y": {"b": {"gain": 1, "lag": 4}},
    }
    u, y = (np.column_stack(list(each.values())) for each in (inputs, outputs_of(model, inputs)))
    assert fits_on_the_last_third(method, u, y + 0.002 * random.standard_normal(y.shape)).min() > 97
