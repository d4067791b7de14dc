"""Slow answers are worked out one at a time, shared, and refused when too many wait."""

import asyncio
import json
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from starlette.exceptions import HTTPException

from supervisor.jsonable import jsonable

T = TypeVar("T")
_MOST_WAITING, _ANSWERS_KEPT = 8, 16


class Worker:
    """One thread, so what it works on needs no lock."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._waiting = 0
        self._answers: dict[Hashable, asyncio.Future[bytes]] = {}

    def start(self, job: Callable[[], T]) -> "asyncio.Future[T]":
        """Waits its turn, however long that is."""
        self._waiting += 1
        future = asyncio.get_running_loop().run_in_executor(self._thread, job)
        future.add_done_callback(self._finished)
        return future

    async def json(self, job: Callable[[], Any], key: Hashable = None) -> bytes:
        """Requests with the same `key` get the same answer."""
        answer = self._answers.get(key)
        if answer is None or (answer.done() and answer.exception()):
            if self._waiting >= _MOST_WAITING:
                raise HTTPException(503, "the console is busy; try again", {"retry-after": "1"})
            answer = self.start(lambda: as_json(job()))
            if key is not None:
                self._answers = dict(list(self._answers.items())[1 - _ANSWERS_KEPT :]) | {key: answer}
        return await asyncio.shield(answer)

    def _finished(self, _: object) -> None:
        self._waiting -= 1


def as_json(value: Any) -> bytes:
    return json.dumps(jsonable(value), separators=(",", ":")).encode()
