import numpy as np
import pytest

from supervisor.design.defaults import block_gains
from supervisor.design.gains import relative_gain_array
from tests.support.cases import heater, marlin, ogunnaike, shell


@pytest.mark.parametrize(
    ("structure", "printed", "digit"),
    [("S.2", 4.71, 0.01), ("S.3", 2.08, 0.01), ("S.4", 0.934, 1e-3), ("S.6", -4.5, 0.1)],
)
def test_table_5_7(structure, printed, digit):
    built = shell(structure)
    assert list(block_gains(built.application, built.model).values()) == pytest.approx([printed] * 2, abs=digit / 2)
    assert built.tuning.method == ("exact" if printed > 0 else "heuristic")


@pytest.mark.parametrize(("groups", "printed"), [([[0, 1], [2, 3]], 1.213), ([[0, 1, 2], [3]], 1.748)])
def test_table_5_14(groups, printed):
    built = heater(groups)
    assert block_gains(built.application, built.model)["block 0"] == pytest.approx(printed, abs=5e-4)


def test_printed_relative_gains():
    corners = [relative_gain_array(built.model.mv_gain)[0, 0] for built in (marlin(), ogunnaike())]
    assert corners == pytest.approx([6.094, -1.087], abs=5e-4)
    # The thesis cuts these off after three decimals, and does not round.
    rows = [[1.748, -0.686, -0.096, 0.034], [-0.727, 1.874, -0.092, -0.055]]
    assert relative_gain_array(heater([[0, 1, 2, 3]]).model.mv_gain)[:2] == pytest.approx(np.array(rows), abs=1e-3)
