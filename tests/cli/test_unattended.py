"""`apc run` as systemd starts it, with its history in trouble."""

import os
import re
import signal
import socket
import subprocess
from collections import Counter

from simulators.clock import lockstep_tags
from simulators.dcs import Dcs
from simulators.plants import catalogue
from simulators.tags import tags_of
from supervisor.runtime.journal import Journal
from tests.support.cases import ROOT, example
from tests.support.processes import APC, served, wait_for


def test_it_controls_through_a_damaged_journal_and_an_outage_and_tells_systemd(
    tmp_path, spawn, write_yaml, influx, influx_v2
):
    state, dcs = tmp_path / "state", Dcs(catalogue()["marlin"])
    state.mkdir()
    (state / "journal.sqlite").write_bytes(b"not a journal" * 100)
    (tmp_path / "token").write_text("secret\n")
    influx_v2.forced += [503] * 1000
    history = {"url": influx_v2.url, "org": "plant", "bucket": "apc", "token": {"credential": "token"}}
    data = example("marlin-block", influxdb=history, console={"enabled": False})
    name = f"apc-test-{os.getpid()}"
    given = {"STATE_DIRECTORY": state, "CREDENTIALS_DIRECTORY": tmp_path, "NOTIFY_SOCKET": f"@{name}"}
    environment = os.environ | {key: str(value) for key, value in given.items()} | {"WATCHDOG_USEC": "90000000"}

    with (
        served(tags_of(dcs) | lockstep_tags(dcs)) as data["opcua"]["url"],
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        (tmp_path / "log").open("w") as log,
    ):
        systemd.bind(f"\0{name}")
        systemd.settimeout(120)

        def hear(words):
            while words not in (message := systemd.recv(1000).decode()):
                pass
            return message

        command = [*APC, "run", write_yaml(data), "--lockstep"]
        service = spawn(command, env=environment, stdout=log, stderr=subprocess.STDOUT)
        assert hear("").startswith("READY=1\nWATCHDOG_USEC=")
        while len(influx_v2.forced) > 998:
            assert "STATUS=control" in hear("WATCHDOG=1")
        influx_v2.forced.clear()
        service.send_signal(signal.SIGHUP)
        hear("RELOADING=1"), hear("READY=1")
        with Journal(state / "journal.sqlite") as journal:
            wait_for(lambda: hear("WATCHDOG=1") and journal.counter("forwarded"), "InfluxDB to catch up")
            service.terminate()
            hear("STOPPING=1")
            assert service.wait(120) == 0
            records, forwarded = list(journal.records()), journal.counter("forwarded")

    assert {(record.facts["phase"], record.facts["outcome"]) for record in records} == {("control", "ok")}
    assert dcs.heartbeat == len(records)
    assert [row["cycle"] for row in influx.query("select cycle from apc_cycle")][:forwarded] == [
        *range(1, forwarded + 1)
    ]
    alarms = Counter(event.text for record in records for event in record.events if event.kind == "alarm")
    assert list(alarms.values()) == [1, 1]
    assert ["moved to set-aside-" in text for text in alarms] == [True, False]
    assert "answered 503" in list(alarms)[1]
    assert [file.read_bytes() for file in state.glob("set-aside-*/*")] == [b"not a journal" * 100]
    assert "secret" not in (tmp_path / "log").read_text() + repr(records)

    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/history.md").read_text()))
    fields = {
        row["fieldKey"]
        for kind in ["cv", "mv", "dv", "cycle", "event"]
        for row in influx.query(f"show field keys from apc_{kind}")
    }
    columns = {re.sub("^[cmd]v_", "", column) for column in records[0].columns}
    assert (fields | columns | records[0].facts.keys()) - documented == set()
