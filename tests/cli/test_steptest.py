"""`apc steptest` on a simulator over OPC UA, and from there to a running controller."""

import json
import signal
import subprocess

import numpy as np
import pytest

from supervisor.runtime.journal import Journal
from tests.support.cases import example
from tests.support.processes import APC, wait_for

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
    data["opcua"]["url"] = url
    return data


def test_the_plan_comes_first_and_nothing_moves_unasked(apc, write_yaml):
    result = apc("steptest", write_yaml(without_a_model()), "--settling", 240, "--mv", "side_draw=0.02")
    assert result.returncode == 0
    assert "side_draw" in result.stdout
    assert "top_draw" not in result.stdout
    assert "2040 min" in result.stdout  # 60 at rest, 31 bits of 60, and 120 at rest
    assert result.stdout.endswith("Nothing was moved. To run this plan, add --yes.\n")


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


def test_a_stop_restores_the_starting_setpoints(simulator, spawn, write_yaml, tmp_path):
    server = simulator("shell")
    options = ["--yes", "--lockstep", "--mv", "side_draw=0.03", "--duration", 500_000, "--settling", 100]
    command = [*APC, "steptest", write_yaml(without_a_model(server.url)), "--state", tmp_path / "test", *options]
    process = spawn(command, stdout=subprocess.PIPE)
    wait_for(lambda: any(server.read(*SETPOINTS)), "the first step")
    process.send_signal(signal.SIGTERM)
    assert process.communicate(timeout=60)[0].endswith("The MVs are where they started.\n")
    assert (process.returncode, server.read(*SETPOINTS)) == (0, [0, 0, 0])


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
