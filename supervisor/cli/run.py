"""Run the service."""

import argparse
import asyncio
import math
import os
import signal
from collections.abc import Callable
from pathlib import Path

from connectors.systemd import Notifier
from supervisor.application.application import Application, load_application
from supervisor.cli import _rehearsal
from supervisor.cli._connections import history
from supervisor.cli._console import serving
from supervisor.cli._log import logged
from supervisor.cli._pace import Pace, add_simulator_options
from supervisor.cli._state import default_state_folder
from supervisor.cli._terminal import positive_count, warn
from supervisor.cli._wiring import connect, stop_on_signals
from supervisor.design.design import Design
from supervisor.design.review import review
from supervisor.errors import ApcError
from supervisor.runtime.restart import Keeper
from supervisor.runtime.service import Service
from supervisor.runtime.store import Store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file; SIGHUP reloads it")
    parser.add_argument(
        "--state", metavar="DIR", type=Path, help="where the journal and state are kept (default: apc-state/NAME)"
    )
    parser.add_argument("--cycles", metavar="N", type=positive_count, help="stop after this many cycles")
    add_simulator_options(parser)


def execute(options: argparse.Namespace) -> int:
    with logged():
        asyncio.run(_serve(options))
    return 0


async def _serve(options: argparse.Namespace) -> None:
    stop, edited, notifier = stop_on_signals(), asyncio.Event(), Notifier()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, edited.set)

    def load() -> Application:
        application = load_application(options.application)
        return _rehearsal.rehearsed(application) if options.rehearse else application

    design = Design.of(load())
    application, verdict = design.application, review(design)
    warn(verdict.warnings)
    pace, remaining = Pace.of(application, options), options.cycles or math.inf
    usual = Path(os.environ.get("STATE_DIRECTORY", default_state_folder(application)))
    state = options.state or (default_state_folder(application, "-rehearsal") if options.rehearse else usual)

    def after_cycle() -> None:
        nonlocal remaining
        notifier.cycle_done(service.summary)
        if (remaining := remaining - 1) <= 0:
            stop.set()

    # A simulator has to prove what it is, so only a plant is waited for.
    waits = pace.real_time and not options.rehearse
    link = await connect(application, verdict.faults, wait=waits, rehearse=options.rehearse)
    try:
        await pace.require(link)
        with Store(state) as store, history(application, state) as kept:
            service = Service(design, link, kept.recorder.record, pace.deadline, [kept, link.client])
            service.resume(Keeper(store), pace.period or pace.interval)
            with serving(service, state, pace.period, kept.forwarder):
                reloading = asyncio.create_task(_reload(service, load, edited, notifier, pace.period))
                try:
                    notifier.ready(pace.period)
                    await pace.run(service, after_cycle, stop)
                finally:
                    notifier.stopping()
                    reloading.cancel()
                    await asyncio.wait([reloading])
    finally:
        await link.client.close()
    if options.cycles and not link.session.connections:
        raise ApcError(f"never reached {link.client.url}")


async def _reload(
    service: Service, load: Callable[[], Application], edited: asyncio.Event, notifier: Notifier, period: float
) -> None:
    while await edited.wait():
        edited.clear()
        notifier.reloading()
        await service.reload(load)
        notifier.ready(period)
