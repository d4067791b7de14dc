"""Run the service."""

import argparse
import asyncio
import math
import os
import re
import signal
from collections.abc import Callable
from functools import partial
from pathlib import Path

from connectors.systemd import Notifier
from supervisor.application.application import Application, load_application
from supervisor.cli import _rehearsal
from supervisor.cli._connections import history
from supervisor.cli._console import serving
from supervisor.cli._log import logged
from supervisor.cli._pace import add_pace_options, period_and_deadline, require_pace
from supervisor.cli._terminal import positive_count, warn
from supervisor.cli._wiring import connect, stop_on_signals
from supervisor.design.design import Design
from supervisor.design.review import review
from supervisor.errors import ApcError
from supervisor.runtime.restart import Keeper
from supervisor.runtime.schedule import pause, run_periodically
from supervisor.runtime.service import Service
from supervisor.runtime.store import Store

_WATCH_SECONDS = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file; SIGHUP reloads it")
    parser.add_argument(
        "--state", metavar="DIR", type=Path, help="where the journal and state are kept (default: apc-state/NAME)"
    )
    parser.add_argument("--cycles", metavar="N", type=positive_count, help="stop after this many cycles")
    add_pace_options(parser)


def execute(options: argparse.Namespace) -> int:
    with logged():
        asyncio.run(_serve(options))
    return 0


async def _serve(options: argparse.Namespace) -> None:
    stop, edited, notifier = stop_on_signals(), asyncio.Event(), Notifier()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, edited.set)
    load = partial(load_application, options.application)
    design = Design.of(load())
    application, verdict = design.application, review(design)
    warn(verdict.warnings)
    period, deadline = period_and_deadline(application, options)
    own_folder = Path("apc-state", re.sub(r"[^\w-]", "_", application.name))
    state = options.state or Path(os.environ.get("STATE_DIRECTORY", own_folder))

    # A simulator has to prove what it is, so only a plant is waited for.
    link = await connect(application, verdict.faults, wait=not (options.lockstep or options.speed))
    try:
        await require_pace(link.client, options)
        with Store(state) as store, history(application, state) as kept:
            service = Service(design, link, kept.recorder.record, deadline, [kept, link.client])
            service.resume(Keeper(store), period or application.interval_seconds)
            with serving(service, state, period, kept.forwarder):
                helpers = [asyncio.create_task(_reload(service, load, edited, notifier, period))]
                helpers += [asyncio.create_task(_watch(service))] if period > 2 * _WATCH_SECONDS else []
                try:
                    await _control(service, options, period, stop, notifier)
                finally:
                    notifier.stopping()
                    for helper in helpers:
                        helper.cancel()
                    await asyncio.wait(helpers)
    finally:
        await link.client.close()
    if options.cycles and not link.session.connections:
        raise ApcError(f"never reached {link.client.url}")


async def _control(
    service: Service, options: argparse.Namespace, period: float, stop: asyncio.Event, notifier: Notifier
) -> None:
    remaining = options.cycles or math.inf

    async def job(elapsed: int) -> None:
        nonlocal remaining
        await service.run_cycle(elapsed)
        notifier.cycle_done(service.summary)
        if options.lockstep:
            await _rehearsal.advance(service.link.client, service.design.application.interval_seconds)
            if not service.link.client.connected:
                await pause(0.2, stop)
        if (remaining := remaining - 1) <= 0:
            stop.set()

    notifier.ready(period)
    if period <= _WATCH_SECONDS and await service.listen() and period:
        await pause(1.5 * period, stop)  # long enough for a second instance to give itself away
    await run_periodically(job, period, stop)


async def _reload(
    service: Service, load: Callable[[], Application], edited: asyncio.Event, notifier: Notifier, period: float
) -> None:
    while await edited.wait():
        edited.clear()
        notifier.reloading()
        await service.reload(load)
        notifier.ready(period)


async def _watch(service: Service) -> None:
    while True:
        await asyncio.sleep(_WATCH_SECONDS)
        await service.watch()
