import numpy as np

from supervisor.maintenance.identification.candidates import candidates, reaches_for
from tests.support.plant_records import binary, outputs_of, respond

SWING = {"lag": 4, "damping": 0.3}
MODEL = {
    "x": {"a": SWING | {"gain": 1}, "b": SWING | {"gain": -2}},
    "y": {"a": {"gain": 0.5, "lag": 3}, "b": SWING | {"gain": 1}},
}


def test_arx_and_subspace_models_of_enough_order_recover_a_plant_across_a_gap():
    random = np.random.default_rng(0)
    inputs = {name: binary(random, 800, 3) for name in "ab"}
    u, y = (np.array(list(each.values())) for each in (inputs, outputs_of(MODEL, inputs)))
    y += 0.001 * random.standard_normal(y.shape)
    y[0, 300:400] = np.nan
    true = np.array([[respond(entry, np.ones(81))[1:] for entry in row.values()] for row in MODEL.values()])
    errors = [np.abs(each.cumsum(axis=-1) - true).max() for each in candidates(u, y, 20, 80)]
    assert max(errors[4:10]) < 0.01  # ARX from order 8
    assert max(errors[13:16]) < 0.01  # subspace of orders 6 to 10; the plant's is 5
    assert errors[10] > 0.1


def test_short_broken_or_wide_records_get_a_shorter_reach_or_none():
    samples = np.arange(5000)
    assert reaches_for(2, 2, samples >= 0) == [40, 20]
    assert reaches_for(2, 2, samples < 100) == [10]
    assert reaches_for(2, 2, samples % 15 > 0) == []
    assert reaches_for(40, 20, samples >= 0) == []
