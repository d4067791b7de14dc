"""Runs `apc run` for many cycles while its OPC UA server and InfluxDB are killed and frozen, and it is killed too.

    python -m benchmarks.soak [--cycles N] [--seed N]

It needs Linux, influxd and the development extras. It exits 1 if a target is missed, and then keeps its folder.
docs/deployment.md gives the method and the result.
"""

import argparse
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import yaml

from benchmarks.soak_plant import LIMITS, MAX_MOVE
from connectors.certificates import CertificateStore
from supervisor.runtime.journal import FILE_NAME, Journal, JournalError
from tests.support.cases import ROOT, example
from tests.support.influx import Influx
from tests.support.processes import APC, free_port, wait_for

MOST_GROWTH = 10.0  # MB
CYCLES_PER_FAULT = 400
# A kill resets the service's memory, so those come first, and one process runs all the rest.
KILLS_UNTIL, WARM_AT = 0.25, 0.35


class Rig:
    def __init__(self, folder, seed):
        self.folder, self.random, self.port = folder, random.Random(seed), free_port()
        self.influx, self.plant, self.service = Influx(folder), None, None
        self.journal = folder / "state" / FILE_NAME
        self._influx_is_back = None
        ours, plants = CertificateStore(folder / "pki"), CertificateStore(folder / "plant-pki")
        ours.trust(plants.issue("plant", 100).certificate)
        plants.trust(ours.issue("apc", 100).certificate)
        data = example("marlin-block", influxdb={"url": self.influx.url, "bucket": "apc"}, console={"port": 0})
        data["opcua"] |= {"url": f"opc.tcp://127.0.0.1:{self.port}", "security": "auto"}
        for mv, limits in zip(data["mvs"].values(), LIMITS.values(), strict=True):
            mv |= {"limits": list(limits), "max_move": MAX_MOVE}
        (folder / "application.yaml").write_text(yaml.safe_dump(data, sort_keys=False))

    def start_plant(self):
        arguments = map(str, [self.folder, self.port, self.random.getrandbits(32)])
        command = [sys.executable, "-m", "benchmarks.soak_plant", *arguments]
        self.plant = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
        assert self.plant.stdout.readline() == "ready\n"

    def start_service(self):
        command = [*APC, "run", self.folder / "application.yaml", "--lockstep", "--state", self.journal.parent]
        before = self.cycles()
        with (self.folder / "log").open("a") as log:
            self.service = subprocess.Popen(command, cwd=ROOT, stdout=log, stderr=log)
        self.run_until(before + 1)

    def cycles(self):
        try:
            with Journal(self.journal) as journal:
                return journal.span()[1]
        except JournalError:
            return 0

    def run_until(self, cycle):
        def reached():
            assert self.service.poll() is None, f"the service ended by itself; see {self.folder}/log"
            time.sleep(0.2)
            return self.cycles() >= cycle

        wait_for(reached, f"cycle {cycle}", 600)

    def kill_the_service(self):
        end(self.service)
        self.start_service()

    def kill_the_server(self):
        end(self.plant)
        self.start_plant()

    def freeze_the_server(self):
        self.plant.send_signal(signal.SIGSTOP)
        time.sleep(self.random.choice([2, 6, 12]))  # a request waits 4 s
        self.plant.send_signal(signal.SIGCONT)

    def kill_influxdb(self):
        self.mend_influxdb()
        self.influx.stop()
        self._influx_is_back = self.influx.start

    def freeze_influxdb(self):
        self.mend_influxdb()
        self.influx.process.send_signal(signal.SIGSTOP)
        self._influx_is_back = lambda: self.influx.process.send_signal(signal.SIGCONT)

    def mend_influxdb(self):
        mend, self._influx_is_back = self._influx_is_back, None
        if mend:
            mend()

    def megabytes(self):
        """Resident memory of the service and of its children, such as the console."""
        task = Path(f"/proc/{self.service.pid}/task")
        children = [child for file in task.glob("*/children") for child in file.read_text().split()]
        statuses = [Path(f"/proc/{pid}/status").read_text() for pid in [self.service.pid, *children]]
        return sum(int(status.split("VmRSS:")[1].split()[0]) for status in statuses) * 1024 / 1e6

    def open_files(self):
        return len(list(Path(f"/proc/{self.service.pid}/fd").iterdir()))

    def forwarded(self):
        with Journal(self.journal) as journal:
            return journal.counter("forwarded")


def end(process):
    if process:
        with process:
            process.kill()


def soak(rig, cycles):
    """Returns the faults that were thrown, and the memory and open files after each one once warm."""
    faults, usage, deck = Counter(), [], []
    step = min(CYCLES_PER_FAULT, cycles // 20)
    for number, cycle in enumerate(range(step, cycles, step)):
        rig.run_until(cycle)
        if cycle >= WARM_AT * cycles:
            usage.append((rig.megabytes(), rig.open_files()))
        if number % 3 == 0:  # so that other faults fall within InfluxDB's outages
            rig.mend_influxdb()
        deck = deck or rig.random.sample(
            [rig.kill_the_server, rig.freeze_the_server, rig.kill_influxdb, rig.freeze_influxdb], 4
        )
        for fault in [deck.pop()] + [rig.kill_the_service] * (cycle <= KILLS_UNTIL * cycles and number % 2 == 0):
            print(f"cycle {cycle}: {fault.__name__.replace('_', ' ')}", file=sys.stderr, flush=True)
            fault()
            faults[fault.__name__.replace("_", " ")] += 1
    rig.run_until(cycles)
    rig.mend_influxdb()
    wait_for(lambda: rig.forwarded() > rig.cycles() - 200, "the backlog to drain", 600)
    usage.append((rig.megabytes(), rig.open_files()))
    rig.service.terminate()
    assert rig.service.wait(120) == 0
    return faults, usage


def report(rig, faults, usage):
    """Prints the result, and returns whether every target was met."""
    with Journal(rig.journal) as journal:
        records = [(each.time_ns, each.facts, bool(each.columns)) for each in journal.records()]
    stored = {row["time"] for row in rig.influx.query("select cycle from apc_cycle")}
    points = Counter(
        row["time"] for kind in ("cv", "mv", "dv") for row in rig.influx.query(f"select status from apc_{kind}")
    )
    missing = sum(moment not in stored or points[moment] != 5 * computed for moment, _, computed in records)
    audit = (rig.folder / "audit").read_text().splitlines()
    violations = [line for line in audit if line != "ok"]
    memory, files = zip(*usage, strict=True)
    growth = max(memory) - memory[0]
    controlling = sum((facts["phase"], facts["outcome"]) == ("control", "ok") for _, facts, _ in records)

    print(f"faults: {', '.join(f'{name} {count}' for name, count in sorted(faults.items()))}")
    print(f"cycles: {len(records)}, of which {controlling} in control")
    print(f"outcomes: {dict(Counter(facts['outcome'] for _, facts, _ in records))}")
    print(f"rule violations: {len(violations)} in {len(audit)} audited writes", *violations[:10], sep="\n  ")
    print(f"journalled cycles missing from InfluxDB: {missing}")
    print(f"memory growth after warm-up: {growth:.1f} MB at the peak ({memory[0]:.1f} MB to {memory[-1]:.1f} MB)")
    print(f"open files: {files[0]} to {files[-1]}")
    return not violations and not missing and growth < MOST_GROWTH and len(audit) > controlling > len(records) / 2


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    folder, began = Path(tempfile.mkdtemp(prefix="apc-soak-")), time.monotonic()
    print(f"working in {folder}", file=sys.stderr)
    rig = Rig(folder, options.seed)
    with ExitStack() as stack:
        stack.callback(lambda: (end(rig.service), end(rig.plant), rig.influx.stop()))
        rig.influx.start()
        rig.start_plant()
        rig.start_service()
        passed = report(rig, *soak(rig, max(options.cycles, 1000)))
    print(f"{'passed' if passed else 'FAILED'} in {time.monotonic() - began:.0f} s")
    if passed:
        shutil.rmtree(folder)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
