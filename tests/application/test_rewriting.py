import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from supervisor.application.application import load_application
from supervisor.application.rewriting import entry, revised_text

FILE = """\
# Kiln 7, by the night shift
format: 1
name: 007
time_unit: min
interval: 1
influxdb: {url: "http://127.0.0.1:8086", bucket: apc, token: {file: secrets/token}}
mvs:
  fuel:
    limits: [0, 1e3]   # burner
    max_move: 1
    move_weight: 2     # from 2019
  air.1: {limits: [0, 9], max_move: 1}

cvs:
  ON: {setpoint: 1, unit: °C}
model: models/kiln.yaml
controller:
  moves:
    - 0
    - 2
  # the end
"""
MODEL = "time_unit: h\nmodel: {ON: {fuel: {gain: 2, lag: 0.5}}}\n"


@pytest.fixture
def rewrite(tmp_path):
    def call(changes, text=FILE, folder=".", encoding="utf-8"):
        (tmp_path / "models").mkdir()
        (tmp_path / "models/kiln.yaml").write_text(MODEL)
        (source := tmp_path / "kiln.yaml").write_bytes(text.encode(encoding))
        (target := tmp_path / folder / "out.yaml").parent.mkdir(parents=True, exist_ok=True)
        application = load_application(source)
        new, intact = revised_text(source, application, changes, target.parent)
        target.write_bytes(new.encode())
        return new, intact, load_application(target), application.revised(changes)

    return call


def test_only_the_changed_settings_change(rewrite):
    changes = {"fuel.move_weight": 1e-5, "air.1.move_weight": 3.0, "controller.moves": 4, "gain_error": "5%"}
    new, intact, saved, expected = rewrite(changes | {"controller.square.condition_limit": 9})
    assert (intact, saved.as_data()) == (True, expected.as_data())
    assert new == (
        FILE.replace("2     # from", "1.0e-05     # from")
        .replace("max_move: 1}", "max_move: 1, move_weight: 3}")
        .replace("\n    - 0\n    - 2\n", " 4\n  square: {condition_limit: 9}\ngain_error: 5%\n")
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_keep_their_text_and_line_ends(rewrite, encoding):
    windows = FILE.replace("\n", "\r\n")
    new, *_ = rewrite({"fuel.move_weight": 3}, windows, encoding=encoding)
    assert new == windows.replace("move_weight: 2", "move_weight: 3")


def test_relative_paths_follow_the_file_to_another_folder(rewrite, tmp_path):
    new, _, saved, expected = rewrite({}, folder="tuned/june")
    assert "model: ../../models/kiln.yaml" in new
    assert (saved.model, saved.influxdb.token.file.resolve()) == (expected.model, tmp_path.resolve() / "secrets/token")


def test_a_changed_model_moves_into_the_application_and_its_file_stays(rewrite, tmp_path):
    _, intact, saved, _ = rewrite({"model.ON.air.1": {"gain": 0.01}})
    assert (intact, saved.model["ON"]["fuel"].lag, saved.model["ON"]["air.1"].gain) == (True, [30], 0.01)
    assert (tmp_path / "models/kiln.yaml").read_text() == MODEL


def test_a_change_does_not_leak_through_an_alias(rewrite):
    shared = FILE.replace("  fuel:\n", "  fuel: &usual\n").replace("{limits: [0, 9], max_move: 1}", "*usual")
    _, intact, saved, expected = rewrite({"fuel.move_weight": 7}, shared)
    assert (intact, saved.mvs["air.1"].move_weight, saved.as_data()) == (False, 2, expected.as_data())


@given(st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), min_size=1) | st.sampled_from(["-", "- a", "..."]))
def test_any_name_reads_back_as_itself(name):
    value = {name: [name], "b": {name: name}}
    assert yaml.load(entry(name, value), yaml.BaseLoader) == {name: value}
