"""`apc run` as a process on the real clock: signals, a clock that steps, and a world that lets it down."""

import os
import signal
import socket
import time
from pathlib import Path

import numpy as np
import pytest

from supervisor.runtime.journal import FILE_NAME, Journal
from tests.support.bench import bench_application
from tests.support.processes import APC, wait_for

pytest_plugins = ["tests.support.bench_server"]

INTERVAL = 0.2
FAKETIME = next(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"), None)


@pytest.fixture
def data(cable):
    """A loaded machine must not shed it."""
    return bench_application(cable.url, interval=INTERVAL) | {"safety": {"deadline": 60}}


@pytest.fixture
def start(spawn, write_yaml, tmp_path):
    def start(data, *options, **more):
        return spawn([*APC, "run", write_yaml(data), "--state", tmp_path / "state", *options], **more)

    return start


def more(bench, tag, count=2):
    wanted = len(bench.written(tag)) + count
    wait_for(lambda: len(bench.written(tag)) >= wanted, f"writes to {tag}", 120)


def journalled(tmp_path):
    with Journal(tmp_path / "state" / FILE_NAME) as journal:
        return list(journal.records())


def test_from_a_server_that_is_down_through_reloads_to_a_clean_stop(cable, data, start, write_yaml, tmp_path):
    bench, log = cable.bench, tmp_path / "log"
    cable.cut()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, log.open("w") as errors:
        systemd.bind(address := f"\0apc-test-{cable.port}")
        systemd.settimeout(120)
        process = start(data, stderr=errors, env=os.environ | {"NOTIFY_SOCKET": f"@{address[1:]}"})
        assert systemd.recv(999) == b"READY=1"
        assert systemd.recv(999).startswith(b"WATCHDOG=1\nSTATUS=standby: cannot connect")
    cable.plug()
    more(bench, "U1.RSP")

    write_yaml("mvs: [")
    process.send_signal(signal.SIGHUP)
    wait_for(lambda: "the file was not reloaded" in log.read_text(), "the refusal")
    more(bench, "U1.RSP")
    assert set(bench.written("U1.RSP")) == {50}
    data["cvs"]["y1"]["setpoint"] = 55
    write_yaml(data)
    process.send_signal(signal.SIGHUP)
    wait_for(lambda: bench["U1.SP"] > 50, "the new setpoint")

    bench.before_write = lambda tag, _: tag == "U1.RSP" and process.terminate()
    assert process.wait(60) == 0
    assert bench.writes[-1][0] == "HEARTBEAT"
    assert bench["PERMIT"]
    assert sum(record.facts["outcome"] == "ok" for record in journalled(tmp_path)) == bench["HEARTBEAT"]
    assert "Traceback" not in log.read_text()


def test_a_shed_survives_being_killed_at_the_moment_that_it_shows(cable, data, start):
    bench, data["cvs"]["y1"]["critical"] = cable.bench, True
    bench.statuses["Y1"], bench.refusals["PERMIT"] = "Bad", "BadNotWritable"
    process = start(data)
    bench.before_write = lambda *_: process.kill()
    process.wait(120)
    bench.statuses.clear()
    start(data)
    more(bench, "PERMIT", 3)
    assert {tag for tag, _ in bench.writes} == {"PERMIT"}
    bench["PERMIT"] = False
    more(bench, "HEARTBEAT")
    bench["PERMIT"] = True
    more(bench, "U1.RSP")


@pytest.mark.skipif(FAKETIME is None, reason="needs faketime")
def test_steps_of_the_wall_clock_neither_pause_nor_double_a_cycle(cable, data, start, tmp_path):
    (offset := tmp_path / "offset").write_text("+0")
    faked = {"FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    beats = []
    cable.bench.before_write = lambda tag, _: tag == "HEARTBEAT" and beats.append(time.monotonic())
    process = start(data, env=os.environ | faked | {"LD_PRELOAD": str(FAKETIME)})
    more(cable.bench, "HEARTBEAT")
    for step in ("-3600", "+1800", "+0"):
        (new := tmp_path / "new").write_text(step)
        new.replace(offset)
        more(cable.bench, "HEARTBEAT", 4)
    process.terminate()
    assert process.wait(60) == 0
    records = journalled(tmp_path)
    assert np.ptp([record.time_ns for record in records]) > 5000e9  # the clock did step
    assert {record.facts["phase"] for record in records} == {"control"}
    ticks = [record.facts["tick"] for record in records if record.facts["outcome"] == "ok"]
    assert np.diff(ticks).min() >= 1
    # Each beat comes after its own period has begun, and the model's time keeps up with the real one.
    assert np.ptp(np.array(beats) - INTERVAL * np.array(ticks)) < 10
    assert len(beats) <= (beats[-1] - min(np.array(beats) - INTERVAL * np.array(ticks))) / INTERVAL + 1


def test_a_log_that_nobody_reads_and_a_pause_do_not_stop_it(cable, data, start, tmp_path):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(writer, b"full")
    os.set_blocking(writer, True)
    process = start(data, stderr=writer)
    more(cable.bench, "HEARTBEAT")
    process.send_signal(signal.SIGSTOP)
    time.sleep(6 * INTERVAL)
    process.send_signal(signal.SIGCONT)
    more(cable.bench, "U1.RSP", 3)
    process.terminate()
    assert process.wait(60) == 0
    assert max(record.facts.get("elapsed", 0) for record in journalled(tmp_path)) >= 5
    for end in (reader, writer):
        os.close(end)


def test_a_limited_run_that_never_reaches_the_plant_fails(apc, cable, data, write_yaml, tmp_path):
    cable.cut()
    result = apc("run", write_yaml(data), "--state", tmp_path / "state", "--cycles", 2)
    assert (result.returncode, "never reached" in result.stderr) == (1, True)
