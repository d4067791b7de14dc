from dataclasses import replace

import numpy as np
from asyncua import ua
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.tags import Node
from supervisor.runtime.guard import allowed_range, writable
from tests.support.cases import design, lags, plain

SETTINGS = design(plain(lags([[1]]))).settings
NUMBERS = st.floats(-100, 100, width=32)


@settings(max_examples=500)
@given(NUMBERS, NUMBERS, NUMBERS, st.floats(1e-3, 10), st.sampled_from(["Float", "Double", "Int16"]), st.data())
def test_a_written_value_obeys_the_limits_after_rounding(readback, one, other, max_move, kind, data):
    low, high = sorted([one + 0.1, other + 0.1])
    limits = replace(SETTINGS, mv_limits=np.array([[low, high]]), move_limits=np.array([[-max_move, max_move]]))
    allowed = allowed_range(np.array([readback]), limits).ravel()
    wanted = data.draw(st.sampled_from(list(allowed)) | st.floats())
    value = writable(wanted, *allowed, Node(ua.NodeId(), ua.VariantType[kind], True).nearest)
    if kind != "Int16" and wanted in allowed:
        assert value is not None
    if value is not None:
        assert value == {"Float": np.float32, "Double": float, "Int16": int}[kind](value)
        assert abs(value - readback) <= max_move
        assert min(low, readback) <= value <= max(high, readback)
