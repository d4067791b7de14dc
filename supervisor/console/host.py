"""The service's side of the console.

The console runs in a process of its own at low priority, so nothing that browsers do competes for this interpreter.
That process is started by the first connection, and again by the next one if it dies. All that it can ask of the
service is the last cycle, a few times a second, and one change at a time.
"""

import asyncio
import logging
import os
import select
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, Self

from supervisor.console.messages import Changed, Live, Setup
from supervisor.errors import ApcError
from supervisor.runtime.service import Service

_log = logging.getLogger(__name__)
_POLL, _PAUSE_AFTER_DEATH = 0.2, 2.0


def listen(host: str, port: int) -> socket.socket:
    """On any free port if that one cannot be had."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError:
        return socket.create_server((host, 0), family=family)


class Host:
    """Create it on the service's event loop."""

    def __init__(
        self, service: Service, listener: socket.socket, setup: Setup, backlog: Callable[[], int | None]
    ) -> None:
        self._service, self._listener, self._setup, self._backlog = service, listener, setup, backlog
        self._loop = asyncio.get_running_loop()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="console", daemon=True)
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        if self._process:
            self._process.kill()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)  # wakes the thread
        self._thread.join(5)
        self._listener.close()

    def _run(self) -> None:
        waiting = select.poll()
        waiting.register(self._listener, select.POLLIN)
        while not self._stopping.is_set():
            if waiting.poll(500) and not self._stopping.is_set():
                try:
                    self._serve()
                except Exception as error:
                    if not self._stopping.is_set():
                        _log.warning("the console stopped (%r); the next request starts it again", error)
                self._stopping.wait(_PAUSE_AFTER_DEATH)

    def _serve(self) -> None:
        (news, their_news), (changes, their_changes) = Pipe(), Pipe()
        with their_news, their_changes:
            handles = [self._listener.fileno(), their_news.fileno(), their_changes.fileno()]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "supervisor.console.server", *map(str, handles)],
                pass_fds=handles,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(each or "." for each in sys.path)},
                process_group=0,  # Ctrl-C is the service's to handle
            )
        try:
            threading.Thread(target=self._take_changes, args=[changes], name="changes", daemon=True).start()
            news.send(self._setup)
            self._send_news(news)
        finally:
            news.close()
            self._process.kill()
            self._process.wait()

    def _send_news(self, news: Connection) -> None:
        """Each message waits for the last to be taken, so a console that is behind only misses cycles."""
        sent = None
        while not self._stopping.is_set():
            if (latest := self._service.latest) is not None and latest is not sent:
                # A large application is slow to pickle, so it is sent only when it changes.
                known = sent is not None and sent.record.application is latest.record.application
                application: Any = None if known else latest.record.application
                record = replace(latest.record, checkpoint=None, application=application)
                news.send(Live(record, latest.decision, self._service.overrides, self._backlog()))
                news.recv()
                sent = latest
            elif news.poll():
                raise EOFError("its process ended")
            self._stopping.wait(_POLL)

    def _take_changes(self, changes: Connection) -> None:
        """A setting's name alone returns it to the file. The answer is `Changed`, or the reason for a refusal."""
        with changes, suppress(EOFError, OSError):
            while True:
                wanted, who = changes.recv()
                change = self._service.drop_override if isinstance(wanted, str) else self._service.change
                try:
                    asyncio.run_coroutine_threadsafe(change(wanted, who), self._loop).result()
                    changes.send(Changed(time.time_ns(), self._service.design.application, self._service.overrides))
                except Exception as error:
                    changes.send(str(error) if isinstance(error, ApcError) else f"the change failed: {error!r}")
