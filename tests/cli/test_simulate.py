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


def test_scores_by_hand(apc, write_yaml):
    """One move of 1 at most each cycle takes y through 0, 0, 2, 4, 6, 6, though its sensor reads 1 high."""
    data = plain({"y": {"u": {"gain": 2}}}, 2, move_weight=0, horizon=1, moves=1)
    data["mvs"]["u"] |= {"max_move": 1, "cost": 10}
    data["cvs"] = {"y": {"setpoint": 1, "weight": 1, "scale": 2}, "z": {"limits": [None, 3], "limit_weight": 1e-9}}
    data["model"]["z"] = data["model"]["y"]
    scenario = {
        "format": 1,
        "duration": 10,
        "faults": {"y": {"bias": 1}},
        "events": [{"at": 2, "set": {"y.setpoint": 7}}],
    }
    scores = json.loads(apc("simulate", write_yaml(data), write_yaml(scenario, "s.yaml"), "--json").stdout)["scores"]
    ise = 2 * (1 + 7**2 + 5**2 + 3**2 + 1 + 1)
    assert (scores["ise"], scores["time_outside_limits"]) == ({"y": pytest.approx(ise, rel=1e-3)}, {"z": 6})
    totals = {
        "ise": ise / 4,
        "movement": 3,
        "time_outside_limits": 6,
        "economic_cost": 2 * 10 * (0 + 1 + 2 + 3 + 3 + 3),
    }
    assert scores["total"] == pytest.approx(totals, rel=1e-3)


def test_kinds_side_by_side(apc, tmp_path, page):
    """Olvera's table 5.5."""
    files = CONFIG / "marlin-block.yaml", CONFIG / "scenarios" / "marlin-block.yaml"
    outputs = "--csv", tmp_path / "run.csv", "--html", tmp_path / "run.html"
    result = apc("simulate", *files, "--kinds", "block,central", "--json", *outputs)
    bottoms = {kind: summary["final"]["bottom"] for kind, summary in json.loads(result.stdout)["kinds"].items()}
    assert (bottoms, result.stderr) == (pytest.approx({"block": 0.01, "central": 0.0114}, abs=5e-5), "")
    assert sorted(file.name for file in tmp_path.glob("*.csv")) == ["run-block.csv", "run-central.csv"]
    page.goto((tmp_path / "run.html").as_uri())
    assert page.locator(".legendtext").all_text_contents()[:3] == ["block", "central", "setpoint"]
    assert page.locator("th").all_text_contents() == ["measure", "variable", "block", "central"]


def test_a_journalled_run_replays_and_is_never_written_over(apc, tmp_path):
    files = CONFIG / "marlin-block.yaml", CONFIG / "scenarios" / "marlin-block-faults.yaml"
    assert apc("simulate", *files, "--state", tmp_path, "--csv", tmp_path / "run.csv").returncode == 0
    row = next(row for row in csv.DictReader((tmp_path / "run.csv").read_text().splitlines()) if row["time"] == "100.0")
    assert row["bottom"] == ""
    replayed = apc("replay", tmp_path)
    assert (replayed.returncode, "301" in replayed.stdout) == (0, True), replayed
    assert apc("simulate", *files, "--state", tmp_path).returncode == 2


def test_leaving_the_valid_region_is_reported(apc, write_yaml):
    scenario = {"format": 1, "duration": 20, "plant": "evaporator", "events": [{"at": 0, "permit": False}]}
    scenario["faults"] = {"product_flow": {"mode": "MAN", "output": 100}}
    result = apc("simulate", CONFIG / "evaporator.yaml", write_yaml(scenario))
    assert "left its valid region: level is outside 0 to 2" in result.stderr


@pytest.mark.parametrize(("name", "why"), [("app.yaml", "YAML file"), (".", "is a folder"), ("no/x.csv", "no folder")])
def test_an_output_that_would_fail_or_do_harm_is_refused(apc, write_yaml, tmp_path, name, why):
    application = write_yaml(plain({"y": {"u": {"gain": 5}}}), "app.yaml")
    scenario, before = write_yaml({"format": 1, "duration": 8}, "s.yaml"), application.read_text()
    result = apc("simulate", application, scenario, "--csv", tmp_path / name)
    assert (result.returncode, why in result.stderr, application.read_text()) == (2, True, before)


def test_an_application_given_as_the_scenario_is_named_as_such(apc):
    result = apc("simulate", CONFIG / "lu.yaml", CONFIG / "lu.yaml")
    assert (result.returncode, "is an application, where a scenario" in result.stderr) == (2, True)
