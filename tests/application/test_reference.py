from supervisor.application.reference import generated_files
from tests.support.cases import ROOT


def test_the_reference_and_schemas_are_current():
    for path, text in generated_files().items():
        assert (ROOT / "docs" / path).read_text(encoding="utf-8") == text, "run `make docs`"


def test_every_key_is_documented():
    assert "|  |\n" not in generated_files()["reference.md"]
