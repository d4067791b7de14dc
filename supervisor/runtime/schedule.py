"""Starts a cycle in every period."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

from apscheduler.schedulers.asyncio import AsyncIOScheduler

# A tick that falls during a cycle is skipped on purpose, and the next cycle is told how many periods have passed.
logging.getLogger("apscheduler").setLevel(logging.ERROR)


async def run_periodically(job: Callable[[int], Awaitable[None]], period: float, stop: asyncio.Event) -> None:
    """Calls `job` with the number of periods since its last call, until `stop` is set. A call is never cut short.

    A period of 0 runs the calls back to back.
    """
    if not period:
        while not stop.is_set():
            await job(1)
        return
    running, last = asyncio.Lock(), None

    async def tick() -> None:
        nonlocal last
        async with running:
            now = time.monotonic()
            elapsed = 1 if last is None else round((now - last) / period)
            if elapsed and not stop.is_set():
                last = now
                await job(elapsed)

    scheduler = AsyncIOScheduler(timezone=UTC)
    scheduler.add_job(tick, "interval", seconds=period, next_run_time=datetime.now(UTC), misfire_grace_time=None)
    scheduler.start()
    try:
        await stop.wait()
    finally:
        async with running:  # shutting down would cancel a running job
            scheduler.shutdown()
