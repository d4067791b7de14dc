"""The console's process. `host` starts it with the listening socket and two pipes."""

import os
import socket
import sys
import threading
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import uvicorn

from supervisor.console.messages import Changed, Live, Setup
from supervisor.console.web import web_application
from supervisor.errors import InputError

_MOST_CONNECTIONS, _NICENESS = 500, 10


class PipedService:
    """The service, as seen through the pipes."""

    def __init__(self, news: Connection, changes: Connection) -> None:
        self.live: Live | None = None
        self._news, self._changes = news, changes
        self._changed: Changed | None = None
        self._showing = threading.Lock()

    def follow(self) -> None:
        """Ends the process when the service has gone, so that it never holds the port or shows a dead controller."""
        try:
            while True:
                self._show(self._news.recv())
                self._news.send(None)
        finally:
            os._exit(0)

    def change(self, changes: dict[str, Any] | str, who: str) -> None:
        self._changes.send((changes, who))
        if isinstance(answer := self._changes.recv(), str):
            raise InputError(answer)
        self._changed = answer
        self._show()

    def _show(self, news: Live | None = None) -> None:
        """The next cycle may be minutes away, so a change is shown beside the cycle before it."""
        with self._showing:
            live, changed = news or self.live, self._changed
            if live and self.live and live.application is None:
                live = replace(live, record=replace(live.record, application=self.live.application))
            if live and changed and changed.time_ns > live.record.time_ns:
                live = replace(live, changed=changed.application, overrides=changed.overrides)
            self.live = live


def main() -> None:
    os.nice(_NICENESS)  # only now, or a busy computer would keep the first request waiting for the imports
    listener, news, changes = map(int, sys.argv[1:])
    news_pipe = Connection(news)
    setup: Setup = news_pipe.recv()
    service = PipedService(news_pipe, Connection(changes))
    threading.Thread(target=service.follow, daemon=True).start()
    configuration = uvicorn.Config(
        web_application(setup, service),
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        lifespan="off",
        ws="none",
        limit_concurrency=_MOST_CONNECTIONS,
        ssl_certfile=setup.settings.certificate,
        ssl_keyfile=setup.settings.key,
    )
    uvicorn.Server(configuration).run([socket.socket(fileno=listener)])


if __name__ == "__main__":
    main()
