"""The server in node-opcua/server.js, started on loopback with its clock two hours behind."""

import fcntl
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.processes import free_port, wait_for

FOLDER = Path(__file__).with_name("node-opcua")
PASSWORD = "çorrect horse, 42"


class NodeServer:
    def __init__(self, folder, port, process):
        self.url, self._folder, self._process = f"opc.tcp://127.0.0.1:{port}", folder, process
        self.certificate_file = folder / "server/own/certs/certificate.pem"
        self._wait_for_line("ready")

    def trust(self, certificate_file):
        """Not by moving the rejected file: the server moves it back if a client connects before it has noticed."""
        print(certificate_file, file=self._process.stdin, flush=True)
        self._wait_for_line("trusted")

    def _wait_for_line(self, line):
        log = self._folder / "log"
        wait_for(lambda: line in log.read_text().split("\n") or self._process.poll() is not None, "node-opcua", 180)
        assert self._process.poll() is None, log.read_text()


def _install():
    for program in ("npm", "faketime"):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed (Debian: apt-get install {program})")
    with (FOLDER / "server.js").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # against other test processes
        if not (FOLDER / "node_modules/.package-lock.json").exists():
            subprocess.run(["npm", "install", "--silent"], cwd=FOLDER, check=True, timeout=600)


@contextmanager
def node_server(folder):
    _install()
    port = free_port()
    command = ["faketime", "--exclude-monotonic", "-f", "-2h", "node", FOLDER / "server.js", str(port), folder]
    environment = os.environ | {"PASSWORD": PASSWORD, "FAKETIME_FORCE_MONOTONIC_FIX": "0"}
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, text=True) as process,
    ):
        yield NodeServer(folder, port, process)
