"""The whole service against `apc sim APP`: its memory, and what a cycle costs beyond the solve."""

import asyncio
import math
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import urllib3
import yaml
from asyncua import Client, ua

from supervisor.application.application import load_application
from supervisor.cli._wiring import connect, journalled_service
from supervisor.design.design import Design
from supervisor.runtime.journal import FILE_NAME, Journal
from supervisor.runtime.tags import tag_uses

APC = [sys.executable, "-m", "supervisor"]
_MOST_NODES = 1000  # that the simulator reads at once


@contextmanager
def served(data: dict) -> Iterator[Path]:
    """The application's file, with eight tags for each MV and one for each CV, and its simulator in lockstep."""
    opcua = {"url": "opc.tcp://127.0.0.1:4840", "namespace": "urn:dcs", "security": "none"}
    data = data | {"opcua": opcua | {"heartbeat": "BEAT", "permit": "PERMIT"}, "console": {"port": 0}}
    data["cvs"] = {name: cv | {"tag": f"{name}.PV"} for name, cv in data["cvs"].items()}
    data["mvs"] = {
        name: mv
        | {key: f"{name}.{key}" for key in ("tag", "readback", "pv", "op", "valve")}
        | {"mode": {"tag": f"{name}.mode", "remote": "RCAS"}, "windup": {"high": f"{name}.wh", "low": f"{name}.wl"}}
        for name, mv in data["mvs"].items()
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "application.yaml")
        file.write_text(yaml.safe_dump(data, sort_keys=False))
        with subprocess.Popen(
            [*APC, "sim", file, "--port", "0", "--lockstep"], stdout=subprocess.PIPE, text=True
        ) as plant:
            try:
                data["opcua"]["url"] = re.search(r"opc\.tcp://\S+", plant.stdout.readline())[0]
                file.write_text(yaml.safe_dump(data, sort_keys=False))
                yield file
            finally:
                plant.terminate()


def peak_megabytes(process: int | str = "self") -> float:
    """Of a process and its children."""
    children = [
        child for task in Path(f"/proc/{process}/task").iterdir() for child in (task / "children").read_text().split()
    ]
    own = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())
    return (int(own[1]) / 1e3 if own else 0.0) + sum(peak_megabytes(child) for child in children)


def service_megabytes(file: Path, cycles: int = 150) -> float:
    """`apc run` with its journal, and the console's process once it has served the status and the reasons."""
    command = [*APC, "run", file, "--lockstep", "--state", file.parent / "state"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as service:
        try:
            address = re.search(r"http://\S+", service.stdout.readline())[0]
            while urllib3.request("GET", f"{address}api/v1/reasons", timeout=120).status != 200:
                time.sleep(0.5)
            with Journal(file.parent / "state" / FILE_NAME) as journal:
                while journal.span()[1] < cycles:
                    urllib3.request("GET", f"{address}api/v1/status", timeout=120)
                    time.sleep(0.5)
            return peak_megabytes(service.pid)
        finally:
            service.terminate()


async def overhead(file: Path, cycles: int = 100) -> tuple[int, float, float]:
    """The tags; a live cycle's milliseconds less its solve; and those of a bare read and write, taken in turns."""
    design = Design.of(load_application(file))
    application, link = design.application, await connect(design.application, [])
    tags, ours, bare = list(dict.fromkeys(use.tag for use in tag_uses(application))), [], []
    async with Client(application.opcua.url) as client:
        index = await client.get_namespace_index(application.opcua.namespace)
        nodes = {tag: client.get_node(ua.NodeId(tag, index)) for tag in tags}
        setpoints = [nodes[mv.tag] for mv in application.mvs.values()]
        with journalled_service(design, link, file.parent / "journal", math.inf) as service:
            for _ in range(cycles):
                began = time.perf_counter()
                await service.run_cycle()
                elapsed, cpu = time.perf_counter() - began, time.process_time()
                await asyncio.sleep(0.05)  # the journal's thread works now, and is charged to the cycle
                ours.append(1e3 * (elapsed + time.process_time() - cpu) - service.latest.record.facts["solve_ms"])
                began = time.perf_counter()
                values = {}
                for part in (tags[:_MOST_NODES], tags[_MOST_NODES:]):
                    values |= dict(zip(part, await client.read_attributes(map(nodes.get, part)), strict=True))
                await client.write_values(
                    setpoints, [ua.DataValue(values[mv.tag].Value) for mv in application.mvs.values()]
                )
                bare.append(1e3 * (time.perf_counter() - began))
    await link.client.close()
    return len(tags), float(np.median(ours)), float(np.median(bare))
