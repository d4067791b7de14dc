import numpy as np
import pytest

from supervisor.maintenance.data.table import read_table
from supervisor.maintenance.diagnosis.valves import friction_by_position, sticky_valve, stiction
from tests.support.records import record


def flow_loop(seed, *, gain=0.4, reset=4, band=0.0, delay=1, swing=0.0):
    """PI on a lag with dead time, with a valve that jumps to its demand once that is `band` away."""
    random, output, valve, flow, last_error = np.random.default_rng(seed), 0.0, [0.0] * delay, 0.0, 0.0
    rows = []
    for now in range(900):
        measured = flow + random.normal(0, 0.03) + swing * np.sin(now / 15)
        error = 0.37 - measured
        output = np.clip(output + gain * (error - last_error + error / reset), -50, 50)
        valve.append(output if abs(output - valve[-1]) > band else valve[-1])
        flow += 0.3 * (valve[-delay] - flow)
        last_error = error
        rows.append((output, measured))
    return np.array(rows[100:]).T


def test_deadband_and_slip_jump_by_hand():
    positions = sticky_valve(np.array([0, 1, 2, 3, 2, 1, 0.0]), np.array([2.0, 1.5]), np.array([0, 1.5]))
    assert positions.T.tolist() == [[0, 0, 1, 2, 2, 2, 1], [0, 0, 2, 3, 3, 1, 0]]


@pytest.mark.parametrize("width", [0, 1, 3])
def test_a_deadband_is_sized_behind_a_lag(width):
    random = np.random.default_rng(4)
    output, link, position = 50 + 4 * np.sin(np.arange(300) / 6) + random.normal(0, 0.2, 300), 50.0, [50.0]
    for demand in output:
        link = np.clip(link, demand - width / 2, demand + width / 2)
        position.append(position[-1] + 0.55 * (link - position[-1]))
    found = friction_by_position(output, position[1:] + random.normal(0, 0.03, 300))
    assert found.width == pytest.approx(width, rel=0.15, abs=0.1)
    assert (found.left < 0.5) == (width > 0)


@pytest.mark.parametrize("seed", range(3))
def test_stiction_is_told_from_a_quiet_loop_and_from_too_much_gain(seed):
    assert stiction(*flow_loop(seed, band=2)).certain
    assert not stiction(*flow_loop(seed)).flagged
    assert not stiction(*flow_loop(seed, gain=1.75, reset=12, delay=4)).flagged


def test_a_cycling_disturbance_is_never_called_certain_stiction():
    assert not stiction(*flow_loop(0, swing=1)).certain


@pytest.mark.parametrize(
    ("loop", "flagged"), [("chem1", True), ("chem10", True), ("chem11", True), ("chem24", True), ("chem13", False)]
)
def test_plant_loops_of_the_stiction_data_base(loop, flagged):
    """Jelali and Huang (2010). The first three are labelled stiction, chem24 likely so, and chem13 has no label."""
    table = read_table(record("isdb_five_loops.csv"))
    rows = np.array(table.columns[table.index("loop")]) == loop
    verdict = stiction(*(table.numbers(table.index(name))[rows] for name in ("op", "pv")))
    assert verdict.flagged == flagged, verdict.evidence
