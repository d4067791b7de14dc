import csv
import json

import pytest

import supervisor
from tests.support.cases import CONFIG, MARLIN_AT_REST, marlin, plain


def test_csv_has_cvs_as_read_and_mvs_as_written(apc, write_yaml, tmp_path):
    """Gain 5 and a target 5 higher need a move of 1."""
    application = write_yaml(plain({"=y": {"u": {"gain": 5}}}, 2, move_weight=0, horizon=1, moves=1))
    events = [{"at": 3, "set": {"=y.setpoint": 15}}, {"at": 6, "offset": {"=y": 10}}]
    scenario = write_yaml(
        {
            "format": 1,
            "duration": 8,
            "initial": {"u": 3, "=y": 10},
            "events": [{"at": 0, "set": {"=y.setpoint": 10}}, *events],
        },
        "s.yaml",
    )
    result = apc("simulate", application, scenario, "--csv", tmp_path / "out.csv", "--json")
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header == ["time", "u", "'=y"]
    expected = [[0, 3, 10], [2, 3, 10], [4, 4, 10], [6, 2, 25], [8, 2, 15]]
    assert [[float(cell) for cell in row] for row in rows] == [pytest.approx(row) for row in expected]
    timing = json.loads(result.stdout)["cycle_ms"]
    assert 0 < timing["median"] <= timing["max"]


def test_an_unstable_design_runs_with_a_warning_and_fails_the_check(apc, write_yaml):
    application = write_yaml(marlin("independent", negative=True).application.as_data())
    result = apc(
        "simulate", application, write_yaml({"format": 1, "duration": 20, "initial": MARLIN_AT_REST}, "s.yaml")
    )
    assert (result.returncode, "is unstable" in result.stderr) == (0, True)
    assert apc("check", application).returncode == 1


def test_the_python_api_runs_the_same_loop():
    files = CONFIG / "marlin-block.yaml", CONFIG / "scenarios" / "marlin-block.yaml"
    result = supervisor.simulate(*files, settings={"controller.kind": "central"})
    assert [result["top"][-1], result["bottom"][-1]] == pytest.approx([0.9873, 0.0114], abs=5e-5)
