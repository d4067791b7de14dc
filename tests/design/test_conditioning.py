import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

from supervisor.design.conditioning import analyse
from tests.control.test_ill_conditioned import column
from tests.support.cases import design, example, lags, plain
from tests.support.studies import wood_berry


def test_reference_gramian_measures_of_the_lv_column():
    found = analyse(column(), 100)
    assert found.participation == pytest.approx(np.array([[0.19821, 0.19193], [0.30101, 0.30885]]), abs=1e-5)
    assert found.hankel == pytest.approx(np.array([[0.22398, 0.22041], [0.27602, 0.27959]]), abs=1e-5)


def test_gramian_measures_with_dead_time_match_the_lyapunov_equations():
    gains, lag, dead_time = np.array([[2.0, -1], [0.5, 3]]), np.array([[4, 9], [2, 6]]), np.array([[0, 5], [2, 1]])
    products = np.zeros((2, 2, 2))
    for at in np.ndindex(2, 2):
        order, pole = dead_time[at] + 1, np.exp(-1 / lag[at])
        a, b, c = np.eye(order, k=-1), np.eye(order, 1) * gains[at] * (1 - pole), np.eye(order)[-1:]
        a[0, 0] = pole
        product = solve_discrete_lyapunov(a, b @ b.T) @ solve_discrete_lyapunov(a.T, c.T @ c)
        products[at] = np.trace(product), np.sqrt(np.linalg.eigvals(product).real.max())
    found = analyse(design(plain(lags(gains, lag, dead_time))), 300)
    assert np.dstack([found.participation, found.hankel]) == pytest.approx(
        products / products.sum(axis=(0, 1)), abs=1e-5
    )


def test_reference_disturbance_condition_number_of_wood_and_berry():
    assert analyse(wood_berry(), 50).disturbances == {"d": pytest.approx(1.6710, abs=1e-4)}


def test_reference_figures_of_the_whole_shell_and_of_its_square():
    found = analyse(design(example("shell-square")), 50)
    assert [found.whole.condition_number, found.held.condition_number] == pytest.approx([26.8685, 24.3262], abs=1e-4)
    assert found.held.input_directions[-1] == pytest.approx([0.8506, -0.1307, -0.5093], abs=1e-4)
    relative = [[2.0757, -0.7289, -0.3468], [3.4242, 0.9343, -3.3585], [-4.4999, 0.7946, 4.7053]]
    assert found.held.rga == pytest.approx(np.array(relative), abs=1e-4)


def test_an_integrating_cv_counts_by_its_slope_and_has_no_gramians():
    model = lags([[3, 0], [0, 1]]) | {"y1": {"u1": {"gain": 3, "integrating": True}}}
    found = analyse(design(plain(model, interval=0.5), {"y2.scale": 0.1}), 50)
    assert found.whole.gain == pytest.approx(np.diag([3, 10]))
    assert found.participation.tolist() == [[0, 0], [0, 1]]
