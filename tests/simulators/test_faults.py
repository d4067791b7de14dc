"""Each fault, switched on through its tag."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.dcs import Dcs
from simulators.plants import catalogue
from simulators.tags import RefusedError, tags_of

PLANTS = catalogue()


class Desk:
    def __init__(self, plant, seed=0):
        self.dcs = Dcs(PLANTS[plant], seed)
        self.tags = tags_of(self.dcs)

    def run(self, time, writes=None):
        for name, value in (writes or {}).items():
            self.tags[name].write(value)
        self.dcs.advance(time)
        return self

    def __getitem__(self, name):
        return self.tags[name].read()

    def trend(self, name, count, every):
        return np.array([self.run(every)[name] for _ in range(count)])


def test_noise_has_its_size_and_follows_only_its_seed():
    first, again, other = (Desk("marlin", seed).run(0, {"SIM.top.NOISE": 0.01}) for seed in (1, 1, 2))
    again.run(0, {"SIM.bottom.NOISE": 1.0})
    trend = first.trend("AI101.PV", 1000, 0.25)
    assert [trend.mean(), trend.std()] == pytest.approx([0.98, 0.01], abs=1e-3)
    assert list(again.trend("AI101.PV", 10, 1)) == list(trend[3:40:4])
    assert not np.allclose(other.trend("AI101.PV", 10, 0.25), trend[:10])
    assert first.dcs.truth("top") == pytest.approx(0.98)


def test_a_wandering_disturbance_has_its_size_and_memory_and_reaches_the_process():
    desk = Desk("wood-berry").run(0, {"SIM.feed.WANDER": 0.2, "SIM.feed.WANDER_TIME": 0.5})
    trend = desk.trend("FI100.PV", 1000, 0.5)
    assert [trend.std() / 0.2, np.corrcoef(trend[1:], trend[:-1])[0, 1]] == pytest.approx([1, 1 / math.e], abs=0.1)
    assert abs(desk["AI101.PV"]) > 1e-3


def test_a_sensor_drifts_freezes_goes_bad_and_recovers():
    desk = Desk("marlin").run(10, {"SIM.top.DRIFT": 0.001})
    assert desk["AI101.PV"] == pytest.approx(0.99)
    assert desk.run(10, {"SIM.top.FROZEN": True, "SIM.top.OFFSET": 0.5})["AI101.PV"] == pytest.approx(0.99)
    assert math.isnan(desk.run(0, {"SIM.top.BAD": True})["AI101.PV"])
    assert desk.run(0, {"SIM.top.BAD": False, "SIM.top.FROZEN": False})["AI101.PV"] == pytest.approx(1.5)


def test_a_slow_analyser_holds_each_delayed_sample():
    desk = Desk("heater").run(0, {"SIM.coil1.SAMPLE_TIME": 3.0, "SIM.coil1.DEAD_TIME": 2.0, "SIM.load": 1.0})
    expected = [0] * 2 + [1 - math.exp(-1 / 4)] * 3 + [1 - math.exp(-4 / 4)] * 2
    assert desk.trend("TI101.PV", 7, 1) == pytest.approx(expected)
    assert desk.dcs.sample_count("coil1") == 3


@pytest.mark.parametrize(
    ("where", "changed"), [("load", [1, 1]), ("coil1", [1, 0]), ("coil1/load", [1, 0]), ("coil1/burner1", [0, 0])]
)
def test_gain_and_dead_time_errors(where, changed):
    desk = Desk("heater").run(6, {f"SIM.{where}.GAIN": 1.5, f"SIM.{where}.DEAD_TIME": 2.0, "SIM.load": 1.0})
    expected = np.where(changed, 1.5 * (1 - math.exp(-4 / 4)), 1 - math.exp(-6 / 4))
    assert [desk["TI101.PV"], desk["TI102.PV"]] == pytest.approx(expected)


def test_a_gain_error_on_a_nonlinear_plants_input_counts_from_its_nominal_flow():
    """At rest X2 = F1·X1/F2, and F2 gets 2 + 2 × 0.25."""
    desk = Desk("evaporator").run(100, {"SIM.product_flow.GAIN": 2.0, "FC102.RSP": 2.25})
    assert [desk["FC102.PV"], desk["AI102.PV"]] == pytest.approx([2.25, 50 / 2.5], abs=1e-3)


@pytest.mark.parametrize(
    ("fault", "size", "positions"),
    [
        ("DEADBAND", 4, [50, 51, 58, 58, 42]),
        ("STICTION", 4, [50, 50, 60, 60, 40]),
        ("VALVE_HIGH", 55, [51, 53, 55, 55, 40]),
        ("VALVE_LOW", 45, [51, 53, 60, 57, 45]),
    ],
)
def test_valve_faults(fault, size, positions):
    desk = Desk("shell").run(0, {"FC101.MODE": "MAN", f"SIM.top_draw.{fault}": size})
    assert [desk.run(2, {"FC101.OP": op})["FC101.VP"] for op in (51, 53, 60, 57, 40)] == pytest.approx(positions)


def test_a_short_valve_winds_its_loop_up_in_the_loops_own_direction():
    desk = Desk("cstr").run(3, {"SIM.volume_sp.VALVE_HIGH": 45.0})  # the level rises, and more outflow would lower it
    assert (desk["LC101.OP"], desk["LC101.WUL"], desk["LC101.WUH"]) == (100, True, False)
    assert desk["LI103.PV"] == pytest.approx(48 + 3 * (40 - 36))


def test_a_pid_loop_with_a_bad_sensor_holds_its_valve_in_manual():
    desk = Desk("marlin").run(5, {"SIM.reflux.BAD": True, "FC101.RSP": 9.0})
    assert (desk["FC101.MODE"], desk["FC101.OP"]) == ("MAN", pytest.approx(100 * 8.53 / 16))


@pytest.mark.parametrize(("tag", "value"), [("top.NOISE", -1), ("reflux.STICTION", 101), ("reflux.PID_RESET", 0)])
def test_a_fault_outside_its_range_is_refused(tag, value):
    with pytest.raises(RefusedError):
        Desk("marlin").run(0, {f"SIM.{tag}": value})


@pytest.mark.parametrize("name", ["cstr", "reactors", "reactors-direct"])
def test_an_unstable_plant_stays_put_with_no_controller(name):
    desk = Desk(name).run(400 * PLANTS[name].step, {"APC.PERMIT": False}).run(2, {"APC.PERMIT": True})
    nominal = [point.nominal for point in PLANTS[name].measurements]
    assert [desk.dcs.measurement(name) for name in desk.dcs.offsets] == pytest.approx(nominal, rel=1e-6)


def test_a_plant_without_loops_stops_again_when_its_controller_goes():
    desk = Desk("reactors-direct").run(0.02, {"APC.HEARTBEAT": 1, "SIM.feed_temperature1": 301.0})
    left_at = desk["TI103.PV"]
    assert (left_at > 458, desk["APC.WATCHDOG"], desk.run(1)["TI103.PV"]) == (True, True, left_at)


def test_a_plant_says_when_it_leaves_its_region_and_when_it_is_back():
    desk = Desk("evaporator").run(30, {"FC102.RSP": 3.0})
    assert desk["SIM.TROUBLE"] == "level is outside 0 to 2"
    assert desk.run(20, {"FC102.RSP": 1.0})["SIM.TROUBLE"] == ""


def test_a_plant_whose_equations_fail_stops_with_bad_measurements():
    desk = Desk("cstr").run(0, {"LC101.MODE": "MAN"}).run(2, {"LC101.OP": 100.0})
    assert "no solution" in desk["SIM.TROUBLE"]
    assert np.isnan([desk["LI103.PV"], desk["TC102.PV"]]).all()


@pytest.mark.parametrize("name", ["cstr", "evaporator-level", "reactors", "fcc", "wood-berry"])
@settings(max_examples=12)
@given(data=st.data())
def test_no_write_makes_a_plant_raise_or_go_bad_in_silence(name, data):
    desk = Desk(name)
    numbers = sorted(tag for tag, it in desk.tags.items() if it.write and type(it.read()) is float)
    values = st.sampled_from([0.0, -1.0, 1.0, 100.0, 1e6, -1e30, 1e30])
    for tag, value in data.draw(st.dictionaries(st.sampled_from(numbers), values, min_size=4, max_size=12)).items():
        try:
            desk.tags[tag].write(value)
        except RefusedError:
            continue
    desk.run(8 * desk.dcs.plant.step)
    shown = [tag.read() for tag in desk.tags.values() if type(tag.read()) is float]
    assert desk["SIM.TROUBLE"] or np.isfinite(shown).all()
