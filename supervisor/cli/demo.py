"""Run a simulator and the service together, sped up, over OPC UA on loopback."""

import argparse
import asyncio
import math
import tempfile
from collections import deque
from pathlib import Path

from rich.live import Live

from simulators.clock import lockstep_tags
from simulators.server import serve
from simulators.tags import tags_of
from supervisor.application.application import Application, load_application
from supervisor.application.scenario import Scenario, load_scenario
from supervisor.cli import _rehearsal
from supervisor.cli._examples import example_files, examples
from supervisor.cli._live_table import live_table
from supervisor.cli._simulated import SimulatedPlant
from supervisor.cli._terminal import console, positive_count, positive_number
from supervisor.cli._wiring import connect, journalled_service, stop_on_signals
from supervisor.design.design import Design
from supervisor.runtime.record import Record
from supervisor.runtime.schedule import run_periodically
from supervisor.runtime.script import Script

_DEFAULT = "shell-square"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("example", metavar="EXAMPLE", nargs="?", default=_DEFAULT, help=", ".join(examples()))
    parser.add_argument("--cycles", metavar="N", type=positive_count, help="default: the length of the scenario")
    parser.add_argument(
        "--seconds", metavar="S", type=positive_number, default=25.0, help="how long the scenario takes"
    )


def execute(options: argparse.Namespace) -> int:
    application, scenario = example_files(options.example)
    with tempfile.TemporaryDirectory(prefix="apc-demo-") as state:
        asyncio.run(_demonstrate(load_application(application), load_scenario(scenario), Path(state), options))
    return 0


async def _demonstrate(application: Application, scenario: Scenario, state: Path, options: argparse.Namespace) -> None:
    """The plant runs in lockstep, so a busy machine slows the demo and does not change it."""
    output, stop = console(), stop_on_signals()
    plant = SimulatedPlant(application, scenario)
    script = Script(scenario, application, plant)
    cycles = options.cycles or script.cycles
    async with serve(tags_of(plant.dcs) | lockstep_tags(plant.dcs)) as url:
        output.print(f"{plant.dcs.plant.title} at {url}\n{scenario.description}\n")
        design = Design.of(application.revised({"opcua.url": url}))
        link = await connect(design.application, [])
        history: deque[Record] = deque(maxlen=1000)
        with (
            journalled_service(design, link, state, math.inf) as service,
            Live(console=output, auto_refresh=False) as live,
        ):
            number = 0

            async def job(_: int) -> None:
                nonlocal number
                if changes := script.play(number):
                    service.revise(service.design.revised(changes), ", ".join(changes), "scenario")
                await service.run_cycle()
                await _rehearsal.advance(link.client, application.interval_seconds)
                if service.latest:
                    history.append(service.latest.record)
                view = live_table(history, _news(scenario, number * application.interval, application.time_unit))
                live.update(view, refresh=True)
                if (number := number + 1) >= cycles:
                    stop.set()
                elif not output.is_terminal and number % math.ceil(cycles / 6) == 0:
                    output.print(view, "")

            await run_periodically(job, options.seconds / script.cycles, stop)
        await link.client.close()
    output.print()


def _news(scenario: Scenario, now: float, unit: str) -> str:
    past = sorted((event for event in scenario.events if event.at <= now), key=lambda event: event.at)
    return "\n".join(f"At {event.at:g} {unit}: {event.summary()}" for event in past[-3:])
