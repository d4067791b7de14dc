"""Starts a cycle in every period.

APScheduler rings for each cycle, but it goes by the wall clock: stepped back, it pauses, and stepped forward, it rings
early. So the monotonic clock has the last word on when a cycle is due, and on how many periods have passed.
"""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler

_SLACK = 0.02  # seconds by which a ring may be early or late


async def run_periodically(job: Callable[[int], Awaitable[None]], period: float, stop: asyncio.Event) -> None:
    """Calls `job` with the number of periods since its last call, until `stop` is set. A call is never cut short.

    Periods that pass during a call are skipped, not made up for. A period of 0 runs the calls back to back.
    """
    if not period:
        while not stop.is_set():
            await job(1)
            await asyncio.sleep(0)
        return
    scheduler = AsyncIOScheduler(timezone=UTC)
    scheduler.start()
    try:
        origin, tick, elapsed = time.monotonic(), 0, 1
        while not stop.is_set():
            await job(elapsed)
            due = max(tick + 1, int((time.monotonic() - origin) / period) + 1)
            await _wait(scheduler, origin + due * period, min(_SLACK, period / 10), stop)
            now = max(due, round((time.monotonic() - origin) / period))  # later than due if the process was held up
            tick, elapsed = now, now - tick
    finally:
        scheduler.shutdown(wait=False)


async def pause(seconds: float, stop: asyncio.Event) -> None:
    """Sleeps, unless or until `stop` is set."""
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), seconds)


async def _wait(scheduler: AsyncIOScheduler, until: float, slack: float, stop: asyncio.Event) -> None:
    rung = asyncio.Event()

    async def ring() -> None:
        rung.set()

    while not stop.is_set() and (left := until - time.monotonic()) > slack:
        rung.clear()
        # One ring at a time: a repeating job lists every tick that a step forward skipped, which can take minutes.
        when = datetime.now(UTC) + timedelta(seconds=left)
        scheduler.add_job(ring, "date", run_date=when, id="cycle", replace_existing=True, misfire_grace_time=None)
        waits = [asyncio.create_task(event.wait()) for event in (rung, stop)]
        await asyncio.wait(waits, timeout=left + slack, return_when=asyncio.FIRST_COMPLETED)
        for wait in waits:
            wait.cancel()
