"""Serve a simulated plant and its DCS over OPC UA."""

import argparse
import asyncio

from simulators.clock import lockstep_tags, run_freely, speed_tags
from simulators.dcs import Dcs
from simulators.plants import catalogue
from simulators.server import serve
from simulators.tags import NAMESPACE, tags_of
from supervisor.cli._simulated import plant_named
from supervisor.cli._terminal import positive_number
from supervisor.cli._wiring import stop_on_signals
from supervisor.errors import ApcError, InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("plant", metavar="PLANT", nargs="?", help="a name from --list")
    what.add_argument("--list", action="store_true", help="list the plants")
    parser.add_argument("--port", metavar="N", type=int, default=4840, help="default: 4840; 0 takes a free one")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: loopback)")
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument("--speed", metavar="X", type=positive_number, default=1.0, help="times faster than real time")
    pace.add_argument("--lockstep", action="store_true", help="let time pass only when a client writes SIM.ADVANCE")


def execute(options: argparse.Namespace) -> int:
    if options.list:
        for name, plant in catalogue().items():
            print(f"{name:<14}{plant.title}")
        return 0
    if not 0 <= options.port <= 65535:
        raise InputError(f"--port must be between 0 and 65535, not {options.port}")
    try:
        asyncio.run(_serve(Dcs(plant_named(options.plant)), options))
    except OSError as error:
        raise ApcError(
            f"cannot listen on {options.host}:{options.port}: {error.strerror}; try another --port"
        ) from None
    return 0


async def _serve(dcs: Dcs, options: argparse.Namespace) -> None:
    stop = stop_on_signals()
    clock_tags = lockstep_tags(dcs) if options.lockstep else speed_tags(options.speed)
    async with serve(tags_of(dcs) | clock_tags, options.host, options.port) as url, asyncio.TaskGroup() as tasks:
        clock = None if options.lockstep else tasks.create_task(run_freely(dcs, options.speed))
        print(f"{dcs.plant.title} at {url} in namespace {NAMESPACE}", flush=True)
        await stop.wait()
        if clock:
            clock.cancel()
