"""Puts the live service together."""

import asyncio
import logging
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from connectors.influx import InfluxWriter
from connectors.opcua import LinkError, TagClient
from supervisor.application.application import Application
from supervisor.application.connections import InfluxDb, SecretSource
from supervisor.design.design import Design
from supervisor.errors import ApcError, Fault, InputError
from supervisor.runtime.forwarder import Forwarder
from supervisor.runtime.journal import FILE_NAME
from supervisor.runtime.link import PlantLink, missing_tags
from supervisor.runtime.recorder import Recorder
from supervisor.runtime.service import Service, Watched


def start_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("supervisor").setLevel(logging.INFO)


def stop_on_signals() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def connect(application: Application, earlier_faults: list[Fault]) -> PlantLink:
    """A link whose tags are all sound. Otherwise one error lists the earlier faults and those of the tags."""
    faults = earlier_faults + application.locate(missing_tags(application))
    if application.opcua is None:
        raise InputError(faults)
    link = PlantLink(application, TagClient(application.opcua.url, application.opcua.namespace))
    try:
        faults += await link.connect()
    except LinkError as error:
        if not faults:
            raise ApcError(str(error)) from None
    if faults:
        await link.client.close()
        raise InputError(application.locate(faults))
    return link


@contextmanager
def journalled_service(design: Design, link: PlantLink, state: Path, deadline: float) -> Iterator[Service]:
    application = design.application
    state.mkdir(parents=True, exist_ok=True)
    recorder = Recorder(state / FILE_NAME, application.journal.max_megabytes * 1e6)
    forwarder = application.influxdb and Forwarder(recorder.path, _influx_writer(application.influxdb))
    with ExitStack() as last, recorder:  # the forwarder stops last, so that it sees the last cycle
        watched: list[Watched] = [recorder, last.enter_context(forwarder)] if forwarder else [recorder]
        yield Service(design, link, recorder.record, deadline, watched)


def _influx_writer(settings: InfluxDb) -> InfluxWriter:
    token = reveal(settings.token) if settings.token else os.environ.get("APC_INFLUXDB_TOKEN")
    return InfluxWriter(settings.url, settings.bucket, settings.org, token)


def reveal(secret: SecretSource) -> str:
    try:
        return (secret.file.read_text("utf-8-sig") if secret.file else os.environ[str(secret.env)]).strip()
    except KeyError:
        raise InputError(f"the environment variable {secret.env} is not set") from None
    except OSError as error:
        raise InputError(f"cannot read the secret in {secret.file}: {error.strerror}") from None
