"""Small JSON files in the state folder. A thread writes them, so that a slow or failing disk never delays control."""

import contextlib
import fcntl
import json
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Self

from supervisor.errors import ApcError

FORMAT = 1
_RETRY_SECONDS = 5.0

Content = Callable[[], dict[str, Any]] | None


class UnreadableError(ApcError):
    """A file in the state folder is damaged, or is from a later release."""


class Store:
    """While it is open, no other service can open the same folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.alarms: list[str] = []
        self._pending: dict[str, tuple[Content, bool]] = {}
        self._changed, self._idle, self._closing = threading.Condition(), True, False
        self._thread = threading.Thread(target=self._run, name="store", daemon=True)
        self._lock: IO[bytes] | None = None

    def __enter__(self) -> Self:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock = (self.folder / "lock").open("ab")
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._unlock()
            raise ApcError(f"another instance is running with the state folder {self.folder}") from None
        except OSError:
            pass  # the first write raises the alarm
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closing, self._idle = True, False
            self._changed.notify_all()
        self._thread.join(timeout=5)
        self._unlock()

    def get(self, name: str) -> dict[str, Any] | None:
        """None if there is no such file."""
        path = self.folder / name
        try:
            content = json.loads(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError) as error:
            raise UnreadableError(f"cannot read {path}: {error}") from error
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise UnreadableError(f"{path} is not in format {FORMAT}")
        return content

    def put(self, name: str, content: Content, *, durable: bool = False) -> None:
        """`content` is called on the thread; None removes the file. What is `durable` also survives a power cut."""
        with self._changed:
            self._pending[name], self._idle = (content, durable), False
            self._changed.notify_all()

    def set_aside(self, name: str) -> None:
        with contextlib.suppress(OSError):
            (self.folder / name).replace(self.folder / f"{name}.rejected")

    def wait(self, seconds: float) -> None:
        """Blocks until everything has been written or has failed, or for that long."""
        with self._changed:
            self._changed.wait_for(lambda: self._idle, seconds)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: not self._idle, _RETRY_SECONDS if self._pending else None)
                batch, self._pending, closing = self._pending, {}, self._closing
            failed, alarms = {}, []
            for name, (content, durable) in batch.items():
                try:
                    self._write(self.folder / name, content, durable)
                except Exception as error:  # the thread must live on, to save the next shed
                    cause = error.strerror if isinstance(error, OSError) else repr(error)
                    failed[name], alarms = (content, durable), [f"the state cannot be saved: {cause}"]
            with self._changed:
                self.alarms, self._idle = alarms, not self._pending and closing == self._closing
                self._pending = failed | self._pending
                self._changed.notify_all()
            if closing:
                return

    def _write(self, path: Path, content: Content, durable: bool) -> None:
        if content is None:
            path.unlink(missing_ok=True)
        else:
            with (draft := path.with_suffix(".new")).open("w", encoding="utf-8") as file:
                file.write(json.dumps({"format": FORMAT} | content()))
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(path)
        if durable:
            folder = os.open(self.folder, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _unlock(self) -> None:
        if self._lock:
            self._lock.close()
