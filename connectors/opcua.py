"""An OPC UA client for tags: batched reads with quality, and value-only writes in each node's own type."""

import contextlib
import os
from collections.abc import AsyncGenerator, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from asyncua import ua

from connectors.certificates import CertificateError, expiry_warning
from connectors.node_ids import node_id, tag_of
from connectors.quality import Quality
from connectors.security import Encryption, Login, Offer, best_offer
from connectors.session import Session, content
from connectors.tags import DataType, LinkError, Node, RefusedError, Sample, Value

TIMEOUT = 4.0
_SKEW_TO_ALARM, _SKEW_TO_CLEAR = 60.0, 45.0
_NAMESPACES, _OBJECTS, _SERVER, _ALIASES = (ua.NodeId(ua.Int32(number)) for number in (2255, 85, 2253, 23470))
_TYPES = {kind.value: kind for kind in DataType}
_TRUST_US = "the server must trust this client's certificate, which `apc cert` shows"
_REMEDIES = {
    "BadUserAccessDenied": "check the user and password",
    "BadIdentityTokenRejected": "check whether the server wants a user and password",
    "BadIdentityTokenInvalid": "check whether the server wants a user and password",
    "BadCertificateUntrusted": _TRUST_US,
    "BadSecurityChecksFailed": _TRUST_US,
    "BadCertificateTimeInvalid": "check the server's clock, and the certificate's dates with `apc cert`",
    "BadSecurityPolicyRejected": "check `security`",
}
_REFUSALS = ("BadCertificate", "BadIdentity", "BadSecurity", "BadUser")


class TagClient:
    """Any call may be cancelled. A failure raises `LinkError`, and connecting again is left to the caller."""

    def __init__(
        self,
        url: str,
        namespace: str | None = None,
        timeout: float = TIMEOUT,
        encryption: Encryption | None = None,
        login: Login | None = None,
    ) -> None:
        self.url, self.namespace, self._timeout = url, namespace, timeout
        self._encryption, self._login = encryption, login
        self.nodes: dict[str, Node] = {}
        self._session: Session | None = None
        self._latest: Session | None = None  # what is known of the server outlasts a lost session
        self._skewed = False

    @property
    def connected(self) -> bool:
        return self._session is not None and self._session.alive

    @property
    def skew(self) -> float:
        """Seconds that the server's clock is ahead of this machine's."""
        return self._latest.skew if self._latest else 0.0

    @property
    def policy(self) -> str:
        return self._latest.offer.policy if self._latest and self._latest.offer else "none"

    @property
    def alarms(self) -> list[str]:
        """Each text stays the same for as long as its cause lasts."""
        self._skewed = abs(self.skew) > (_SKEW_TO_CLEAR if self._skewed else _SKEW_TO_ALARM)
        side = "ahead of" if self.skew > 0 else "behind"
        alarms = [f"the OPC UA server's clock is over a minute {side} this machine's"] * self._skewed
        if self._encryption:
            alarms.append(expiry_warning(self._encryption.identity.certificate, "this client's OPC UA certificate"))
        if self._latest and self._latest.offer:
            alarms.append(expiry_warning(self._latest.offer.certificate, "the OPC UA server's certificate"))
        return [alarm for alarm in alarms if alarm]

    async def connect(self) -> None:
        await self.close()
        session = Session(self.url, self._timeout)
        try:
            with _failures("connect to", self.url, self._timeout):
                try:
                    await session.open(self._encryption, self._login)
                except ConnectionError as error:
                    if session.offer and not error.errno:  # how some servers refuse a stranger
                        raise CertificateError(f"it hung up; {_TRUST_US}") from error
                    raise
        except BaseException:
            await session.close()
            raise
        self._session = self._latest = session

    async def close(self) -> None:
        session, self._session, self.nodes = self._session, None, {}
        if session is not None:
            await session.close()

    async def resolve(self, tags: Iterable[str]) -> dict[str, str]:
        """Looks the tags up, which is needed after every connect. Returns what is wrong with those that failed."""
        ids, faults = {}, {}
        namespaces = await self.namespaces()
        for tag in dict.fromkeys(tags):
            try:
                ids[tag] = node_id(tag, self.namespace, namespaces)
            except ValueError as error:
                faults[tag] = str(error)
        with self._using("look up tags on") as session:
            attributes = ("DataType", "UserAccessLevel", "ValueRank", "Value")
            answers = [await session.read(list(ids.values()), ua.AttributeIds[name]) for name in attributes]
        for (tag, node), data_type, access, rank, value in zip(ids.items(), *answers, strict=True):
            if (described := _sample(data_type)).quality != Quality.GOOD:
                faults[tag] = f"does not exist on the server as a variable ({described.status})"
                continue
            level = content(access) or 0
            readable, writable = (bool(level >> ua.AccessLevel[bit] & 1) for bit in ("CurrentRead", "CurrentWrite"))
            self.nodes[tag] = Node(node, _data_type(data_type, rank, value), writable, readable)
        return faults

    async def read(self, tags: Sequence[str]) -> dict[str, Sample]:
        with self._using("read from") as session:
            values = await session.read([self.nodes[tag].id for tag in tags])
        return {tag: _sample(value) for tag, value in zip(tags, values, strict=True)}

    async def write(self, values: Mapping[str, Value]) -> dict[str, str]:
        """Returns each write's status, which starts with `Good` if it was accepted. A batch is not atomic."""
        if not values:
            return {}
        with self._using("write to") as session:
            variants = {tag: _variant(value, self.nodes[tag]) for tag, value in values.items()}
            fitting = {tag: (self.nodes[tag].id, variant) for tag, variant in variants.items() if variant is not None}
            statuses = dict(zip(fitting, await session.write(list(fitting.values())), strict=True))
        return {tag: statuses[tag].name if tag in statuses else "BadOutOfRange" for tag in values}

    async def namespaces(self) -> list[str]:
        with self._using("look up tags on") as session:
            return [uri or "" for uri in content((await session.read([_NAMESPACES]))[0])]

    async def descriptions(self, tags: Sequence[str]) -> dict[str, str]:
        with self._using("read from") as session:
            values = await session.read([self.nodes[tag].id for tag in tags], ua.AttributeIds.Description)
        return {tag: content(value) or "" for tag, value in zip(tags, values, strict=True)}

    async def browse(self, under: str = "") -> AsyncGenerator[tuple[str, str], None]:
        """The tag and the path of each variable at or below a path, nearest first. Other branches are not visited.

        The server's own diagnostics, and the properties of variables, are left out.
        """
        namespaces, wanted = await self.namespaces(), f"{under.strip('/')}/".lstrip("/").casefold()
        waiting, seen = [(_OBJECTS, "", False)], {_OBJECTS, _SERVER, _ALIASES}
        while waiting:
            parents, waiting = waiting[:200], waiting[200:]
            with self._using("browse") as session:
                families = await session.children([node for node, _, _ in parents])
            for (_, above, under_variable), children in zip(parents, families, strict=True):
                for child in children:
                    node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex, child.NodeId.NodeIdType)
                    path = f"{above}{child.DisplayName.Text or child.BrowseName.Name}/"
                    inside, on_the_way = path.casefold().startswith(wanted), wanted.startswith(path.casefold())
                    is_property = under_variable and child.ReferenceTypeId.Identifier == ua.ObjectIds.HasProperty
                    elsewhere = getattr(child.NodeId, "ServerIndex", 0)
                    if node in seen or is_property or elsewhere or not (inside or on_the_way):
                        continue
                    seen.add(node)
                    waiting.append((node, path, is_variable := child.NodeClass == ua.NodeClass.Variable))
                    if is_variable and inside:
                        yield tag_of(node, self.namespace, namespaces), path[:-1]

    @contextlib.contextmanager
    def _using(self, action: str) -> Iterator[Session]:
        with _failures(action, self.url, self._timeout):
            if self._session is None:
                raise ConnectionError
            yield self._session


async def offer_of(url: str, policies: Sequence[str]) -> Offer:
    """What a server presents, without trusting it or opening a session."""
    with _failures("connect to", url, TIMEOUT):
        return await best_offer(url, policies, TIMEOUT)


@contextlib.contextmanager
def _failures(action: str, url: str, timeout: float) -> Iterator[None]:
    try:
        yield
    except KeyError:  # the caller did not resolve a tag
        raise
    except Exception as error:  # a garbled answer can raise nearly anything in the library
        cause = _cause(error, timeout)
        refused = isinstance(error, CertificateError) or cause.startswith(_REFUSALS)
        raise (RefusedError if refused else LinkError)(f"cannot {action} {url}: {cause}") from error


def _cause(error: Exception, timeout: float) -> str:
    """The same words each time, because they become an alarm."""
    if isinstance(error, TimeoutError):
        return f"no answer in {timeout:g} s"
    if isinstance(error, ConnectionError) and not isinstance(error, ConnectionRefusedError):
        return "the connection was lost"
    if isinstance(error, OSError):
        return os.strerror(error.errno).lower() if error.errno and error.errno > 0 else str(error.strerror or error)
    if isinstance(error, ua.UaStatusCodeError):
        status = ua.StatusCode(error.code).name
        return f"{status}; {_REMEDIES[status]}" if status in _REMEDIES else status
    return str(error) if isinstance(error, CertificateError | ua.UaError) else f"a bad answer ({type(error).__name__})"


def _data_type(data_type: ua.DataValue, rank: ua.DataValue, value: ua.DataValue) -> DataType:
    """An abstract or derived data type, such as Number or an enumeration, is known by its present value."""
    declared: Any = content(data_type) or ua.NodeId()
    if isinstance(content(value), list) or (content(value) is None and (content(rank) or 0) > 0):
        return DataType.Unsupported
    if declared.NamespaceIndex == 0 and declared.Identifier in _TYPES:
        return _TYPES[declared.Identifier]
    return _TYPES.get(value.Value.VariantType if value.Value else 0, DataType.Unsupported)


def _variant(value: Value, node: Node) -> ua.Variant | None:
    if (held := node.cast(value)) is None:
        return None
    wrapped = ua.LocalizedText(str(held)) if node.type == DataType.LocalizedText else held
    return ua.Variant(wrapped, ua.VariantType(node.type.value))


def _sample(data: ua.DataValue) -> Sample:
    value, status = content(data), data.StatusCode.value if data.StatusCode else 0
    return Sample(value if isinstance(value, Value) else None, *_meaning(status))


@lru_cache(maxsize=256)
def _meaning(status: int) -> tuple[Quality, str]:
    """The low bits only add detail, such as "at a limit"."""
    return Quality(min(status >> 30, Quality.BAD)), ua.StatusCode(ua.UInt32(status & 0xFFFF0000)).name
