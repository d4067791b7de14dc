import os

from tests.support.cases import plain
from tests.support.processes import run_apc


def test_a_locale_without_accents_does_not_end_a_command(write_yaml):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    result = run_apc("check", write_yaml(plain({"y": {"u": {"gain": 1}}}) | {"name": "débit"}), env=ascii_only)
    assert (result.returncode, result.stdout[:6]) == (0, "d?bit:")
