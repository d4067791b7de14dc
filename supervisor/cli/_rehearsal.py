"""Rehearsing, and running faster than real time. Both need the simulator's own tags, so a real plant refuses them."""

import math
from urllib.parse import urlsplit

from connectors.opcua import TagClient
from connectors.tags import LinkError, RefusedError
from supervisor.application.application import Application
from supervisor.application.connections import OpcUa
from supervisor.errors import InputError

_ADVANCE = "nsu=urn:apc:simulator;s=SIM.ADVANCE"
_SPEED = "nsu=urn:apc:simulator;s=SIM.SPEED"
_TIME = "nsu=urn:apc:simulator;s=SIM.TIME"


def rehearsed(application: Application) -> Application:
    """As it runs against `apc sim APP`: on loopback, without security, and sending nothing to the plant's InfluxDB."""
    if (opcua := application.opcua) is None:
        return application
    url = f"opc.tcp://127.0.0.1:{urlsplit(opcua.url).port}"
    local = opcua.model_copy(update={"url": url, "security": "none", "user": None, "password": None})
    return application.model_copy(update={"opcua": local, "influxdb": None})


def simulator_client(settings: OpcUa) -> TagClient:
    return _SimulatorClient(settings.url, settings.namespace)


class _SimulatorClient(TagClient):
    """Checks at every connect, because the plant's own server may come to listen on the same port."""

    async def connect(self) -> None:
        await super().connect()
        try:
            if await self.resolve([_TIME]):
                raise RefusedError(f"--rehearse needs `apc sim`, and {self.url} is not that")
        except BaseException:
            await self.close()
            raise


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
