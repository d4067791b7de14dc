"""Process A of Jimoh 2013, table 5.3. The reference values are from an independent implementation."""

import numpy as np
import pytest
from scipy.signal import step

from supervisor.maintenance.identification.hankel import Hankel, smallest_realisation

PROCESS = [
    [([0.61], [1.69, 2.86, 1])] * 2,
    [([2.13], [1.5, 1]), ([-1.032], [1.5, 1])],
    [([2.21], [1.96, 2.86, 1]), ([0.85, -0.85], [7.29, 4.86, 1])],
]
STEPS = np.array([[step(each, T=0.5 * np.arange(121))[1][1:] for each in row] for row in PROCESS]).transpose(2, 0, 1)


def test_singular_values_and_step_errors():
    hankel = Hankel(STEPS)
    expected = [1.98413, 0.66885, 0.44795, 0.15112, 0.02589, 0.00763, 0.00032, 0]
    assert hankel.singular_values[:8] == pytest.approx(expected, abs=1e-5)
    errors = [np.abs(hankel.realise(order).steps(120) - STEPS).max() for order in (3, 4, 5, 7)]
    assert errors == pytest.approx([0.110, 0.0276, 0.0121, 0], rel=5e-3, abs=1e-7)


def test_a_small_output_is_kept_as_exactly_as_a_large_one():
    steps = STEPS * [[1e-4], [1], [1e3]]
    realisation, _ = smallest_realisation(steps, None)
    assert len(realisation.a) <= 5
    assert (np.abs(realisation.steps(120) - steps).max(axis=(0, 2)) <= 0.02 * np.abs(steps).max(axis=(0, 2))).all()
