"""One OPC UA session: opened, kept alive, asked in portions that the server accepts, and closed without delay.

The library's own upkeep is not used. It gives a session up after a short stall, and its reconnection can send a
request long after it was made.
"""

import asyncio
import contextlib
import logging
import socket
import struct
import time
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import Any, TypeVar, cast

from asyncua import Client, ua
from asyncua.client.ua_client import UaClientState

from connectors.security import Encryption, Login, Offer, best_offer, require_unencrypted

Question = TypeVar("Question")
Answer = TypeVar("Answer")

SESSION_SECONDS = 60.0  # a crash holds one of the server's few sessions for this long
CHANNEL_SECONDS = 3600.0
_LONGEST_SILENCE, _TIME_TO_CLOSE = 10.0, 1.0
_LARGEST_PORTION = 1000
_MOST_CHILDREN = 1000  # of one node, in one answer
_LIMITS = {"read": 11705, "write": 11707, "browse": 11710}  # the nodes MaxNodesPerRead and so on
_DEFAULT_ENCODING = ua.QualifiedName()
_SERVER_TIME = ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_CurrentTime))

# Every failure that matters reaches the caller, so the library's own tracebacks are only noise.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)


class Session:
    def __init__(self, url: str, timeout: float) -> None:
        self.offer: Offer | None = None
        self.skew = 0.0  # seconds that the server's clock is ahead of ours
        self.limits = dict.fromkeys(_LIMITS, _LARGEST_PORTION)
        self._url, self._timeout = url, timeout
        self._client = client = Client(url, timeout)
        client.name = client.description = "apc"
        client.application_uri, client.product_uri = f"urn:{socket.gethostname()}:apc", "urn:apc"
        client.session_timeout, client.secure_channel_timeout = int(SESSION_SECONDS * 1e3), int(CHANNEL_SECONDS * 1e3)
        self._upkeep: list[asyncio.Task[None]] = []

    @property
    def alive(self) -> bool:
        kept_up = bool(self._upkeep) and not any(task.done() for task in self._upkeep)
        return kept_up and self._client.state is UaClientState.CONNECTED

    async def open(self, encryption: Encryption | None, login: Login | None) -> None:
        client = self._client
        if encryption:
            self.offer = await best_offer(self._url, encryption.policies, self._timeout)
            encryption.apply(client, self.offer)
        await client.connect_sessionless()
        self._ignore_token_time()
        if not encryption:
            require_unencrypted(await client.get_endpoints())
        await client.create_session()
        await client.activate_session(login.user if login else None, login.password if login else None)
        stated = await self.read([ua.NodeId(ua.Int32(node)) for node in _LIMITS.values()])
        for service, limit in zip(_LIMITS, map(content, stated), strict=True):
            if isinstance(limit, int) and limit > 0:  # 0 means that none is stated
                self.limits[service] = min(limit, self.limits[service])
        await self._compare_clocks()
        self._upkeep = [asyncio.create_task(self._keep_alive()), asyncio.create_task(self._renew_channel())]

    async def close(self) -> None:
        for task in self._upkeep:
            task.cancel()
        transport = self._client.uaclient.protocol and self._client.uaclient.protocol.transport
        # Not asyncio.timeout, which lets through the library's own kind of cancellation if the answer comes just then.
        leaving = asyncio.create_task(self._take_leave())
        try:
            await asyncio.wait([leaving], timeout=_TIME_TO_CLOSE)
        finally:
            left = leaving.done() and not leaving.cancelled() and leaving.result()
            leaving.cancel()
            if transport and not left:
                _cut(transport)

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        """Asks for no timestamps: nothing is judged by them, and they are half of the answer's size."""

        def send(part: list[ua.NodeId]) -> Awaitable[list[ua.DataValue]]:
            # Every field is given, because making the defaults would take as long as encoding the request.
            wanted = [ua.ReadValueId(node, attribute, None, _DEFAULT_ENCODING) for node in part]
            return self._client.uaclient.read(ua.ReadParameters(ua.Duration(0), ua.TimestampsToReturn.Neither, wanted))

        return await self._in_portions("read", nodes, send)

    async def write(self, values: Sequence[tuple[ua.NodeId, ua.Variant]]) -> list[ua.StatusCode]:
        def send(part: list[tuple[ua.NodeId, ua.Variant]]) -> Awaitable[list[ua.StatusCode]]:
            # Kepware, S7 and open62541 refuse a write that carries a timestamp.
            data = [ua.DataValue(value, StatusCode=None) for _, value in part]
            return self._client.uaclient.write_attributes([node for node, _ in part], data)

        return await self._in_portions("write", values, send)

    async def children(self, nodes: Sequence[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
        """The objects and variables under each node. A node that may not be browsed has none."""
        return await self._in_portions("browse", nodes, self._browse)

    async def _take_leave(self) -> bool:
        """Returns whether that went well."""
        try:
            await self._client.uaclient.close_session(True)
            await self._client.disconnect_sessionless()
        except Exception:  # a session is often closed because the server has gone
            return False
        return True

    async def _browse(self, nodes: list[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
        service = self._client.uaclient
        request = ua.BrowseParameters(RequestedMaxReferencesPerNode=ua.UInt32(_MOST_CHILDREN))
        for node in nodes:
            request.NodesToBrowse.append(
                ua.BrowseDescription(
                    NodeId=node,
                    ReferenceTypeId=ua.NodeId(ua.Int32(ua.ObjectIds.HierarchicalReferences)),
                    IncludeSubtypes=cast(ua.Boolean, True),
                    NodeClassMask=ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
                    ResultMask=ua.UInt32(ua.BrowseResultMask.All),
                )
            )
        found, results = [], await service.browse(request)
        for result in results:
            found.append(list(result.References or []))
            while result.ContinuationPoint:
                (result,) = await service.browse_next(ua.BrowseNextParameters(False, [result.ContinuationPoint]))
                found[-1] += result.References or []
        for index, result in enumerate(results):
            if result.StatusCode.name == "BadNoContinuationPoints" and len(nodes) > 1:
                (found[index],) = await self._browse([nodes[index]])
        return found

    async def _in_portions(
        self, service: str, questions: Sequence[Question], ask: Callable[[list[Question]], Awaitable[list[Answer]]]
    ) -> list[Answer]:
        """In order, and no further after a failure. Some servers have a limit that they do not state."""
        answers: list[Answer] = []
        while part := list(questions[len(answers) : len(answers) + self.limits[service]]):
            try:
                answered = await ask(part)
            except ua.UaStatusCodeError as error:
                if len(part) == 1 or not _asked_too_much(service, error):
                    raise
                self.limits[service] = len(part) // 2
                continue
            if len(answered) != len(part):
                raise ua.UaError("its answer does not match the request")
            answers += answered
        return answers

    async def _keep_alive(self) -> None:
        """Cycles may be further apart than the session's timeout. One unanswered request is only a stall."""
        unanswered = 0
        with contextlib.suppress(Exception):  # ending is what marks the session as dead
            while unanswered < 2:
                await asyncio.sleep(min(self._client.session_timeout / 1e3 / 4, _LONGEST_SILENCE) or _LONGEST_SILENCE)
                try:
                    await self._compare_clocks()
                    unanswered = 0
                except TimeoutError:
                    unanswered += 1

    async def _renew_channel(self) -> None:
        with contextlib.suppress(Exception):
            while True:
                await asyncio.sleep(0.75 * self._client.secure_channel_timeout / 1e3 or CHANNEL_SECONDS)
                await self._client.open_secure_channel(renew=True)
                self._client.uaclient.revolve_security_token()
                self._ignore_token_time()

    def _ignore_token_time(self) -> None:
        """The library compares a token's time, by the server's clock, with ours, and hangs up if they disagree.

        Old keys still expire, by the monotonic clock.
        """
        protocol: Any = self._client.uaclient.protocol
        protocol._connection.security_token.CreatedAt = datetime(9000, 1, 1, tzinfo=UTC)

    async def _compare_clocks(self) -> None:
        (answer,) = await self.read([_SERVER_TIME])
        if (server_time := _seconds(content(answer))) is not None:
            self.skew = server_time - time.time()


def content(data: ua.DataValue) -> Any:
    value = data.Value.Value if data.Value else None
    return value.Text if isinstance(value, ua.LocalizedText) else value


def _seconds(moment: object) -> float | None:
    """Since 1970. Servers say "no time" with None or with the year 1601."""
    if not isinstance(moment, datetime) or not 1601 < moment.year < 9999:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _asked_too_much(service: str, error: ua.UaStatusCodeError) -> bool:
    """A write is repeated only if it was certainly not applied."""
    status = ua.StatusCode(error.code).name
    too_large = status in ("BadResponseTooLarge", "BadEncodingLimitsExceeded") and service != "write"
    return too_large or status in ("BadTooManyOperations", "BadRequestTooLarge")


def _cut(transport: asyncio.Transport) -> None:
    """Discards what is still unsent. Otherwise the kernel would deliver an old write when the network came back."""
    with contextlib.suppress(OSError, AttributeError):
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        transport.abort()
