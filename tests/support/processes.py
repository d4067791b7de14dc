"""`apc` and its simulator as real processes on loopback."""

import asyncio
import re
import socket
import subprocess
import sys
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

import pytest
import yaml

from connectors.opcua import TagClient
from simulators.server import serve
from simulators.tags import NAMESPACE
from supervisor.cli.main import main
from tests.support.cases import ROOT

APC = [sys.executable, "-m", "supervisor"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what, seconds=60):
    """Returns the condition's first true value."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def run_apc(*arguments, **options):
    command = [*APC, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=ROOT, **options)


class Server:
    """An engineer's OPC UA client on a running simulator."""

    def __init__(self, url, process=None):
        self.url, self.process = url, process

    def read(self, *tags):
        return [sample.value for sample in self._with_client(tags, lambda client: client.read(tags)).values()]

    def write(self, values):
        assert set(self._with_client(values, lambda client: client.write(values)).values()) == {"Good"}

    def _with_client(self, tags, action):
        async def session():
            client = TagClient(self.url, NAMESPACE, timeout=30)
            await client.connect()
            try:
                assert not await client.resolve(tags)
                return await action(client)
            finally:
                await client.close()

        return asyncio.run(session())


@contextmanager
def served(tags, **options):
    """The simulator's server on a thread of this process, which starts sooner than a process. Yields its URL."""
    ready = Future()

    async def run():
        async with serve(tags, **options) as url:
            ready.set_result((url, asyncio.get_running_loop(), stop := asyncio.Event()))
            await stop.wait()

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(asyncio.run, run())
        wait([ready, running], return_when=FIRST_COMPLETED)
        url, loop, stop = ready.result() if ready.done() else running.result()
        try:
            yield url
        finally:
            loop.call_soon_threadsafe(stop.set)


@pytest.fixture
def spawn():
    """Starts processes, and ends them after the test."""
    started = []

    def start(command, **options):
        started.append(subprocess.Popen([str(part) for part in command], cwd=ROOT, text=True, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def simulator(spawn):
    def start(plant, *options, port=0):
        process = spawn([*APC, "sim", plant, "--port", port, *(options or ["--lockstep"])], stdout=subprocess.PIPE)
        return Server(re.search(r"opc\.tcp://\S+", process.stdout.readline())[0], process)

    return start


@pytest.fixture
def write_yaml(tmp_path):
    def write(data, name="application.yaml"):
        text = data if isinstance(data, str) else yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def apc(capsys):
    """Runs a command in this process."""

    def call(*arguments):
        code = main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, code, *capsys.readouterr())

    return call
