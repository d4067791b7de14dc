import csv
import json
import signal
from dataclasses import replace

import pytest

from supervisor.runtime.export import iso_time
from supervisor.runtime.journal import FILE_NAME, Journal
from tests.support.cases import design, example, lags, plain
from tests.support.processes import APC, wait_for
from tests.support.recordings import journal_of, recorded

FAULTS = {
    "format": 1,
    "duration": 5000,
    "seed": 7,
    "plant": {"simulator": "shell", "parameters": {"epsilon1": 1, "epsilon3": -1}},
    "faults": {"top_end_point": {"noise": 0.01}, "bottoms_temperature": {"noise": 0.005}},
    "events": [
        {"at": 300, "set": {"intermediate_duty": 0.5, "upper_duty": 0.3}},
        {"at": 700, "faults": {"side_end_point": {"bad": True}}},
        {"at": 900, "faults": {"side_end_point": {"bad": False}}},
        {"at": 1400, "faults": {"side_draw": {"mode": "AUTO"}}},
        {"at": 1700, "faults": {"side_draw": {"mode": "RCAS"}}},
        {"at": 2400, "faults": {"bottoms_temperature": {"bad": True}}},
        {"at": 2700, "faults": {"bottoms_temperature": {"bad": False}}},
        {"at": 3300, "faults": {"top_draw": {"stiction": 3}}},
        {"at": 4700, "permit": False},
    ],
}


def test_a_faulty_run_with_a_restart_and_an_edit_replays_to_the_same_moves(simulator, spawn, write_yaml, apc, tmp_path):
    server = simulator("shell", "--lockstep", "--scenario", write_yaml(FAULTS, "faults.yaml"))
    data = example("shell-square")
    data["opcua"]["url"], state = server.url, tmp_path / "state"
    command = [*APC, "run", write_yaml(data), "--state", state, "--lockstep", "--cycles", 500]

    def cycles():
        with Journal(state / FILE_NAME) as journal:
            return journal.span()[1]

    assert spawn(command).wait(300) == 0
    second = spawn(command)
    wait_for(lambda: cycles() > 520, "the restart", 120)
    data["mvs"]["top_draw"]["move_weight"], data["cvs"]["side_end_point"]["setpoint"] = 40, 0.05
    write_yaml(data)
    second.send_signal(signal.SIGHUP)
    assert second.wait(300) == 0

    with Journal(state / FILE_NAME) as journal:
        events = [(event.kind, event.text) for record in journal.records() for event in record.events]
    kinds = [kind for kind, _ in events]
    assert (kinds.count("start"), kinds.count("change")) == (2, 1)
    assert kinds.count("alarm") >= 2 and ("phase", "standby") in events
    result = apc("replay", state, "--json")
    found = json.loads(result.stdout)
    assert (result.returncode, found["replayed"], found["same"]) == (0, 1000, True)
    assert found["largest_difference"] <= 1e-9


@pytest.fixture(scope="module")
def records():
    data = plain({"=y": lags([[2.0]])["y1"]}, kind="central", horizon=20, moves=3)
    return recorded(design(data), 249, events=[{"at": 150, "set": {"=y.setpoint": 1}}])


def test_a_move_that_differs_is_found(records, apc, tmp_path):
    wrong = replace(
        records[160], columns=records[160].columns | {"mv_setpoint": records[160].columns["mv_setpoint"] + 2e-9}
    )
    result = apc("replay", journal_of(tmp_path, [*records[:160], wrong, *records[161:]]), "--json")
    assert result.returncode == 1
    assert [(each["cycle"], each["mv"]) for each in json.loads(result.stdout)["differences"]] == [(161, "u1")]


def test_cycles_without_their_checkpoint_are_counted_and_not_called_different(records, apc, tmp_path):
    """The size cap took the first ten, and a full disk lost one more. Checkpoints stand at 100 and at 150."""
    journal_of(tmp_path, records[10:120] + records[121:])
    found = json.loads(apc("replay", tmp_path, "--json").stdout)
    assert (found["same"], found["skipped"], found["replayed"]) == (True, 90 + 29, 20 + 100)


def test_a_period_is_given_by_cycle_or_by_time(records, apc, tmp_path):
    journal_of(tmp_path, records)
    times = [iso_time(records[at].time_ns) for at in (129, 139)]
    for first, last in (times, (130, 140)):
        assert "Cycles 130 to 140: 11 recomputed" in apc("replay", tmp_path, "--from", first, "--to", last).stdout


def test_the_export_has_every_cycle_and_no_formula(records, apc, tmp_path):
    assert apc("replay", journal_of(tmp_path, records), "--csv", tmp_path / "out.csv").returncode == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    assert [row["cycle"] for row in rows] == [str(number) for number in range(1, 251)]
    assert [float(rows[-1][name]) for name in ("'=y", "'=y.setpoint", "u1")] == pytest.approx([1, 1, 0.5])
    assert rows[-1]["'=y.high"] == "" and rows[150]["events"].startswith("change: ")
    assert not [name for name in rows[0] if name.startswith("=")]


def test_other_settings_are_tried(records, apc, tmp_path):
    outputs = "--csv", tmp_path / "out.csv", "--html", tmp_path / "out.html"
    result = apc(
        "replay", journal_of(tmp_path, records), "--from", 140, "--set", "u1.limits=[-1, 0.2]", "--json", *outputs
    )
    variables = json.loads(result.stdout)["variables"]
    assert [*variables["u1"]["last"], *variables["=y"]["last"]] == pytest.approx([0.5, 0.2, 1, 0.4])
    last = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))[-1]
    assert float(last["'=y.what_if"]) == pytest.approx(0.4)
    assert "what if u1.limits=[-1, 0.2]" in (tmp_path / "out.html").read_text("utf-8")


def test_a_past_cycle_is_explained(records, apc, tmp_path):
    assert (
        "Raising u1 to bring =y up to its setpoint."
        in apc("replay", journal_of(tmp_path, records), "--why", 151).stdout
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--from", "yesterday"], "cannot read 'yesterday' as a time; write a cycle's number"),
        (["--from", "999"], "outside the journal: cycles 1 to 250"),
        (["--to", "2001-01-01"], "outside the journal"),
        (["--from", "9", "--to", "3"], "after --to"),
        (["--set", "u1.limits"], "write SETTING=VALUE"),
        (["--set", "u2.cost=1"], "did you mean|choose from"),
        (["--set", "u1.limits=[2, 1]"], "crossed"),
        (["--set", "u1.max_move=1:30"], "number"),
    ],
)
def test_bad_input_names_its_cause(records, apc, tmp_path, arguments, message):
    result = apc("replay", journal_of(tmp_path, records), *arguments)
    assert result.returncode == 2 and any(part in result.stderr for part in message.split("|"))


def test_the_journal_is_never_written_over(records, apc, tmp_path):
    path = journal_of(tmp_path, records)
    assert apc("replay", tmp_path, "--csv", path).returncode == 2
    assert apc("replay", tmp_path / "elsewhere").returncode == 2
    assert apc("replay", __file__).returncode == 2
    assert apc("replay", path).returncode == 0
