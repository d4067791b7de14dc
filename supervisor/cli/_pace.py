"""How fast a command cycles on a server: in real time, or faster on the simulator."""

import argparse
import math

from connectors.opcua import TagClient
from supervisor.application.application import Application
from supervisor.cli import _rehearsal
from supervisor.cli._terminal import positive_number

_DEADLINE_SHARE = 0.8
_SHORTEST_DEADLINE = 1.0  # seconds; any computer or network may stall for less


def add_pace_options(parser: argparse.ArgumentParser) -> None:
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument("--speed", metavar="X", type=positive_number, help="keep pace with `apc sim --speed X`")
    pace.add_argument("--lockstep", action="store_true", help="drive `apc sim --lockstep`, as fast as both go")


def period_and_deadline(application: Application, options: argparse.Namespace) -> tuple[float, float]:
    """In seconds. A period of 0 runs the cycles back to back."""
    period = 0.0 if options.lockstep else application.interval_seconds / (options.speed or 1)
    return period, max(_DEADLINE_SHARE * period, _SHORTEST_DEADLINE) if period else math.inf


async def require_pace(client: TagClient, options: argparse.Namespace) -> None:
    if options.lockstep:
        await _rehearsal.require_lockstep(client)
    elif options.speed:
        await _rehearsal.require_speed(client, options.speed)
