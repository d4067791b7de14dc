"""Runs recorded offline, and a console that serves them, for tests that need no plant."""

import json
import socket
import threading
import urllib.error
import urllib.request
from contextlib import contextmanager
from types import SimpleNamespace

import uvicorn

from supervisor.application.scenario import Scenario
from supervisor.cli._simulated import offline_plant
from supervisor.console.messages import Live, Setup
from supervisor.console.web import web_application
from supervisor.runtime.journal import FILE_NAME, Journal
from supervisor.runtime.replay import Replay
from supervisor.runtime.simulation import run_offline


def recorded(built, duration, **scenario):
    records, scenario = [], Scenario.model_validate({"format": 1, "duration": duration} | scenario)
    run_offline(built, scenario, offline_plant(built.application, scenario), journal=records.append)
    return records


def replayed(built, duration, **scenario):
    return list(Replay().of(recorded(built, duration, **scenario)))


def last_of(records):
    """The last cycle, replayed from its checkpoint."""
    start = max(at for at, record in enumerate(records) if record.checkpoint)
    return list(Replay().of(records[start:]))[-1]


def journal_of(state, records):
    with Journal(state / FILE_NAME, create=True) as journal:
        journal.append(list(records))
    return state / FILE_NAME


class Client:
    """Keeps its cookie, and returns refusals instead of raising them."""

    def __init__(self, url):
        self.url = url.rstrip("/")
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )

    def __call__(self, path, body=None, **headers):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"content-type": "application/json"} | {key.replace("_", "-"): text for key, text in headers.items()}
        try:
            response = self._opener.open(urllib.request.Request(self.url + path, data, headers), timeout=120)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            text, is_json = response.read().decode(), "json" in response.headers.get("content-type", "")
        return SimpleNamespace(
            status=response.status, headers=response.headers, text=text, json=is_json and json.loads(text)
        )


@contextmanager
def console_of(state, records, passwords=None):
    """Serves a recording in this process. The stand-in for the service notes the changes that it is asked for."""
    journal_of(state, records)
    service = SimpleNamespace(live=Live(records[-1], last_of(records).decision), asked=[])
    service.change = lambda changes, who: service.asked.append((changes, who))
    setup = Setup(records[-1].application.console, state, 0.0, passwords or {})
    server = uvicorn.Server(uvicorn.Config(web_application(setup, service), log_config=None, lifespan="off"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        service.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield service
        finally:
            server.should_exit = server.force_exit = True
            thread.join()
