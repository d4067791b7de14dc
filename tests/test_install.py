"""The product as it is installed, outside the checkout."""

import re
import subprocess
import sys
import sysconfig
import tomllib
import venv

import pytest
import urllib3

from tests.support.cases import ROOT
from tests.support.processes import wait_for

_PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
_OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def get(url):
    return urllib3.request("GET", url, timeout=60)  # the first request starts the console's process


def wheel(folder):
    subprocess.run([*_PIP, "wheel", *_OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("source", [wheel, lambda _: f"git+{ROOT.as_uri()}"], ids=["wheel", "git"])
def test_the_demo_and_its_console_work_and_the_units_are_at_hand(source, tmp_path):
    """The new environment borrows this one's dependencies. A path in a .pth file does not bring the checkout along."""
    environment = tmp_path / "environment"
    venv.create(environment, symlinks=True)
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    install = ["--python", environment / "bin/python", "install", "--ignore-installed", *_OFFLINE, source(tmp_path)]
    subprocess.run([*_PIP, *install], check=True)

    apc = environment / "bin/apc"
    units = subprocess.run([apc, "init", "--units", "units"], cwd=tmp_path, capture_output=True, text=True)
    assert units.returncode == 0, units.stderr
    assert (tmp_path / "units/apc@.service").read_bytes() == (ROOT / "systemd/apc@.service").read_bytes()

    with subprocess.Popen([apc, "demo", "--cycles", "5000"], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = next(found[0] for line in demo.stdout if (found := re.search(r"http://127\S+/", line)))
            wait_for(lambda: "top_end_point" in get(f"{address}metrics").data.decode(), "a cycle")
            page = get(address).data.decode()
            assets = re.findall(r'(?:src|href)="/?([^"#:]+\.(?:js|css))[^"]*"', page)
            assert assets
            assert {get(address + asset).status for asset in assets} == {200}
        finally:
            demo.terminate()
            demo.communicate()
    assert demo.returncode == 0


def test_every_dependency_is_pinned_and_no_host_is_named():
    pins = (ROOT / "constraints.txt").read_text()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in project["dependencies"] + project["optional-dependencies"]["dev"]:
        assert re.search(rf"^{re.match(r'[A-Za-z0-9-]+', requirement)[0]}==", pins, re.MULTILINE | re.IGNORECASE)
    assert "://" not in pins
