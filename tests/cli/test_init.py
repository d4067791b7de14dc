import csv
from pathlib import Path

import pytest

from supervisor.application.application import load_application
from supervisor.cli._examples import example_files

TABLE = """\
CV,Input,Gain,Lag (min),Dead time (min)
top,reflux,12.8,16.7,1
top,steam,-18.9,21,3
top,débit,3.8,14.9,8.1
bottom,reflux,6.6,10.9,
bottom,steam,-19.4,14.4,3
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def from_table(apc):
    def call(text, *options, encoding="utf-8"):
        Path("plant.csv").write_bytes(text.encode(encoding))
        return apc("init", "--table", "plant.csv", *options)

    return call


def last_row(apc, name):
    assert apc("check", f"{name}.yaml").returncode == 0
    assert apc("simulate", f"{name}.yaml", f"{name}-scenario.yaml", "--csv", "run.csv").returncode == 0
    *_, row = csv.DictReader(Path("run.csv").read_text(encoding="utf-8-sig").splitlines())
    return {name: float(value) for name, value in row.items()}


def test_the_blank_pair_runs_and_only_advises(apc):
    assert apc("init").returncode == 0
    assert last_row(apc, "application")["temperature"] == pytest.approx(1, abs=1e-3)
    assert load_application("application.yaml").mode == "advise"


@pytest.mark.parametrize("name", ["marlin-block", "shell-square-case2", "fcc"])
def test_a_copy_of_an_example_is_the_same_application(apc, name):
    assert apc("init", "new/mine", "--example", name).returncode == 0
    assert load_application("new/mine.yaml").as_data() == load_application(example_files(name)[0]).as_data()
    assert Path("new/mine-scenario.yaml").read_text("utf-8").endswith(example_files(name)[1].read_text("utf-8"))


def test_nothing_is_written_if_either_file_exists(apc):
    Path("application-scenario.yaml").write_text("mine")
    result = apc("init")
    assert (result.returncode, "--force" in result.stderr, Path("application.yaml").exists()) == (2, True, False)
    assert Path("application-scenario.yaml").read_text() == "mine"
    assert apc("init", "--force").returncode == 0


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8"),
        ("Column 3, May\r\n\r\n" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "cp1252"),
        (TABLE.replace(",", "\t").replace("Lag (min)", "tau_min"), "utf-16"),
    ],
)
def test_a_table_becomes_a_controller_that_reaches_its_setpoints(apc, from_table, text, encoding):
    assert from_table(text, "--dvs", "débit", encoding=encoding).stderr == ""
    application = load_application("plant.yaml")
    assert (list(application.mvs), list(application.dvs)) == (["reflux", "steam"], ["débit"])
    pair = application.model["top"]["débit"]
    assert (pair.gain, pair.lag, pair.dead_time, application.model["bottom"]["reflux"].dead_time) == (
        3.8,
        [14.9],
        8.1,
        0,
    )
    row = last_row(apc, "plant")
    assert [row["top"], row["bottom"]] == pytest.approx([10, 0], abs=0.01)


def test_only_as_many_cvs_get_setpoints_as_can_be_held_and_a_level_comes_first(apc, from_table):
    result = from_table("cv,mv,k,tau,theta,integrating\nNO,007,1,5,0,\nlevel,007,0.1,,1,yes\n")
    assert "min is assumed" in result.stderr
    assert {name: cv.setpoint for name, cv in load_application("plant.yaml").cvs.items()} == {"NO": None, "level": 0}
    assert last_row(apc, "plant")["level"] == pytest.approx(0.05, abs=1e-3)


def test_a_name_that_is_spelt_two_ways_gets_a_warning(from_table):
    assert "'Top' and 'top' are taken as two variables" in from_table(TABLE.replace("top", "Top", 1)).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-19.4", "n/a", "plant.csv:6: gain must be a number, not 'n/a'"),
        ("12.8,16.7", "?,x", "needs numbers"),
        ("14.4", "-1", "plant.csv:6: lag must not be negative"),
        ("bottom,steam", "top,steam", "already paired on line 3"),
        ("-19.4,14.4", "-19,4,14.4", "first on line 6"),
        ("Gain", "Size", "has no column for gain"),
        ("Lag (min)", "Lag (s)", "both min and s"),
        ("bottom,steam", "bottom,top", "already in"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(from_table, old, new, message):
    result = from_table(TABLE.replace(old, new))
    assert (result.returncode, message in result.stderr, Path("plant.yaml").exists()) == (2, True, False), result.stderr
