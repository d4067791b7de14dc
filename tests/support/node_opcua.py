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
    def __init__(self, folder):
        self.port = free_port()
        self.url, self.folder = f"opc.tcp://127.0.0.1:{self.port}", folder

    @property
    def certificate_file(self):
        return self.folder / "server/own/certs/certificate.pem"

    def trust_rejected_clients(self):
        """What its administrator would do."""
        for file in (self.folder / "server/rejected").iterdir():
            file.rename(self.folder / "server/trusted/certs" / file.name)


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
    server = NodeServer(folder)
    command = ["faketime", "--exclude-monotonic", "-f", "-2h", "node", FOLDER / "server.js", str(server.port), folder]
    environment = os.environ | {"PASSWORD": PASSWORD, "FAKETIME_FORCE_MONOTONIC_FIX": "0"}
    log = folder / "log"
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=environment) as process,
    ):
        wait_for(lambda: "ready" in log.read_text().split("\n") or process.poll() is not None, "node-opcua", 180)
        assert process.poll() is None, log.read_text()
        yield server
