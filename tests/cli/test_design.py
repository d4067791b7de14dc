import json

import pytest

from supervisor.application.application import load_application
from supervisor.design.design import Design
from tests.support.cases import CONFIG, MARLIN_AT_REST, SHELL_CVS, blocks, example, final, lags, plain, run

GAINS = [[1, 0.5], [0.3, 1]]
LOOPS = blocks([([0], [0]), ([1], [1])], ["y1", "y2"], ["u1", "u2"])
MATRICES = {"inputs": ["u1"], "outputs": ["y1"], "a": [[0.1]], "b": [[1]], "c": [[1]]}
SHAPES = {
    "independent": plain(lags(GAINS), kind="independent", blocks=LOOPS),
    "coordinated": plain(lags(GAINS), kind="coordinated", blocks=LOOPS),
    "more MVs": plain(lags([[1, 2]], dead_time=2)),
    "more CVs": plain(lags([[1], [2]], dead_time=2)),
    "integrating": plain(lags(GAINS) | {"y1": {"u1": {"gain": 0.1, "integrating": True}}}),
    "unstable": plain(lags([[1]])) | {"model": {}, "state_space": MATRICES},
    "only limits": plain(lags(GAINS)) | {"cvs": {"y1": {"limits": [0, 1]}, "y2": {"limits": [0, None]}}},
}


def test_the_json_of_a_square_controller(apc):
    result = apc("design", CONFIG / "shell-square.yaml", "--json")
    found = json.loads(result.stdout)
    assert (result.returncode, found["stable"], found["square"]["rows"]) == (0, True, SHELL_CVS)
    assert [found["condition_number"], found["square"]["condition_number"]] == pytest.approx([26.87, 24.33], abs=0.005)
    assert [len(row) for row in found["rga"]] == [3] * 7


def test_an_unstable_design_is_reported_in_full_and_its_remedy_runs(apc, write_yaml, tmp_path):
    data, tuned = example("marlin-block"), tmp_path / "tuned.yaml"
    data["controller"]["blocks"] = {
        "a": {"mvs": ["boilup"], "cvs": ["top"]},
        "b": {"mvs": ["reflux"], "cvs": ["bottom"]},
    }
    for mv in data["mvs"].values():
        mv["move_weight"] = 0.4
    result = apc("design", source := write_yaml(data), "--json", "--write", tuned)
    found = json.loads(result.stdout)
    assert (result.returncode, found["stable"], found["spectral_radius"] > 1) == (1, False, True)
    assert [found["rga"][0][0], found["blocks"]["a"]["brg"]] == pytest.approx([6.094, -5.094], abs=5e-4)
    assert "is unstable" in result.stderr
    assert apc("check", tuned).returncode == 0
    result = run(Design.of(load_application(tuned).revised({"bottom.setpoint": 0.02})), 400, initial=MARLIN_AT_REST)
    assert final(result, "top", "bottom") == pytest.approx([0.99, 0.02], abs=1e-5)
    weights = {f"{mv}.move_weight": 0.4 for mv in data["mvs"]}
    assert load_application(tuned).revised(weights).as_data() == load_application(source).as_data()


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_of_plant_gets_a_report_and_a_file_that_passes_the_check(apc, write_yaml, tmp_path, shape):
    result = apc("design", write_yaml(SHAPES[shape]), "--write", tmp_path / "out.yaml")
    assert (result.returncode, "Verdicts" in result.stdout) == (0, True)
    assert apc("check", tmp_path / "out.yaml").returncode == 0


def test_a_singular_design_is_reported_and_nothing_is_written(apc, write_yaml, tmp_path):
    result = apc("design", write_yaml(plain(lags([[1, 2], [2, 4]]))), "--json", "--write", tmp_path / "out.yaml")
    found = json.loads(result.stdout)
    assert [found[key] for key in ("exists", "stable", "condition_number", "rga")] == [False, False, None, None]
    assert found["singular_values"] == pytest.approx([5, 0])
    assert (result.returncode, "was not written" in result.stderr, (tmp_path / "out.yaml").exists()) == (1, True, False)


def test_a_chosen_structure_and_gain_error_are_saved(apc, write_yaml, tmp_path):
    apc(
        "design",
        write_yaml(plain(lags(GAINS))),
        "--structure",
        "1",
        "--gain-error",
        "35",
        "--write",
        tmp_path / "b.yaml",
    )
    saved = load_application(tmp_path / "b.yaml")
    assert (saved.controller.kind, saved.controller.blocks["y2"].mvs, saved.gain_error) == ("block", ["u2"], "35%")


def test_a_file_is_replaced_only_on_request(apc, write_yaml):
    before = (path := write_yaml(plain(lags([[1]]), move_weight=100))).read_text()
    assert (apc("design", path, "--write", path).returncode, apc("design", path, "--html", path).returncode) == (2, 2)
    assert path.read_text() == before
    assert apc("design", path, "--write", path, "--force").returncode == 0
    assert load_application(path).mvs["u1"].move_weight < 100


def test_the_page_draws_every_plot_and_keeps_names_as_text(apc, write_yaml, tmp_path, page):
    name, model = "<b>x</b><img src=x>", lags(GAINS)
    apc("design", write_yaml(plain({name: model["y1"], "y2": model["y2"]})), "--html", tmp_path / "design.html")
    page.goto((tmp_path / "design.html").as_uri())
    page.wait_for_function("[...document.querySelectorAll('[data-figure]')].every(each => each.querySelector('svg'))")
    assert page.locator("[data-figure]").count() == 9
    assert (page.locator("img").count(), name in page.locator(".ytick text").all_text_contents()) == (0, True)
