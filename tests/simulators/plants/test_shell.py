"""Reference values from an independent program."""

import numpy as np
import pytest

from simulators.plants.shell import PLANT

AFTER_AN_HOUR = {
    "top_draw": [1.9568, 3.0631, 3.6542, 5.8202, 4.1257, 3.9856, 3.0767],
    "side_draw": [0.7316, 3.0627, 1.2151, 2.1107, 2.2337, 3.4141, 2.5564],
    "bottoms_duty": [2.8409, 4.6599, 4.2328, 7.6543, 6.2111, 6.5207, 6.8939],
    "intermediate_duty": [0.6236, 1.2687, 1.1550, 1.7300, 1.3100, 1.1394, 1.0165],
    "upper_duty": [0.8089, 1.6371, 1.2699, 1.7139, 1.1776, 1.0740, 1.0668],
}


def response(stepped, minutes, epsilon=0):
    process = PLANT.process(PLANT)
    for _ in range(minutes):
        process.advance({name: name in stepped for name in AFTER_AN_HOUR} | dict.fromkeys(PLANT.parameters, epsilon))
    return np.array(list(process.outputs().values()))


@pytest.mark.parametrize("name", AFTER_AN_HOUR)
def test_unit_steps(name):
    assert response([name], 60) == pytest.approx(AFTER_AN_HOUR[name], abs=1e-4)


def test_sums_of_the_gains_and_their_uncertainty():
    assert [response(AFTER_AN_HOUR, 1200, epsilon).sum() for epsilon in (0, 1)] == pytest.approx(
        [119.89, 119.89 + 26.88]
    )
