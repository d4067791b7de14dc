"""Running the service faster than real time. That needs the simulator's own tags, so a real plant refuses it."""

import math

from connectors.opcua import TagClient
from connectors.tags import LinkError
from supervisor.errors import InputError

_ADVANCE = "nsu=urn:apc:simulator;s=SIM.ADVANCE"
_SPEED = "nsu=urn:apc:simulator;s=SIM.SPEED"


async def require_lockstep(client: TagClient) -> None:
    if await client.resolve([_ADVANCE]):
        raise InputError(f"--lockstep needs `apc sim --lockstep`, and {client.url} is not that")


async def require_speed(client: TagClient, speed: float) -> None:
    unknown = await client.resolve([_SPEED])
    if unknown or not math.isclose(float((await client.read([_SPEED]))[_SPEED].value or 0), speed, rel_tol=1e-6):
        raise InputError(f"--speed {speed:g} needs `apc sim --speed {speed:g}`, and {client.url} is not that")


async def advance(client: TagClient, seconds: float) -> None:
    """Runs a lockstep simulator on. A broken link is left for the next cycle to report."""
    try:
        if _ADVANCE not in client.nodes:
            await require_lockstep(client)
        await client.write({_ADVANCE: seconds})
    except LinkError:
        await client.close()
