import numpy as np
import pytest

from supervisor.errors import InputError
from tests.support.cases import design, lags, plain


def diagonal(count, response):
    return {f"y{i}": {f"u{i % 200}": response} for i in range(count)}


TABLE = {"steps": {"every": 100, "values": [1.0] * 49}}


@pytest.mark.parametrize(
    ("model", "controller", "message"),
    [
        (lambda: lags(np.ones((400, 200))), {}, "80,000 responses and the limit is 20,000"),
        (lambda: diagonal(400, TABLE), {}, "step tables span 1,960,000 cycles"),
        (lambda: diagonal(400, {"gain": 1, "dead_time": 300}), {}, "dead times and tables span 120,000 cycles"),
        (lambda: diagonal(400, {"gain": 1}), {"horizon": 1000, "moves": 5}, "the limit is 60 million"),
        (lambda: lags(np.ones((30, 30))), {"horizon": 200, "moves": 100}, "the limit is 60 million"),
        (lambda: diagonal(200, {"gain": 1}), {"horizon": 20, "moves": 16}, "MVs × moves is 3200"),
    ],
)
def test_a_design_that_would_not_fit_in_memory_is_refused(model, controller, message):
    with pytest.raises(InputError, match=message):
        design(plain(model(), **controller))
