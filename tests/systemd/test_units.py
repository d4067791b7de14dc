"""The units, as far as systemd can judge them without running."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support.cases import ROOT

UNITS = ["apc@.service", "apc-sim@.service"]


def analyze(tmp_path, unit, *command, edit=("", "")):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed (Debian: apt-get install systemd)")
    text = (ROOT / "systemd" / unit).read_text()
    instance = tmp_path / unit.replace("@", "@column")
    instance.write_text(text.replace("/opt/apc/bin/apc", sys.executable).replace(*edit))  # the program must exist
    return subprocess.run(["systemd-analyze", *command, instance], capture_output=True, text=True)


@pytest.mark.parametrize("unit", UNITS)
def test_it_verifies_and_a_misspelt_key_would_not(tmp_path, unit):
    result = analyze(tmp_path, unit, "verify", "--recursive-errors=no")
    assert (result.returncode, result.stderr) == (0, "")
    assert analyze(tmp_path, unit, "verify", "--recursive-errors=no", edit=("PrivateTmp", "PrivatTmp")).returncode


@pytest.mark.parametrize("unit", UNITS)
def test_its_exposure_is_under_three(tmp_path, unit):
    result = analyze(tmp_path, unit, "security", "--offline=true", "--threshold=29")
    assert result.returncode == 0, result.stdout + result.stderr
    assert float(re.search(r"Overall exposure level.*: (\d+\.\d)", result.stdout)[1]) < 3
