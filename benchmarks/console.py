"""How quick the console is at 40 MVs × 80 CVs with a week of history, and what a flood of requests costs a cycle.

    python -m benchmarks.console [size | flood]

It needs the development extras. docs/console.md gives the method and the results.
"""

import argparse
import itertools
import os
import re
import socket
import subprocess
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import yaml

from benchmarks.speed.cases import banded, design_of
from supervisor.console.history import cycle_ms
from supervisor.runtime.journal import FILE_NAME, Journal
from tests.support.cases import ROOT, example
from tests.support.processes import APC
from tests.support.recordings import Client, console_of, recorded

WEEK = 7 * 24 * 60  # cycles of a minute
PERIOD, SECONDS, FLOODERS = 0.25, 20, 32


def week_of_cycles() -> list:
    """An hour is simulated, and repeated."""
    hour = recorded(design_of(banded(40, "square")), 59)
    return [
        replace(record, time_ns=hour[-1].time_ns - (WEEK - 1 - at) * 60 * 10**9)
        for at, record in enumerate(hour * (WEEK // len(hour)))
    ]


def size(folder: Path) -> None:
    six = "&".join(f"variable={name}" for name in ("u0", "u1", "u2", "y0", "y1", "y2"))
    paths = {
        "status": "/api/v1/status",
        "six trends, 3 hours": f"/api/v1/trends?hours=3&{six}",
        "six trends, a week": f"/api/v1/trends?hours=168&{six}",
        "statistics, a week": "/api/v1/statistics?hours=168",
        "reasons": "/api/v1/reasons",
        "reasons with causes": f"/api/v1/reasons?cycle={WEEK}",
        "ten rows of the model": "/ui/model",
        "metrics": "/metrics",
    }
    with console_of(folder, week_of_cycles()) as service:
        print(f"A journal of {(folder / FILE_NAME).stat().st_size / 1e6:.0f} MB. Processor time in ms:")
        client = Client(service.url)
        for name, path in paths.items():
            times = []
            for _ in range(4):  # each time as if a new cycle had come, so that no answer is simply repeated
                record = service.live.record
                service.live = replace(service.live, record=replace(record, time_ns=record.time_ns + 1))
                began = time.process_time()
                assert client(path).status == 200
                times.append(1e3 * (time.process_time() - began))
            print(f"{name:<24} first {times[0]:6.0f}   then {np.median(times[1:]):6.0f}")


def flood(folder: Path) -> None:
    data, speed = example("shell-square"), str(300 / PERIOD)
    with ExitStack() as stack:

        def start(*arguments: object, prints: str) -> str:
            process = subprocess.Popen([*APC, *map(str, arguments)], cwd=ROOT, stdout=subprocess.PIPE, text=True)
            stack.callback(process.wait)
            stack.callback(process.terminate)
            return re.search(prints, process.stdout.readline())[0]

        data["opcua"]["url"] = start("sim", "shell", "--port", 0, "--speed", speed, prints=r"opc\.tcp://\S+")
        (folder / "app.yaml").write_text(yaml.safe_dump(data, sort_keys=False))
        url = start("run", folder / "app.yaml", "--state", folder, "--speed", speed, prints=r"http://\S+")
        periods = {}
        for name in ("quiet", "flooded", "quiet again"):
            time.sleep(3)
            began = time.time_ns()
            answers = _flood(url) if name == "flooded" else time.sleep(SECONDS)
            periods[name] = began, time.time_ns(), dict(answers or {})
    with Journal(folder / FILE_NAME) as journal:
        records = list(journal.records())
    for name, (began, ended, answers) in periods.items():
        cycles = [record for record in records if began <= record.time_ns <= ended]
        times = [cycle_ms(record.facts) for record in cycles]
        jitter = 1e3 * np.abs(np.diff([record.time_ns / 1e9 for record in cycles]) - PERIOD)
        outcomes = dict(Counter(record.facts["outcome"] for record in cycles))
        print(f"{name}: {outcomes}; cycle median {np.median(times):.1f} ms, worst {max(times):.1f} ms; ", end="")
        print(f"start off by at most {jitter.max():.1f} ms; answers {answers}")


def _flood(url: str) -> Counter:
    """Browsers that ask for the dearest answers as fast as they can, and others that never read theirs."""
    answers, ends = Counter(), time.monotonic() + SECONDS

    def ask() -> None:
        os.nice(10)  # on Linux this thread alone: real browsers are on other computers
        client = Client(url)
        for number in itertools.takewhile(lambda _: time.monotonic() < ends, itertools.count(1)):
            paths = f"/api/v1/reasons?cycle={number % 50 + 1}", "/ui/export.csv", "/metrics", "/api/v1/status"
            answers[client(paths[number % len(paths)]).status] += 1

    with ExitStack() as stuck:
        for _ in range(100):
            connection = stuck.enter_context(socket.create_connection(("127.0.0.1", int(re.findall(r"\d+", url)[-1]))))
            connection.sendall(b"GET /static/plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n")
        threads = [threading.Thread(target=ask) for _ in range(FLOODERS)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    return answers


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["size", "flood"], help="default: both")
    chosen = parser.parse_args().part
    for part in (size, flood):
        if chosen in (None, part.__name__):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
