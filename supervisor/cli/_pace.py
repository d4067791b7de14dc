"""How a command cycles on a server: in real time, or faster on the simulator."""

import argparse
import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass

from supervisor.application.application import Application
from supervisor.cli import _rehearsal
from supervisor.cli._terminal import positive_number
from supervisor.runtime.link import PlantLink
from supervisor.runtime.schedule import pause, run_periodically
from supervisor.runtime.service import Service

_DEADLINE_SHARE = 0.8
_SHORTEST_DEADLINE = 1.0  # seconds; any computer or network may stall for less
_WATCH_SECONDS = 2.0


def add_simulator_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rehearse", action="store_true", help="run against `apc sim APP` here, and not the plant")
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument("--speed", metavar="X", type=positive_number, help="keep pace with `apc sim --speed X`")
    pace.add_argument("--lockstep", action="store_true", help="drive `apc sim --lockstep`, as fast as both go")


@dataclass(frozen=True)
class Pace:
    """Times are in seconds."""

    interval: float  # on the plant's clock
    speed: float | None
    lockstep: bool

    @classmethod
    def of(cls, application: Application, options: argparse.Namespace) -> "Pace":
        return cls(application.interval_seconds, options.speed, options.lockstep)

    @property
    def real_time(self) -> bool:
        return not (self.lockstep or self.speed)

    @property
    def period(self) -> float:
        """0 runs the cycles back to back."""
        return 0.0 if self.lockstep else self.interval / (self.speed or 1)

    @property
    def deadline(self) -> float:
        return math.inf if self.lockstep else max(_DEADLINE_SHARE * self.period, _SHORTEST_DEADLINE)

    async def require(self, link: PlantLink) -> None:
        """Raises `InputError` unless the server keeps this pace."""
        if self.lockstep:
            await _rehearsal.require_lockstep(link.client)
        elif self.speed:
            await _rehearsal.require_speed(link.client, self.speed)

    async def run(self, service: Service, after_cycle: Callable[[], None], stop: asyncio.Event) -> None:
        """Takes the service through its cycles until `stop` is set."""
        client = service.link.client

        async def job(elapsed: int) -> None:
            await service.run_cycle(elapsed)
            after_cycle()
            if self.lockstep:
                await _rehearsal.advance(client, self.interval)
                if not client.connected:
                    await pause(0.2, stop)

        if self.period <= _WATCH_SECONDS and await service.listen():
            await pause(1.5 * self.period, stop)  # long enough for a second instance to give itself away
        watching = asyncio.create_task(self._watch(service))
        try:
            await run_periodically(job, self.period, stop)
        finally:
            watching.cancel()
            await asyncio.wait([watching])

    async def _watch(self, service: Service) -> None:
        while self.period > 2 * _WATCH_SECONDS:
            await asyncio.sleep(_WATCH_SECONDS)
            await service.watch()
