"""`apc steptest` on a simulator over OPC UA, and from there to a running controller."""

import io
import json
import os
import signal

import numpy as np
import pytest

from supervisor.runtime.journal import Journal
from tests.support.bench import bench_application
from tests.support.cases import example
from tests.support.processes import free_port

pytest_plugins = ["tests.support.bench_server"]

MVS = ["top_draw", "side_draw", "bottoms_duty"]
SETPOINTS = ["FC101.SP", "FC102.SP", "QC103.SP"]
GAINS = {  # Prett and Morari, 1987
    "top_end_point": [4.05, 1.77, 5.88],
    "side_end_point": [5.39, 5.72, 6.90],
    "bottoms_temperature": [4.38, 4.42, 7.20],
}


def without_a_model(url="opc.tcp://127.0.0.1:1", **changes):
    data = example("shell-square", **changes)
    del data["model"]
    data.pop("gain_error", None)
    data["opcua"]["url"], data["console"] = url, {"enabled": False}
    return data


def test_the_plan_comes_first_and_nothing_moves_unasked(apc, write_yaml):
    result = apc("steptest", write_yaml(without_a_model()), "--settling", 240, "--mv", "side_draw=0.02")
    assert result.returncode == 0
    assert "side_draw" in result.stdout
    assert "top_draw" not in result.stdout
    assert "2040 min" in result.stdout  # 60 at rest, 31 bits of 60, and 120 at rest
    assert result.stdout.endswith("Nothing was moved. To run this plan, add --yes.\n")


@pytest.mark.parametrize("typed", ["no\n", "\n", ""], ids=["no", "Enter", "Ctrl-D"])
def test_anything_but_yes_at_the_prompt_moves_nothing(apc, write_yaml, monkeypatch, typed):
    keyboard = io.StringIO(typed)
    keyboard.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", keyboard)
    result = apc("steptest", write_yaml(without_a_model()))
    assert (result.returncode, result.stdout.endswith("Type yes to start: Nothing was moved.\n")) == (0, True)


@pytest.mark.parametrize(
    ("mode", "options", "message"),
    [
        ("advise", [], "needs `mode: control`"),
        ("control", ["--mv", "top_drw"], "did you mean 'top_draw'"),
        ("control", ["--mv", "top_draw=3"], "leave no room"),
        ("control", ["--mv", "top_draw=-1"], "above zero"),
    ],
)
def test_refusals(apc, write_yaml, mode, options, message):
    result = apc("steptest", write_yaml(without_a_model(mode=mode)), "--yes", *options)
    assert (result.returncode, message in result.stderr) == (2, True)


@pytest.fixture
def interrupted(apc, cable, write_yaml, tmp_path):
    """Runs a test in real time, and calls an action when u1 first moves. A step of 2 takes it two cycles."""

    def run(action):
        actions = [action]
        cable.bench.before_write = lambda tag, value: tag == "U1.RSP" and value != 50 and actions and actions.pop()()
        data = bench_application(cable.url, interval=0.05) | {"safety": {"deadline": 60, "shed_after": 1}}
        data["cvs"]["y1"] |= {"critical": True, "stand_in": 0}
        options = ["--yes", "--signal", "steps", "--mv", "u1=2", "--settling", 0.4, "--duration", 1000]
        return apc("steptest", write_yaml(data), "--state", tmp_path / "test", *options)

    return run


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_stop_restores_the_starting_setpoints(interrupted, cable, stop):
    result = interrupted(lambda: os.kill(os.getpid(), stop))
    assert result.stdout.endswith("The MVs are where they started.\n")
    assert (result.returncode, cable.bench["U1.SP"], cable.bench.written("U2.RSP")) == (0, 50, [])
    assert 51 in cable.bench.written("U1.RSP")


def test_a_second_stop_leaves_at_once_and_owns_up_to_the_last_write(interrupted, cable):
    result = interrupted(lambda: [os.kill(os.getpid(), stop) for stop in (signal.SIGINT, signal.SIGTERM)])
    assert (result.returncode, cable.bench["U1.SP"]) == (1, 51)
    assert "u1 is not restored: it was last at 50, was then sent to 51, and started at 50" in result.stderr


def test_a_shed_ends_the_test_and_clears_the_permit(interrupted, cable):
    result = interrupted(lambda: cable.bench.statuses.update(Y1="Bad"))
    assert (result.returncode, cable.bench["U1.SP"], cable.bench["PERMIT"]) == (1, 51, False)
    assert "the test shed: lost the critical y1\nu1 is not restored: it was last at 51, and" in result.stderr


def test_a_shed_for_a_lost_link_waits_for_it_to_clear_the_permit(interrupted, cable):
    result = interrupted(cable.snap)
    assert (result.returncode, cable.bench["PERMIT"]) == (1, False)
    assert "failed or were late\nu1 is not restored: it was last at 51, and" in result.stderr


def test_a_permit_that_could_not_be_cleared_is_reported(interrupted, cable, monkeypatch):
    monkeypatch.setattr("supervisor.cli.steptest._PATIENCE_WHEN_SHED", 0)
    result = interrupted(cable.snap)
    assert (result.returncode, cable.bench["PERMIT"]) == (1, True)
    assert "the permit may still be on" in result.stderr


def test_a_rehearsal_moves_only_the_simulator(apc, simulator, cable, write_yaml, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = ["--rehearse", "--yes", "--lockstep", "--signal", "steps", "--mv", "u1=2", "--settling", 4]
    result = apc("steptest", write_yaml(bench_application(cable.url)), *options)
    assert (result.returncode, "needs `apc sim`" in result.stderr, cable.bench.writes) == (1, True, [])

    data = bench_application(f"opc.tcp://127.0.0.2:{(port := free_port())}")
    data["opcua"] |= {"security": "auto", "user": "apc"}
    simulator(file := write_yaml(data), port=port)
    assert apc("steptest", file, *options).stdout.endswith("The MVs are where they started.\n")
    with Journal(tmp_path / f"apc-state/{data['name']}-steptest-rehearsal/journal.sqlite") as journal:
        assert np.ptp([record.columns["mv_readback"][0] for record in journal.records()]) == 4


def test_from_no_model_to_control_on_the_noisy_shell(simulator, apc, write_yaml, tmp_path):
    server = simulator("shell")
    data = without_a_model(server.url)
    data["cvs"] = {name: data["cvs"][name] for name in GAINS}
    server.write(
        {f"SIM.{name}.{fault}": size for name in GAINS for fault, size in [("NOISE", 0.01), ("WANDER", 0.004)]}
    )
    test = tmp_path / "test"
    result = apc("steptest", write_yaml(data), "--settling", 250, "--yes", "--lockstep", "--state", test)
    assert result.returncode == 0, result.stderr
    assert server.read(*SETPOINTS) == [0, 0, 0]

    result = apc("identify", test, "--json", "--model", tmp_path / "model.yaml")
    found = json.loads(result.stdout)
    for name, gains in GAINS.items():
        assert [found["model"][name][mv]["gain"] for mv in MVS] == pytest.approx(gains, rel=0.1)

    # The duties were never moved, so the model knows nothing of them. Left alone they would add 0.53 and 0.67.
    server.write({"SIM.intermediate_duty": 0.2, "SIM.upper_duty": 0.2})
    run = tmp_path / "run"
    result = apc("run", write_yaml(data | {"model": "model.yaml"}), "--lockstep", "--cycles", 300, "--state", run)
    assert result.returncode == 0, result.stderr
    with Journal(run / "journal.sqlite") as journal:
        cvs = np.array([record.columns["cv_value"] for record in journal.records()])
    assert np.abs(cvs[:60, :2]).max() > 0.15
    assert np.abs(cvs[200:, :2].mean(axis=0)).max() < 0.02
    assert cvs[200:, :2].std(axis=0).max() < 0.03
