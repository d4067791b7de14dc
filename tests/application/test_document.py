import pytest

from supervisor.application.application import load_application
from supervisor.application.document import read_document
from supervisor.errors import InputError

TEXT = """\
format: 1
name: débit à chaud
time_unit: s
interval: 1e-3
mvs:
  NO: &loop {limits: [0, 1], max_move: 1, mode: {tag: 007, remote: [ON, 010]}}
  007: {<<: *loop, max_move: 2}
cvs: {ON: {unit: °C}}
model: {ON: {NO: {gain: 1}}}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_read_as_they_were_typed(tmp_path, encoding, newline):
    (tmp_path / "a.yaml").write_text(TEXT, encoding=encoding, newline=newline)
    application = load_application(tmp_path / "a.yaml")
    assert (application.name, application.interval, application.cvs["ON"].unit) == ("débit à chaud", 0.001, "°C")
    assert {name: mv.max_move for name, mv in application.mvs.items()} == {"NO": 1, "007": 2}
    assert application.mvs["007"].mode.remote == ["ON", "010"]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("- 1\n", "must hold `key: value` lines"),
        ("a:\n\tb: 1\n", ":2: has a tab"),
        ("```yaml\na: 1\n```\n", ":1: has a Markdown fence"),
        ("a:\xa01\nb: 2\n", ":1: has a no-break space"),
        ("a: [1, 2\nb: 3\n", ":2: is not valid YAML"),
        ("a: 1\n---\nb: 2\n", ":2: starts a second document"),
        ("a: &x [*x]\n", "refers to no earlier"),
        ("a: b\x00\n", "control characters"),
        pytest.param("a: " + "[" * 100_000, "nested more than 20|nesting depth", id="deep"),
        ("a: " + "[" * 25 + "]" * 25, "nested more than 20"),
        pytest.param(BOMB, "once its aliases are expanded", id="aliases"),
        pytest.param("#" * 20_000_001, "larger than 20 MB", id="large"),
    ],
)
def test_refusals_name_the_cause(write_yaml, text, message):
    with pytest.raises(InputError, match=message):
        read_document(write_yaml(text))


def test_a_scenario_in_place_of_the_application_is_called_that(write_yaml):
    with pytest.raises(InputError, match="is a scenario, where an application file is expected"):
        load_application(write_yaml("format: 1\nduration: 60\n"))
