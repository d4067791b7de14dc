import json

import numpy as np
import pytest

from connectors.influx import InfluxWriter
from supervisor.application.application import load_application
from supervisor.design.assembly import process_model
from supervisor.runtime.journal import Journal
from supervisor.runtime.points import lines_of
from tests.support.plant_records import binary, outputs_of, respond
from tests.support.records import record

MODEL = {
    "top <b>": {
        "reflux": {"gain": 12.8, "lag": 16.7, "dead_time": 1},
        "steam": {"gain": -18.9, "lag": 21, "dead_time": 3},
    },
    "level": {"steam": {"gain": -0.2, "dead_time": 2, "integrating": True}},
}
NAMES = ["--inputs", "reflux,steam", "--outputs", ",".join(MODEL)]
APPLICATION = {
    "format": 1,
    "name": "column",
    "time_unit": "min",
    "interval": 1,
    "mvs": {name: {"limits": [-9, 9], "max_move": 1} for name in ("reflux", "steam")},
    "cvs": {name: {"setpoint": 0} for name in MODEL},
}


@pytest.fixture
def export(tmp_path):
    """A German historian's, newest row first."""
    random = np.random.default_rng(3)
    signals = {name: binary(random, 500, 20) for name in ("reflux", "steam")}
    signals |= {name: y + 0.1 * random.standard_normal(500) for name, y in outputs_of(MODEL, signals).items()}
    rows = [
        f"14.03.2024 {minute // 60:02}:{minute % 60:02};"
        + ";".join(f"{each[minute]:.4f}" for each in signals.values()).replace(".", ",")
        for minute in range(500)
    ]
    (tmp_path / "data.csv").write_text("\n".join(["Bericht", "Zeit;" + ";".join(signals), *rows[::-1]]), "utf-16")
    return tmp_path / "data.csv"


def identified(apc, *arguments):
    result = apc("identify", *arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def assert_is_the_plant(path):
    steps = process_model(load_application(path)).step_response(60)
    for row, name in zip(steps, MODEL, strict=True):
        true = np.array(
            [respond(MODEL[name].get(mv, {"gain": 0, "lag": 1}), np.ones(61))[1:] for mv in APPLICATION["mvs"]]
        )
        assert np.abs(row - true.T).max() < 0.03 * np.abs(true).max()


def test_the_model_pastes_into_an_application_and_the_page_shows_it(apc, export, write_yaml, tmp_path, page):
    result = identified(apc, export, *NAMES, "--html", tmp_path / "page.html")
    assert (result["time_unit"], list(result["model"]["level"])) == ("min", ["steam"])
    assert min(result["fit"].values()) > 90
    assert_is_the_plant(write_yaml(APPLICATION | {"model": result["model"]}))
    page.goto((tmp_path / "page.html").as_uri())
    assert "reflux → top <b>" in page.locator(".annotation-text").nth(4).text_content()


@pytest.mark.parametrize("options", [["--time-unit", "s"], ["--state-space"]])
def test_the_model_file_is_ready_to_use(apc, export, write_yaml, options):
    result = apc("identify", export, *NAMES, "--model", write_yaml("", "model.yaml"), "--force", *options)
    assert "free-run fit" in result.stdout.splitlines()[1]
    assert_is_the_plant(write_yaml(APPLICATION | {"model": "model.yaml"}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--inputs A,B --outputs C,D"),
        (["--inputs", "reflx,stem", "--outputs", "level"], "did you mean 'steam'"),
        (["--inputs", "steam", "--outputs", "steam"], "name it once"),
        ([*NAMES, "--from", "2024-03-14T08:00"], "too few data"),
        ([*NAMES, "--from", "2025-01-01"], "no good value"),
        ([*NAMES, "--to", "yesterday"], "cannot read 'yesterday' as a time"),
        ([*NAMES, "--integrating", "levl"], "did you mean 'level'"),
    ],
)
def test_refusals(apc, export, options, message):
    result = apc("identify", export, *options)
    assert (result.returncode, message in result.stderr) == (2, True)


@pytest.mark.parametrize(("option", "message"), [("--model", "add --force"), ("--html", "name of a YAML file")])
def test_a_users_file_is_not_replaced_unasked(apc, export, write_yaml, option, message):
    file = write_yaml("# tuned by hand\n", "model.yaml")
    result = apc("identify", export, *NAMES, option, file)
    assert (result.returncode, message in result.stderr, file.read_text()) == (2, True, "# tuned by hand\n")


def test_a_journal_and_its_copy_in_influxdb_give_the_plant(apc, write_yaml, influx, tmp_path):
    data = APPLICATION | {"name": "o'column", "model": MODEL, "influxdb": {"url": influx.url, "bucket": "apc"}}
    random = np.random.default_rng(1)
    events = [
        {"at": at, "set": {f"{random.choice(list(MODEL))}.setpoint": random.normal(0, 5)}} for at in range(5, 400, 12)
    ]
    scenario = write_yaml({"format": 1, "duration": 400, "events": events}, "scenario.yaml")
    assert apc("simulate", write_yaml(data), scenario, "--state", tmp_path / "state").returncode == 0
    from_journal = identified(apc, tmp_path / "state")
    assert_is_the_plant(write_yaml(APPLICATION | {"model": from_journal["model"]}, "found.yaml"))

    with Journal(tmp_path / "state" / "journal.sqlite") as journal:
        lines = [line for each in journal.records() for line in lines_of(each) if line]
    assert not InfluxWriter(influx.url, "apc").write(lines)
    assert identified(apc, write_yaml(data), "--from", "2d")["model"] == from_journal["model"]


def test_kantors_step_test_gives_his_published_fit(apc):
    path = record("tclab_step_kantor.csv")
    result = identified(apc, path, "--inputs", "Q1", "--outputs", "T1")
    entry, (time, measured) = result["model"]["T1"]["Q1"], np.loadtxt(path, delimiter=",", skiprows=1, usecols=(3, 4)).T
    assert entry["gain"] == pytest.approx(0.695, rel=0.02)
    errors = measured - np.interp(time, np.arange(900), respond(entry, np.full(900, 50.0)))
    assert np.sqrt(np.mean((errors - measured[0]) ** 2)) <= 0.22
    assert (result["rms"]["T1"] <= 0.22, result["held_out"]) == (True, {"T1": False})


def test_the_debutanisers_inputs_move_together(apc):
    options = ["--inputs", "u5,u6,u7", "--outputs", "y", "--sample-time", 1]
    assert "u6, u7 moved together" in apc("identify", record("debutanizer.txt"), *options).stderr


def test_a_real_historians_missing_values_are_reported(apc):
    result = identified(apc, record("historian_fic211.csv"), "--inputs", "FV_211", "--outputs", "FT_211")
    assert result["warnings"][0].startswith("FT_211: 93 missing value(s)")


def test_a_record_without_a_header_is_scored_on_its_last_third(apc):
    result = apc("identify", record("daisy_exchanger.dat"), "--inputs", 2, "--outputs", 3, "--sample-time", 1)
    output, fit, *_, first, _, _, last, _ = result.stdout.splitlines()[3].split()
    assert (output, last) == ("3", "3999")
    assert 2660 < int(first) < 2710
    assert float(fit) > 50


def test_a_poor_fit_from_too_short_a_record_is_explained(apc):
    """The second temperature does nothing but rise in the first two thirds."""
    result = identified(apc, record("tclab_mimo_apmonitor.csv"), "--inputs", "2,3", "--outputs", 5)
    assert any("too short to show where it settles" in warning for warning in result["warnings"])
    assert not any(entry.get("integrating") for entry in result["model"]["5"].values())
