"""A real InfluxDB on loopback, and a front for it that speaks the 2.x write API."""

import json
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
import urllib3

from tests.support.processes import free_port, wait_for

_SETTINGS = """
reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
auth-enabled = {passwords}
"""


class Influx:
    def __init__(self, folder, passwords=False):
        port = free_port()
        self.url, self._settings = f"http://127.0.0.1:{port}", folder / "influx.conf"
        values = {"folder": folder, "port": port, "backup_port": free_port(), "passwords": json.dumps(passwords)}
        self._settings.write_text(_SETTINGS.format(**values))
        self._login = {"u": "apc", "p": "secret"} if passwords else {}

    def start(self):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(["influxd", "run", "-config", self._settings], **quiet)
        wait_for(self._answers, "InfluxDB")
        if self._login:
            self.query("create user apc with password 'secret' with all privileges")
        self.query("create database apc")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def query(self, text):
        """The rows of the first series."""
        parameters = {"db": "apc", "q": text, "epoch": "ns"} | self._login
        reply = urllib3.request("POST", f"{self.url}/query?" + urlencode(parameters), timeout=120)
        series = reply.json()["results"][0].get("series", [{"columns": [], "values": []}])[0]
        return [dict(zip(series["columns"], row, strict=True)) for row in series["values"]]

    def _answers(self):
        try:
            return urllib3.request("GET", f"{self.url}/ping", retries=False).status == 204
        except urllib3.exceptions.HTTPError:
            return False


@pytest.fixture
def influx(tmp_path, request):
    """With the parameter True, it demands the user `apc` and the password `secret`."""
    if not shutil.which("influxd"):
        pytest.skip("influxd is not installed (Debian: apt-get install influxdb)")
    server = Influx(tmp_path, getattr(request, "param", False))
    server.start()
    yield server
    server.stop()


@pytest.fixture
def influx_v2(influx):
    """Relays /api/v2/write to the real parser. Statuses put into `forced` are answered first."""

    class Relay(BaseHTTPRequestHandler):
        def do_POST(self):
            url, body = urlsplit(self.path), self.rfile.read(int(self.headers["Content-Length"]))
            query = {key: values[0] for key, values in parse_qs(url.query).items()}
            if front.forced:
                status, answer = (
                    front.forced.pop(0),
                    json.dumps({"message": f"forced on {self.headers['Authorization']}"}).encode(),
                )
            elif (url.path, query["org"], self.headers["Authorization"]) != ("/api/v2/write", "plant", "Token secret"):
                status, answer = 401, b'{"message": "unauthorized access"}'
            else:
                target = f"{influx.url}/write?" + urlencode({"db": query["bucket"], "precision": query["precision"]})
                reply = urllib3.request("POST", target, body=body)
                status, answer = reply.status, reply.data
            self.send_response(status)
            self.send_header("X-Influxdb-Version", "v2.7.0")
            self.send_header("Content-Length", len(answer))
            if status == 200:
                self.send_header("Content-Type", "text/html")
            if status == 429:
                self.send_header("Retry-After", "7")
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as front:
        front.forced, front.url = [], f"http://127.0.0.1:{front.server_port}"
        threading.Thread(target=front.serve_forever, args=[0.01], daemon=True).start()
        yield front
        front.shutdown()
