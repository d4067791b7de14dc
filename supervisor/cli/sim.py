"""Serve a simulated plant, or an application's own model, and its DCS over OPC UA."""

import argparse
import asyncio
import errno
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from simulators.clock import lockstep_tags, run_freely, speed_tags
from simulators.dcs import Dcs
from simulators.plants import catalogue
from simulators.server import serve
from simulators.tags import NAMESPACE, Tag, tags_of
from supervisor.application.application import Application, load_application
from supervisor.application.scenario import Scenario, load_scenario, settings_in
from supervisor.cli import _sim_security
from supervisor.cli._own_plant import as_served
from supervisor.cli._own_tags import in_simulator_namespace, own_tags
from supervisor.cli._simulated import SimulatedPlant
from supervisor.cli._terminal import positive_number, warn
from supervisor.cli._wiring import stop_on_signals
from supervisor.errors import ApcError, Fault, InputError, suggestion
from supervisor.runtime.script import Script
from supervisor.runtime.tags import missing_tags

_PORT = 4840


@dataclass(frozen=True)
class _Served:
    dcs: Dcs
    tags: dict[str, Tag]
    namespace: str = NAMESPACE
    port: int = _PORT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("plant", metavar="PLANT", nargs="?", help="a name from --list, or an application file")
    what.add_argument("--list", action="store_true", help="list the plants")
    parser.add_argument("--scenario", metavar="FILE", type=Path, help="play its disturbances and faults")
    parser.add_argument("--port", metavar="N", type=int, help=f"default: the file's, or {_PORT}; 0 takes a free one")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: loopback)")
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument("--speed", metavar="X", type=positive_number, default=1.0, help="times faster than real time")
    pace.add_argument("--lockstep", action="store_true", help="let time pass only when a client writes SIM.ADVANCE")
    _sim_security.add_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    plants = catalogue()
    if options.list:
        for name, plant in plants.items():
            print(f"{name:<18}{plant.title}")
        return 0
    if not 0 <= (options.port or 0) <= 65535:
        raise InputError(f"--port must be between 0 and 65535, not {options.port}")
    scenario = load_scenario(options.scenario) if options.scenario else Scenario(format=1, duration=1)
    if options.plant in plants:
        served = _bundled(options.plant, scenario)
    elif (file := Path(options.plant)).is_file() or file.suffix:
        served = _own(load_application(file), scenario)
    else:
        raise InputError(f"there is no plant or file called {options.plant!r}; {suggestion(options.plant, plants)}")
    port = served.port if options.port is None else options.port
    try:
        asyncio.run(_serve(served, port, options))
    except OSError as error:
        why = "the port is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise ApcError(f"cannot listen on {options.host}:{port}: {why}; try another --port") from None
    except ValueError as error:
        raise InputError(f"{options.plant}: {error}") from None
    return 0


def _bundled(name: str, scenario: Scenario) -> _Served:
    if (named := scenario.plant.simulator) not in (None, name):
        raise InputError(scenario.locate([Fault(("plant",), f"is {named}, not {name}; run `apc sim {named}`")]))
    choice = scenario.plant.model_copy(update={"simulator": name})
    plant = _playing(None, scenario.model_copy(update={"plant": choice}))
    return _Served(plant.dcs, tags_of(plant.dcs))


def _own(application: Application, scenario: Scenario) -> _Served:
    faults = missing_tags(application)
    if faults or application.opcua is None:
        raise InputError(application.locate(faults))
    plant = _playing(application, scenario if scenario.plant.simulator else as_served(application, scenario))
    url = urlsplit(application.opcua.url)
    if url.hostname not in ("127.0.0.1", "localhost"):
        message = f"names {url.hostname}, so `apc run` goes there unless you add --rehearse"
        warn(application.locate([Fault(("opcua", "url"), message)]))
    return _Served(plant.dcs, own_tags(application, plant), application.opcua.namespace or NAMESPACE, url.port or _PORT)


def _playing(application: Application | None, scenario: Scenario) -> SimulatedPlant:
    """The plant plays the scenario by itself as its time passes, and runs on after the end."""
    plant = SimulatedPlant(application, scenario)
    if settings := [name for event in scenario.events for name in settings_in(event, plant.disturbances)]:
        warn([f"these are the controller's settings, so the plant ignores them: {', '.join(dict.fromkeys(settings))}"])
    dcs, script = plant.dcs, Script(scenario, None, plant, plant.step)
    reported = ""

    def after_step() -> None:
        nonlocal reported
        script.play(dcs.steps)
        if dcs.trouble and dcs.trouble != reported:
            warn([f"at {dcs.time:g} {dcs.plant.time_unit} the plant left its valid region: {dcs.trouble}"])
        reported = dcs.trouble

    after_step()
    dcs.after_step = after_step
    return plant


async def _serve(served: _Served, port: int, options: argparse.Namespace) -> None:
    stop, dcs = stop_on_signals(), served.dcs
    tags = served.tags | in_simulator_namespace(lockstep_tags(dcs) if options.lockstep else speed_tags(options.speed))
    security = _sim_security.security_of(options)
    async with serve(tags, options.host, port, served.namespace, security) as url, asyncio.TaskGroup() as tasks:
        clock = None if options.lockstep else tasks.create_task(run_freely(dcs, options.speed))
        print(f"{dcs.plant.title} at {url} in namespace {served.namespace}", flush=True)
        await stop.wait()
        if clock:
            clock.cancel()
