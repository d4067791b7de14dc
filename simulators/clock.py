"""How a served plant's time passes: by itself at some speed, or in lockstep with a client."""

import asyncio
import time

from simulators.dcs import Dcs
from simulators.plant import SECONDS
from simulators.tags import RefusedError, Tag

_LONGEST_ADVANCE = 100_000  # steps


def lockstep_tags(dcs: Dcs) -> dict[str, Tag]:
    """Writing a number of seconds runs the plant for that long, before the write is answered."""

    def advance(seconds: float) -> None:
        # The tag is a Float: without rounding, its error would add up to a lost step.
        duration = float(f"{seconds:.7g}") / SECONDS[dcs.plant.time_unit]
        if not 0 <= duration <= _LONGEST_ADVANCE * dcs.plant.step:
            raise RefusedError("BadOutOfRange")
        dcs.advance(duration)

    return {"SIM.ADVANCE": Tag(lambda: 0.0, advance)}


def speed_tags(speed: float) -> dict[str, Tag]:
    return {"SIM.SPEED": Tag(lambda: float(speed))}


async def run_freely(dcs: Dcs, speed: float) -> None:
    """Runs until it is cancelled. If the machine cannot keep up, the plant runs slower and still answers."""
    rate = speed / SECONDS[dcs.plant.time_unit]
    before = time.monotonic()
    while True:
        await asyncio.sleep(min(max(dcs.plant.step / rate / 2, 0.002), 0.1))
        now = time.monotonic()
        dcs.advance(min((now - before) * rate, 1000 * dcs.plant.step))
        before = now
