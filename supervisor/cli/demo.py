"""Run a simulator and the service together, sped up, over OPC UA on loopback."""

import argparse
import asyncio
import math
import tempfile
import textwrap
from collections import deque
from pathlib import Path

from rich.live import Live

from simulators.clock import lockstep_tags
from simulators.server import serve
from simulators.tags import tags_of
from supervisor.application.application import Application, load_application
from supervisor.application.scenario import Scenario, load_scenario
from supervisor.cli import _rehearsal
from supervisor.cli._console import serving
from supervisor.cli._examples import example_files, examples
from supervisor.cli._live_table import live_table
from supervisor.cli._simulated import SimulatedPlant
from supervisor.cli._terminal import console, positive_count, positive_number, warn
from supervisor.cli._wiring import connect, journalled_service, stop_on_signals
from supervisor.design.design import Design
from supervisor.errors import InputError
from supervisor.runtime.record import Record
from supervisor.runtime.schedule import run_periodically
from supervisor.runtime.script import Script
from supervisor.runtime.service import Service

_DEFAULT = "shell-square"
_SNAPSHOTS = 6  # of the table, where it cannot be redrawn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    what = parser.add_mutually_exclusive_group()
    what.add_argument("example", metavar="EXAMPLE", nargs="?", help=f"a name from --list (default: {_DEFAULT})")
    what.add_argument("--list", action="store_true", help="list the examples")
    add("--cycles", metavar="N", type=positive_count, help="default: the scenario, and on a terminal until Ctrl-C")
    add("--seconds", metavar="S", type=positive_number, default=25.0, help="how long the scenario takes")


def execute(options: argparse.Namespace) -> int:
    if options.list:
        for name in examples():
            description = load_scenario(example_files(name)[1]).description
            print(textwrap.fill(description, console().width, initial_indent=f"{name:<26}", subsequent_indent=" " * 26))
        return 0
    application, scenario = example_files(options.example or _DEFAULT)
    if not options.example:
        others = ", ".join(name for name in examples() if name != _DEFAULT)
        console().print(f"This is {_DEFAULT}. `apc demo --list` describes the other examples: {others}.\n", style="dim")
    with tempfile.TemporaryDirectory(prefix="apc-demo-") as state:
        asyncio.run(_demonstrate(load_application(application), load_scenario(scenario), Path(state), options))
    return 0


async def _demonstrate(application: Application, scenario: Scenario, state: Path, options: argparse.Namespace) -> None:
    """The plant runs in lockstep, so a busy machine slows the demo and does not change it."""
    output, stop = console(), stop_on_signals()
    plant = SimulatedPlant(application, scenario)
    script = Script(scenario, application, plant)
    cycles, period = (
        options.cycles or (math.inf if output.is_terminal else script.cycles),
        options.seconds / script.cycles,
    )
    async with serve(tags_of(plant.dcs) | lockstep_tags(plant.dcs)) as url:
        output.print(f"{plant.dcs.plant.title} at {url}\n{scenario.description}\n")
        design = Design.of(application.revised({"opcua.url": url}))
        link = await connect(design.application, [])
        history: deque[Record] = deque(maxlen=max(script.cycles, 200))
        with (
            journalled_service(design, link, state, math.inf) as service,
            serving(service, state, period, demo=True),
            Live(console=output, auto_refresh=False) as live,
        ):
            number = 0

            async def job(_: int) -> None:
                nonlocal number
                await _play(script, number, service)
                await service.run_cycle()
                await _rehearsal.advance(link.client, application.interval_seconds)
                if service.latest:
                    history.append(service.latest.record)
                news = _news(scenario, number * application.interval, application.time_unit, plant.trouble)
                if (number := number + 1) >= cycles:
                    stop.set()
                elif number >= script.cycles:
                    news += "\nThe scenario is over, and the plant runs on. Ctrl-C ends the demo."
                if output.is_terminal or stop.is_set():
                    live.update(live_table(history, news), refresh=True)
                elif number % math.ceil(cycles / _SNAPSHOTS) == 0:
                    output.print(live_table(history, news), "")

            await run_periodically(job, period, stop)
        await link.client.close()
    output.print()


async def _play(script: Script, cycle: int, service: Service) -> None:
    if changes := script.play(cycle):
        try:
            await service.change(changes, "scenario")
        except InputError as error:  # it may clash with what someone has changed on the console
            warn([f"the scenario's change was refused: {error}"])


def _news(scenario: Scenario, now: float, unit: str, trouble: str) -> str:
    past = sorted((event for event in scenario.events if event.at <= now), key=lambda event: event.at)
    lines = [textwrap.shorten(f"At {event.at:g} {unit}: {event.summary()}", 160) for event in past[-3:]]
    return "\n".join(lines + [f"The plant is outside its valid region: {trouble}"] * bool(trouble))
