import math

import pytest

from simulators.dcs import Dcs
from simulators.plants.marlin import PLANT
from simulators.tags import RefusedError, tags_of


@pytest.fixture
def dcs():
    dcs = Dcs(PLANT)
    dcs.tags = tags_of(dcs)
    dcs.read = lambda *names: [dcs.tags[name].read() for name in names]
    return dcs


def test_a_setpoint_acts_through_its_loop_and_valve(dcs):
    dcs.tags["FC101.RSP"].write(9.53)
    dcs.advance(14.5)
    assert dcs.read("FC101.PV", "FC101.OP") == pytest.approx([9.53, 100 * 9.53 / 16])
    assert dcs.read("AI101.PV") == pytest.approx([0.98 + 0.0747 * (1 - 1 / math.e)], abs=2e-4)


def test_a_saturated_valve_raises_its_flag_and_does_not_wind_up(dcs):
    dcs.tags["FC101.RSP"].write(20.0)
    dcs.advance(100)
    assert dcs.read("FC101.PV", "FC101.WUH", "FC101.WUL") == [pytest.approx(16), True, False]
    dcs.tags["FC101.RSP"].write(10.0)
    dcs.advance(1)
    assert dcs.read("FC101.PV", "FC101.WUH") == [pytest.approx(10, abs=1e-3), False]


def test_a_local_loop_ignores_the_remote_setpoint_and_returns_without_a_bump(dcs):
    with pytest.raises(RefusedError):
        dcs.tags["FC101.SP"].write(9.0)
    for tag, value in [("MODE", "AUTO"), ("SP", 9.0), ("RSP", 12.0), ("MODE", "RCAS")]:
        dcs.tags[f"FC101.{tag}"].write(value)
    dcs.advance(5)
    assert dcs.read("FC101.SP", "FC101.PV") == pytest.approx([9, 9])


def test_the_watchdog_takes_the_loops_back_when_the_heartbeat_stands_still(dcs):
    for count in (1, 2, 3):
        dcs.tags["APC.HEARTBEAT"].write(count)
        dcs.advance(10)
    assert dcs.read("APC.PERMIT", "FC101.MODE") == [True, "RCAS"]
    dcs.tags["APC.HEARTBEAT"].write(3)
    dcs.advance(10)
    assert dcs.read("APC.PERMIT", "APC.WATCHDOG", "FC101.MODE") == [False, True, "AUTO"]
