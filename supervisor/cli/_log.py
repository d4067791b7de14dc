"""The service's log on standard error. A reader that stalls costs lines of the log, and never delays control."""

import contextlib
import logging
import os
import queue
import threading
from collections.abc import Iterator

_MOST_WAITING = 10_000


class _Handler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: queue.Queue[bytes] = queue.Queue(_MOST_WAITING)

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self.lines.put_nowait(f"{self.format(record)}\n".encode(errors="replace"))

    def drain(self) -> None:
        while line := self.lines.get():
            # Not through sys.stderr, whose lock a blocked thread would hold for good.
            with contextlib.suppress(OSError):
                while line:
                    line = line[os.write(2, line) :]


@contextlib.contextmanager
def logged() -> Iterator[None]:
    handler = _Handler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    writer = threading.Thread(target=handler.drain, name="log", daemon=True)
    writer.start()
    logging.getLogger().addHandler(handler)
    logging.getLogger("supervisor").setLevel(logging.INFO)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        with contextlib.suppress(queue.Full):
            handler.lines.put_nowait(b"")
        writer.join(timeout=1)
