"""Run the service."""

import argparse
import asyncio
import math
import os
import re
from pathlib import Path

from supervisor.application.application import load_application
from supervisor.cli import _rehearsal
from supervisor.cli._terminal import positive_count, positive_number, warn
from supervisor.cli._wiring import connect, journalled_service, start_logging, stop_on_signals
from supervisor.design.design import Design
from supervisor.design.review import review
from supervisor.runtime.schedule import run_periodically

_DEADLINE_SHARE = 0.8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file")
    parser.add_argument("--state", metavar="DIR", type=Path, help="where the journal is kept (default: apc-state/NAME)")
    parser.add_argument("--cycles", metavar="N", type=positive_count, help="stop after this many cycles")
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument("--speed", metavar="X", type=positive_number, help="keep pace with `apc sim --speed X`")
    pace.add_argument("--lockstep", action="store_true", help="drive `apc sim --lockstep`, as fast as both go")


def execute(options: argparse.Namespace) -> int:
    start_logging()
    return asyncio.run(_serve(Design.of(load_application(options.application)), options))


async def _serve(design: Design, options: argparse.Namespace) -> int:
    application, verdict = design.application, review(design)
    warn(verdict.warnings)
    stop = stop_on_signals()
    link = await connect(application, verdict.faults)
    try:
        if options.lockstep:
            await _rehearsal.require_lockstep(link.client)
        elif options.speed:
            await _rehearsal.require_speed(link.client, options.speed)
        period = 0.0 if options.lockstep else application.interval_seconds / (options.speed or 1)
        own_folder = Path("apc-state", re.sub(r"[^\w-]", "_", application.name))
        state = options.state or Path(os.environ.get("STATE_DIRECTORY", own_folder))
        with journalled_service(design, link, state, _DEADLINE_SHARE * period or math.inf) as service:
            remaining = options.cycles or math.inf

            async def job(elapsed: int) -> None:
                nonlocal remaining
                await service.run_cycle(elapsed)
                if options.lockstep:
                    await _rehearsal.advance(link.client, application.interval_seconds)
                if (remaining := remaining - 1) <= 0:
                    stop.set()

            await run_periodically(job, period, stop)
    finally:
        await link.client.close()
    return 0
