import re

import pytest

from tests.support.processes import run_apc


def test_the_demo_rejects_its_disturbance():
    result = run_apc("demo", "--seconds", 1)
    assert result.returncode == 0, result.stderr
    assert "At 300 min: intermediate_duty to 0.5" in result.stdout
    low, value, target, high = re.findall(r"top_end_point +(\S+) +(\S+) +(\S+) +(\S+)", result.stdout)[-1]
    assert [float(cell) for cell in (low, value, target, high)] == pytest.approx([-0.5, 0, 0, 0.5], abs=1e-3)
