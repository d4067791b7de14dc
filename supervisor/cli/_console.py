"""Serves the console beside a service. Whatever goes wrong here is a warning: control goes on without it."""

import ipaddress
import secrets
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from supervisor.application.console import ConsoleSettings
from supervisor.cli._secrets import reveal
from supervisor.cli._terminal import warn
from supervisor.console.host import Host, listen
from supervisor.console.messages import Setup
from supervisor.design.design import Design
from supervisor.errors import ApcError
from supervisor.runtime.service import Service

if TYPE_CHECKING:  # InfluxDB's client is slow to import
    from supervisor.runtime.forwarder import Forwarder

_SHORTEST_PASSWORD = 8


@contextmanager
def serving(
    service: Service, state: Path, period: float, forwarder: "Forwarder | None" = None, *, demo: bool = False
) -> Iterator[None]:
    """Prints the address. Enter it on the service's event loop; `period` is in wall-clock seconds, 0 in lockstep."""
    settings = service.design.application.console
    if (listener := _listener(settings)) is None:
        yield
        return
    passwords, login = dict(_passwords(settings)), ""
    if demo:
        passwords["demo"] = secrets.token_hex(4)
        settings = settings.model_copy(update={"bounds": dict(_demo_bounds(service.design)) | settings.bounds})
        login = f" (to change things, log in as demo with the password {passwords['demo']})"
    address, port = listener.getsockname()[:2]
    if passwords and not settings.certificate and not ipaddress.ip_address(address).is_loopback:
        warn(["console: passwords will cross the network in clear text; set console.certificate and console.key"])
    name = socket.gethostname() if ipaddress.ip_address(address).is_unspecified else settings.host
    settings = settings.model_copy(update={"host_names": [*settings.host_names, name]})
    setup = Setup(settings, state.absolute(), period, passwords)
    with Host(service, listener, setup, lambda: forwarder.backlog if forwarder else None):
        scheme = "https" if settings.certificate else "http"
        print(f"Console: {scheme}://{f'[{name}]' if ':' in name else name}:{port}/{login}", flush=True)
        yield


def _listener(settings: ConsoleSettings) -> socket.socket | None:
    if not settings.enabled:
        return None
    problem = f"cannot use {settings.certificate} with {settings.key}"
    try:
        if settings.certificate:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(settings.certificate, settings.key, password="")
        problem = f"cannot listen on {settings.host}"
        listener = listen(settings.host, settings.port)
    except (OSError, ValueError, TypeError) as error:
        warn([f"there is no console: {problem}: {error}"])
        return None
    if "port" in settings.model_fields_set and settings.port not in (0, listener.getsockname()[1]):
        warn([f"console: port {settings.port} cannot be had, so another is used"])
    return listener


def _passwords(settings: ConsoleSettings) -> Iterator[tuple[str, str]]:
    for user, secret in settings.users.items():
        try:
            if len(password := reveal(secret)) < _SHORTEST_PASSWORD:
                raise ApcError(f"the password has fewer than {_SHORTEST_PASSWORD} characters")
            yield user, password
        except (ApcError, UnicodeError) as error:
            warn([f"console: {user} cannot log in: {error}"])


def _demo_bounds(design: Design) -> Iterator[tuple[str, tuple[float, float]]]:
    """Wide enough to play with."""
    application, settings = design.application, design.settings
    spans = np.nan_to_num(np.diff(settings.mv_limits).ravel())
    for (name, mv), (low, high), span in zip(application.mvs.items(), settings.mv_limits, spans, strict=True):
        yield f"{name}.move_weight", (0.0, 100 * (mv.move_weight or 1))
        if span:
            yield f"{name}.limits", (low - span / 2, high + span / 2)
    reaches = np.abs(design.model.mv_gain * spans).max(axis=1)
    for at, (name, cv) in enumerate(application.cvs.items()):
        yield f"{name}.weight", (0.0, 100 * (cv.weight or 1))
        if marks := [each for each in (settings.setpoints[at], *settings.cv_limits[at]) if np.isfinite(each)]:
            bounds = cv.range or (float(f"{min(marks) - reaches[at]:.3g}"), float(f"{max(marks) + reaches[at]:.3g}"))
            yield from ((f"{name}.{setting}", bounds) for setting in ("setpoint", "limits"))
