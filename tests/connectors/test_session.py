"""The session's upkeep, against the simulator's server with a limit of three nodes a request."""

import asyncio
import math
import threading
import time
from contextlib import asynccontextmanager
from functools import partial

import pytest

from connectors import session
from connectors.opcua import TagClient
from connectors.tags import LinkError
from simulators.tags import NAMESPACE, Tag
from tests.support.processes import served, wait_for

VALUES = {f"T.{number}": 0.0 for number in range(10)}
RUNNING = threading.Event()


@pytest.fixture(scope="module")
def url():
    """Writing STALL stops the whole server until RUNNING is set."""
    tags = {name: Tag(partial(VALUES.get, name), partial(VALUES.__setitem__, name)) for name in VALUES}
    with served(tags | {"STALL": Tag(lambda: False, lambda _: RUNNING.wait(60))}, most_per_request=3) as url:
        yield url


@asynccontextmanager
async def connected(url):
    client = TagClient(url, NAMESPACE, timeout=60)
    RUNNING.clear()
    await client.connect()
    try:
        assert not await client.resolve([*VALUES, "STALL"])
        yield client
    finally:
        RUNNING.set()
        await client.close()


@pytest.mark.parametrize("stated", [True, False])
def test_requests_are_split_to_the_servers_limit(url, monkeypatch, stated):
    if not stated:
        monkeypatch.setattr(session, "_LIMITS", dict.fromkeys(session._LIMITS, 999_999))  # no such node
    wanted = {name: float(number + 10 * stated) for number, name in enumerate(VALUES)}

    async def scenario():
        async with connected(url) as client:
            assert await client.write(wanted) == dict.fromkeys(VALUES, "Good")
            return await client.read(list(VALUES))

    samples = asyncio.run(scenario())
    assert {name: sample.value for name, sample in samples.items()} == VALUES == wanted


def test_a_value_that_the_tag_cannot_hold_is_not_sent_and_stops_no_other(url):
    async def scenario():
        async with connected(url) as client:
            return await client.write({"T.0": math.nan, "T.1": 1e39, "T.2": "text", "T.3": 33})

    assert list(asyncio.run(scenario()).values()) == ["BadOutOfRange"] * 3 + ["Good"]
    assert VALUES["T.3"] == 33


def test_the_session_outlives_its_timeout_between_slow_cycles(url, monkeypatch):
    monkeypatch.setattr(session, "SESSION_SECONDS", 5)  # the least that this server grants

    async def scenario():
        async with connected(url) as kept, connected(url) as neglected:
            neglected._session._upkeep[0].cancel()
            await asyncio.sleep(7.5)
            with pytest.raises(LinkError):
                await neglected.read(["T.0"])
            return kept.connected, (await kept.read(["T.0"]))["T.0"].status

    assert asyncio.run(scenario()) == (True, "Good")


def test_a_stall_shorter_than_the_timeout_is_only_a_delay(url, monkeypatch):
    monkeypatch.setattr(session, "_LONGEST_SILENCE", 0.05)

    async def scenario():
        async with connected(url) as client:
            threading.Timer(1.5, RUNNING.set).start()
            return await client.write({"STALL": True}), client.connected

    assert asyncio.run(scenario()) == ({"STALL": "Good"}, True)


def test_after_a_longer_stall_no_further_part_of_a_write_is_sent(url, monkeypatch):
    VALUES.update(dict.fromkeys(VALUES, 0.0))

    async def scenario():
        async with connected(url) as client:
            client._session._client.uaclient.protocol.timeout = 0.3
            with pytest.raises(LinkError, match=r"cannot write to .*: no answer"):
                await client.write({"STALL": True} | dict.fromkeys(VALUES, 1.0))
            await client.close()  # returns although the server still stands still
            RUNNING.set()
            await client.connect()
            assert client.connected

    asyncio.run(scenario())
    wait_for(lambda: VALUES["T.1"], "the first part, which the server had already received")
    assert list(VALUES.values()) == [1, 1] + [0] * 8


def test_a_server_that_stays_silent_between_cycles_is_noticed(url, monkeypatch):
    monkeypatch.setattr(session, "_LONGEST_SILENCE", 0.05)

    async def scenario():
        async with connected(url) as client, connected(url) as other:
            stall = asyncio.create_task(other.write({"STALL": True}))
            client._session._client.uaclient.protocol.timeout = 0.2
            await asyncio.to_thread(wait_for, lambda: not client.connected, "the session to be given up")
            RUNNING.set()
            await stall

    asyncio.run(scenario())


def test_an_answer_that_comes_just_as_closing_gives_up_does_not_cancel_the_caller(url, monkeypatch):
    monkeypatch.setattr(session, "_TIME_TO_CLOSE", 0.05)

    async def scenario():
        async with connected(url) as client:
            transport = client._session._client.uaclient.protocol.transport
            send = transport.write

            def send_and_stall(data):
                """The answer and the end of the wait then meet in one turn of the loop."""
                send(data)
                time.sleep(0.2)

            transport.write = send_and_stall
            await client.close()
            return transport.is_closing()

    assert asyncio.run(scenario())
