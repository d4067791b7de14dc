import re

import pytest

from tests.support.cases import CONFIG
from tests.support.processes import run_apc


def test_the_demo_rejects_its_disturbance():
    result = run_apc("demo", "--seconds", 1)
    assert result.returncode == 0, result.stderr
    assert "At 300 min: intermediate_duty to 0.5" in result.stdout
    low, value, target, high = re.findall(r"top_end_point +(\S+) +(\S+) +(\S+) +(\S+)", result.stdout)[-1]
    assert [float(cell) for cell in (low, value, target, high)] == pytest.approx([-0.5, 0, 0, 0.5], abs=1e-3)


def test_every_example_is_listed_with_what_it_shows(apc):
    lines = [line.split(maxsplit=1) for line in apc("demo", "--list").stdout.splitlines() if line[0] != " "]
    assert [name for name, _ in lines] == sorted(file.stem for file in (CONFIG / "scenarios").glob("*.yaml"))
    assert "did you mean 'heater'" in apc("demo", "heatr").stderr
