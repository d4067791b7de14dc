"""The console beside a real `apc run`."""

import asyncio
import os
import re
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from supervisor.cli._console import serving
from supervisor.runtime.journal import FILE_NAME, Journal
from tests.support.cases import MARLIN_AT_REST, design, example
from tests.support.processes import APC, wait_for
from tests.support.recordings import Client, recorded

LOGIN = {"user": "operator", "password": "open sesame"}


def children(process):
    return [
        int(pid)
        for task in Path(f"/proc/{process.pid}/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]


@pytest.fixture
def start(simulator, spawn, write_yaml, tmp_path):
    data = example("marlin-block")
    data["opcua"]["url"] = simulator("marlin").url
    (tmp_path / "password").write_text("\ufeffopen sesame\r\n", "utf-8")

    def start(**console):
        data["console"] = {"users": {"operator": {"file": "password"}}, "bounds": {"top.setpoint": [0.9, 1]}} | console
        command = [*APC, "run", write_yaml(data), "--state", tmp_path, "--lockstep"]
        process = spawn(command, stdout=subprocess.PIPE)
        return process, Client(re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0])

    return start


def test_no_browser_and_no_fault_of_the_console_holds_up_the_cycle(start, tmp_path):
    def goes_on():
        with Journal(tmp_path / FILE_NAME) as journal:
            now = journal.span()[1]
            wait_for(lambda: journal.span()[1] > now + 10, "ten more cycles")

    with socket.create_server(("127.0.0.1", 0)) as taken:
        service, client = start(port=taken.getsockname()[1])
    goes_on()
    assert not children(service)
    assert client("/healthz").status == 200
    (console,) = children(service)
    assert os.getpriority(os.PRIO_PROCESS, console) > os.getpriority(os.PRIO_PROCESS, service.pid) or os.nice(0) == 19

    with ExitStack() as stuck, ThreadPoolExecutor(16) as flood:
        for request in [b"GET /static/plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n", b"GET / HT"] * 10:
            connection = socket.create_connection(("127.0.0.1", int(client.url.rpartition(":")[2])))
            stuck.enter_context(connection).sendall(request)
        answers = flood.map(lambda at: client(f"/api/v1/trends?variable=top&hours={1 + at}").status, range(48))
        goes_on()
        assert set(answers) <= {200, 503}
        # The worst that any browser can do to the console is to stop it dead.
        os.kill(console, signal.SIGSTOP)
        try:
            goes_on()
        finally:
            os.kill(console, signal.SIGKILL)
    goes_on()
    assert client("/api/v1/status").json["phase"] == "control"
    with Journal(tmp_path / FILE_NAME) as journal:
        assert {record.facts["outcome"] for record in journal.records()} == {"ok"}

    (console,) = children(service)
    service.kill()
    status = Path(f"/proc/{console}/status")
    wait_for(lambda: not status.exists() or "zombie" in status.read_text(), "the console to follow its service")


@pytest.mark.parametrize(
    ("console", "warning"),
    [
        ({"certificate": "missing.pem", "key": "missing.pem"}, "there is no console: cannot use"),
        ({"port": 0, "users": {"operator": {"file": "missing"}}}, "operator cannot log in"),
    ],
)
def test_a_console_that_is_set_up_wrongly_only_warns(console, warning, tmp_path, capsys):
    async def serve():
        service = SimpleNamespace(design=design(example("marlin-block", console=console)))
        with serving(service, tmp_path, 1.0):
            return "control goes on"

    assert asyncio.run(serve()) == "control goes on"
    assert warning in capsys.readouterr().err


def test_two_changes_between_cycles_build_on_each_other(tmp_path, capsys):
    """The stand-in for the service never runs another cycle."""
    built = design(example("marlin-block", console={"port": 0}))
    service = SimpleNamespace(design=built, overrides=())
    service.latest = SimpleNamespace(record=recorded(built, 1, initial=MARLIN_AT_REST)[-1], decision=None)

    async def change(changes, who):
        service.design = service.design.revised(changes)

    async def serve():
        service.change = change
        with serving(service, tmp_path, 1.0, demo=True):
            address, password = re.search(r"(http\S+).* (\w+)\)", capsys.readouterr().out).groups()
            client = Client(address)
            await asyncio.to_thread(client, "/ui/login", {"user": "demo", "password": password})
            for limits in ([7.5, None], [None, 8.75]):
                await asyncio.to_thread(client, "/ui/change", {"reflux.limits": limits})

    asyncio.run(serve())
    assert service.design.application.mvs["reflux"].limits == (7.5, 8.75)


def test_a_change_is_journalled_and_kept_across_a_restart(start, tmp_path):
    service, client = start(port=0)
    assert client("/ui/login", LOGIN).status == 200
    assert client("/ui/change", {"top.setpoint": 0.975}).status == 200
    (event,) = wait_for(lambda: client("/api/v1/events?kind=change").json["events"], "the change")
    assert event["who"] == "operator" and event["text"].endswith("to 0.975")
    service.terminate()
    assert service.wait(60) == 0

    _, client = start(port=0)
    status = client("/api/v1/status").json
    assert status["cvs"][0]["setpoint"] == 0.975
    assert [(each["setting"], each["who"]) for each in status["overrides"]] == [("top.setpoint", "operator")]
