"""Tells systemd how the service is doing, as sd_notify(3) describes. Outside systemd it does nothing."""

import logging
import os
import socket
import time

_log = logging.getLogger(__name__)
_CYCLES_OF_GRACE = 3


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watchdog = os.environ.get("WATCHDOG_USEC", "")
        self._watchdog = int(watchdog) if watchdog.isdecimal() else 0
        self._failing = False

    def ready(self, cycle_seconds: float) -> None:
        """Only completed cycles feed the watchdog, so the unit's time is extended by a few of them."""
        extended = self._watchdog + round(_CYCLES_OF_GRACE * cycle_seconds * 1e6)
        self._send("READY=1", *[f"WATCHDOG_USEC={extended}"] * bool(self._watchdog))

    def cycle_done(self, status: str) -> None:
        self._send("WATCHDOG=1", f"STATUS={' '.join(status.split())[:300]}")

    def reloading(self) -> None:
        self._send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, *lines: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto("\n".join(lines).encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
            self._failing = False
        except OSError as error:
            if not self._failing:
                _log.warning("cannot notify systemd: %s", error)
            self._failing = True
