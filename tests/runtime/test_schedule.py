import asyncio
import time

from supervisor.runtime.schedule import run_periodically


def test_an_overrun_skips_periods_and_says_how_many():
    period, calls = 0.05, []

    async def main():
        stop = asyncio.Event()

        async def job(elapsed):
            calls.append((elapsed, time.monotonic()))
            if len(calls) == 4:
                stop.set()
            await asyncio.sleep(3.5 * period if len(calls) == 2 else 0)

        await run_periodically(job, period, stop)

    began = time.monotonic()
    asyncio.run(main())
    assert len(calls) == 4
    assert calls[2][0] >= 4
    assert calls[-1][1] - began >= (sum(elapsed for elapsed, _ in calls[1:]) - 0.5) * period


def test_stopping_does_not_wait_for_the_next_period():
    async def main():
        stop = asyncio.Event()

        async def job(_):
            asyncio.get_running_loop().call_later(0.01, stop.set)

        await asyncio.wait_for(run_periodically(job, 3600, stop), 60)

    asyncio.run(main())
