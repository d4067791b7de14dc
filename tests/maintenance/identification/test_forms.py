import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from supervisor.application.responses import Response
from supervisor.maintenance.identification.forms import INTEGRATING, STABLE, Pair, Shape
from tests.support.plant_records import binary, respond


@given(
    st.sampled_from(STABLE + INTEGRATING), st.integers(0, 120), st.floats(0.3, 40), st.sampled_from([0.2, 0.7, 1, 3])
)
def test_a_pair_responds_as_scipy_simulates_what_is_written_for_it(form, tenths, lag, damping):
    shape = Shape(form, np.array([tenths / 10, np.log(lag), np.log(damping)][: 1 + form.lags]))
    pair, signal = Pair(shape, np.array([2.0, -3.0][: 1 + form.lead])), binary(np.random.default_rng(0), 150, 20)
    entry = pair.written(interval=5)
    Response(**entry)
    expected = respond(entry, signal, interval=5)
    assert_allclose(pair.weights @ shape.terms(signal), expected, atol=3e-3 * np.abs(expected).max())
    assert pair.step(np.array([30.0])) == pytest.approx(respond(entry, np.ones(31), 5)[30], rel=3e-3, abs=3e-3)
