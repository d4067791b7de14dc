"""The manual's commands and examples, run as they are printed."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from supervisor.application.application import load_application
from tests.support.cases import ROOT
from tests.support.processes import Server, free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in fenced if language in languages]


def test_the_tutorial_ends_with_the_column_on_setpoint(tmp_path):
    (tmp_path / "bin").mkdir()
    (apc := tmp_path / "bin/apc").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m supervisor "$@"\n')
    apc.chmod(0o755)
    environment = os.environ | {"PATH": f"{apc.parent}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}
    options, port, plant = {"shell": True, "cwd": tmp_path, "env": environment, "text": True}, free_port(), None
    try:
        for language, printed in blocks("docs/tutorial.md", "yaml", "sh"):
            text = printed.replace("4840", str(port))
            if language == "yaml":
                (tmp_path / text.split()[1]).write_text(text, encoding="utf-8")
            elif text.rstrip().endswith("&"):
                plant = subprocess.Popen(f"exec {text.rstrip(' &' + chr(10))}", stdout=subprocess.PIPE, **options)
                assert "opc.tcp://" in plant.stdout.readline()
            else:
                result = subprocess.run(f"set -e\n{text}", capture_output=True, **options)
                assert result.returncode == 0, text + result.stdout + result.stderr
        assert Server(f"opc.tcp://127.0.0.1:{port}").read("AI101.PV", "AI102.PV") == pytest.approx(
            [0.985, 0.015], abs=1e-3
        )
    finally:
        if plant:
            plant.kill()
            plant.communicate()
    model = load_application(tmp_path / "tuned.yaml").model
    gains = [model[cv][mv].gain for cv in ("top", "bottom") for mv in ("reflux", "boilup")]
    assert gains == pytest.approx([0.0747, -0.0667, 0.1173, -0.1253], rel=0.05)


def test_the_files_on_the_page_about_files_run(apc, write_yaml):
    (_, application), (_, scenario) = blocks("docs/files.md", "yaml")[:2]
    result = apc("simulate", write_yaml(application), write_yaml(scenario, "scenario.yaml"))
    assert (result.returncode, result.stderr) == (0, "")


def test_the_python_examples(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    names = {}
    for page in PAGES:
        for _, text in blocks(page, "python") if page.name in ("python.md", "coordination.md", "README.md") else []:
            exec(text, names)
    assert [float(word) for word in capsys.readouterr().out.split()] == pytest.approx([400, 0.99], abs=1e-3)
    assert names["rates"]({"level": 4}, {"inflow": 1}) == {"level": pytest.approx(0.1)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, _, anchor in re.findall(r"\]\((?!http)([^)#]*)(#([^)]*))?\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
