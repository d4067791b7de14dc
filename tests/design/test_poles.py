import numpy as np
import pytest
from scipy import sparse

from supervisor.design.poles import slowest_pole


@pytest.mark.parametrize("slowest", [0.97, 1.0001, -1.02])
@pytest.mark.parametrize("order", [40, 600])
def test_it_finds_a_pole_that_was_put_there(order, slowest):
    """The loop is similar to a diagonal matrix, with ten poles at 1 that must not count."""
    random = np.random.default_rng(order)
    poles = np.concatenate([[slowest], np.ones(10), random.uniform(-0.9, 0.96, order - 11)])
    basis = np.linalg.qr(random.normal(size=(order, order)))[0]
    drive, law = random.normal(size=(order, 2)), random.normal(size=(2, order))
    open_loop = basis * poles @ basis.T - drive @ law
    assert slowest_pole(*map(sparse.csr_array, (open_loop, drive, law))) == pytest.approx(abs(slowest), abs=1e-7)
