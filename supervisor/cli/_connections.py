"""Builds the OPC UA client and the history from their settings."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from connectors.certificates import CertificateError, CertificateStore
from connectors.opcua import TagClient
from connectors.security import POLICIES, Encryption, Login
from supervisor.application.application import Application
from supervisor.application.connections import OpcUa
from supervisor.cli._secrets import PASSWORD, influx_token, reveal
from supervisor.errors import Fault, InputError
from supervisor.runtime.journal import FILE_NAME
from supervisor.runtime.recorder import Recorder

if TYPE_CHECKING:
    from supervisor.runtime.forwarder import Forwarder


@dataclass(frozen=True)
class History:
    recorder: Recorder
    forwarder: "Forwarder | None"

    @property
    def alarms(self) -> list[str]:
        return self.recorder.alarms + (self.forwarder.alarms if self.forwarder else [])


@contextmanager
def history(application: Application, state: Path) -> Iterator[History]:
    """Only a missing token is an error. Whatever is wrong with the disk or the server becomes an alarm."""
    recorder, forwarder = Recorder(state / FILE_NAME, application.journal.max_megabytes * 1e6), None
    if settings := application.influxdb:
        from connectors.influx import InfluxWriter  # slow to load, and many plants do without it
        from supervisor.runtime.forwarder import Forwarder

        writer = InfluxWriter(settings.url, settings.bucket, settings.org, influx_token(settings))
        forwarder = Forwarder(recorder.path, writer)
    with ExitStack() as last, recorder:  # the forwarder stops last, so that it sees the last cycle
        yield History(recorder, last.enter_context(forwarder) if forwarder else None)


def tag_client(settings: OpcUa) -> TagClient:
    """Not yet connected. Raises `InputError` if its certificate or password is missing."""
    faults, encryption, login = [], None, None
    try:
        if settings.security != "none":
            store = CertificateStore(settings.certificates)
            encryption = Encryption(store.identity(), store, policies(settings))
    except CertificateError as error:
        faults.append(Fault(("opcua", "security"), f"is on, but {error}"))
    try:
        if settings.user:
            login = Login(settings.user, reveal(settings.password or PASSWORD, ("opcua", "password")))
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(faults)
    return TagClient(settings.url, settings.namespace, encryption=encryption, login=login)


def policies(settings: OpcUa) -> list[str]:
    return [settings.security] if settings.security in POLICIES else list(POLICIES)
