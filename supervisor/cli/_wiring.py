"""Puts the live service together."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from connectors.tags import LinkError, RefusedError
from supervisor.application.application import Application
from supervisor.cli._connections import history, tag_client
from supervisor.cli._rehearsal import simulator_client
from supervisor.design.design import Design
from supervisor.errors import ApcError, Fault, InputError
from supervisor.runtime.link import PlantLink
from supervisor.runtime.service import Service
from supervisor.runtime.tags import missing_tags


def stop_on_signals() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def connect(
    application: Application,
    earlier_faults: list[Fault],
    *,
    wait: bool = False,
    rehearse: bool = False,
) -> PlantLink:
    """A link whose tags are all sound. Otherwise one error lists the earlier faults and those of the tags.

    With `wait`, a server that does not answer is no error, and the link connects when it can.
    With `rehearse`, any server but the simulator is refused.
    """
    faults = earlier_faults + application.locate(missing_tags(application))
    if application.opcua is None:
        raise InputError(faults)
    try:
        link = PlantLink(application, (simulator_client if rehearse else tag_client)(application.opcua))
    except InputError as error:
        raise InputError(application.locate(faults + error.faults)) from None
    try:
        faults += await link.connect()
    except LinkError as error:
        await link.session.lost(error)
        if not faults and (isinstance(error, RefusedError) or not wait):
            raise ApcError(str(error)) from None
    if faults:
        await link.client.close()
        raise InputError(application.locate(faults))
    return link


@contextmanager
def journalled_service(design: Design, link: PlantLink, state: Path, deadline: float) -> Iterator[Service]:
    with history(design.application, state) as kept:
        yield Service(design, link, kept.recorder.record, deadline, [kept, link.client])
