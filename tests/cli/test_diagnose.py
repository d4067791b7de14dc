import gzip
import json
import shutil

import pytest
import yaml

from supervisor.cli.main import main
from supervisor.maintenance.diagnosis.overview import overview
from tests.support.degradation import CONFIG

APP = str(CONFIG / "marlin-block.yaml")
GOOD, BAD = ["--to", "100"], ["--from", "101"]


@pytest.fixture(scope="module")
def journalled(tmp_path_factory):
    """A hundred good cycles, and a hundred with a frozen analyser."""
    folder = tmp_path_factory.mktemp("diagnose")
    events = [
        {"at": 0, "set": {"top.setpoint": 0.983, "bottom.setpoint": 0.02}},
        {"at": 240, "faults": {"top": {"frozen": True}}},
    ]
    noise = {name: {"noise": 1e-4} for name in ("top", "bottom")}
    scenario = {"format": 1, "duration": 398, "plant": "marlin", "faults": noise, "events": events}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    assert main(["simulate", APP, str(folder / "scenario.yaml"), "--state", str(folder / "state")]) == 0
    return folder / "state"


@pytest.fixture
def state(journalled, tmp_path):
    return shutil.copytree(journalled, tmp_path / "state")


@pytest.fixture
def diagnose(state, capsys):
    def run(*arguments):
        capsys.readouterr()
        return main(["diagnose", APP, "--state", str(state), *map(str, arguments)]), *capsys.readouterr()

    return run


def test_from_a_saved_reference_to_kept_findings(diagnose, state):
    assert overview(state)["reference"] is None
    assert diagnose(*GOOD, "--save-reference")[0] == 0
    assert diagnose(*GOOD)[0] == 0
    code, out, _ = diagnose(*BAD, "--json")
    first = json.loads(out)["findings"][0]
    assert (code, first["cause"], first["subject"]) == (1, "sensor", "top")
    assert "The sensor of top is frozen" in diagnose("--history")[1]
    shown = json.loads(json.dumps(overview(state), allow_nan=False))
    assert [each["findings"][:1] for each in shown["diagnoses"]] == [[first], []]
    assert (shown["reference"]["number"], shown["indices"]["cycles"]) == (1, 200)


def test_a_reference_outlives_its_journal_and_is_never_overwritten(diagnose, state, tmp_path):
    numbers = [json.loads(diagnose(*GOOD, "--save-reference", "--json")[1])["reference"] for _ in range(2)]
    assert numbers == [1, 2]
    moved = (state / "references/0001.json.gz").rename(tmp_path / "good.json.gz")
    assert json.loads(diagnose(*BAD, "--reference", moved, "--json")[1])["indices"]["cvs"]["bottom"][
        "prediction_error_ratio"
    ]
    moved.write_bytes(gzip.compress(b'{"format": 2}'))
    assert "has format 2" in diagnose("--reference", moved)[2]
    moved.write_bytes(moved.read_bytes()[:12])
    assert "cannot read" in diagnose("--reference", moved)[2]


def test_an_age_counts_back_from_now(diagnose):
    assert json.loads(diagnose("--from", "3h", "--json")[1])["indices"]["cycles"] == pytest.approx(90, abs=8)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--from", "03/01/2026"], 2, "2026-03-01T08:00"),
        (["--from", "150", "--to", "20"], 2, "cycles 1 to 200"),
        (["--from", "190"], 1, "needs 60"),
        (["--reference", "7"], 2, "--save-reference"),
        (["--state", "nowhere"], 2, "no journal"),
    ],
)
def test_bad_input_names_the_remedy(diagnose, arguments, code, message):
    found, _, errors = diagnose(*arguments)
    assert (found, message in errors) == (code, True), errors


def test_the_page_draws(diagnose, page, tmp_path):
    diagnose(*BAD, "--html", tmp_path / "page.html")
    page.goto((tmp_path / "page.html").as_uri())
    assert "The sensor of top is frozen" in page.inner_text("p.warning")
    page.wait_for_function("document.querySelectorAll('.js-plotly-plot').length == 3")
