"""An OPC UA client for tags: batched reads with quality, and value-only writes in each node's own type."""

import contextlib
import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from asyncua import Client, ua

from connectors.quality import Quality

Value = float | int | bool | str

_INTEGERS = {
    ua.VariantType[name]: np.iinfo(dtype)
    for name, dtype in {"SByte": "i1", "Byte": "u1", "Int16": "i2", "UInt16": "u2"}.items()
    | {"Int32": "i4", "UInt32": "u4", "Int64": "i8", "UInt64": "u8"}.items()
}
_SCALARS = range(ua.VariantType.Boolean, ua.VariantType.String + 1)

# Every failure that matters reaches the caller as a LinkError, so the library's own tracebacks are only noise.
logging.getLogger("asyncua").setLevel(logging.CRITICAL)


class LinkError(Exception):
    """The server could not be reached, or failed a whole request. A write that ends so may have been applied."""


@dataclass(frozen=True)
class Sample:
    value: Value | None
    quality: Quality
    status: str


@dataclass(frozen=True)
class Node:
    """What the server says of a tag."""

    id: ua.NodeId
    type: ua.VariantType
    writable: bool

    @property
    def numeric(self) -> bool:
        return self.type in _INTEGERS or self.type in (ua.VariantType.Float, ua.VariantType.Double)

    def nearest(self, value: float) -> tuple[float, ...]:
        """The closest value that this node can hold, and then its two neighbours."""
        if limits := _INTEGERS.get(self.type):
            return tuple(float(min(max(round(value) + step, limits.min), limits.max)) for step in (0, -1, 1))
        held = np.float32(value) if self.type == ua.VariantType.Float else np.float64(value)
        return float(held), float(np.nextafter(held, -np.inf)), float(np.nextafter(held, np.inf))


class TagClient:
    def __init__(self, url: str, namespace: str | None = None, timeout: float = 4.0) -> None:
        self.url, self._namespace, self._timeout = url, namespace, timeout
        self.nodes: dict[str, Node] = {}
        self._client: Client | None = None

    @property
    def connected(self) -> bool:
        return self._client is not None

    async def connect(self) -> None:
        await self.close()
        # The health probe's period is also its timeout, and the default of 1 s drops the session on a short stall.
        client = Client(self.url, timeout=self._timeout, watchdog_intervall=10)
        client.session_timeout = 60_000
        with self._failures("connect to"):
            await client.connect()
        self._client = client

    async def close(self) -> None:
        client, self._client, self.nodes = self._client, None, {}
        if client is not None:
            with contextlib.suppress(Exception):  # it is often closed because the server has gone
                await client.disconnect()

    async def resolve(self, tags: Iterable[str]) -> dict[str, str]:
        """Looks the tags up, which is needed after every connect. Returns what is wrong with those that failed."""
        with self._failures("look up tags on"):
            namespaces = await self._session().get_namespace_array()
        ids, faults = {}, {}
        for tag in dict.fromkeys(tags):
            try:
                ids[tag] = _node_id(tag, self._namespace, namespaces)
            except ValueError as error:
                faults[tag] = str(error)
        attributes = ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel, ua.AttributeIds.Value
        answers = [await self._read(list(ids.values()), attribute) for attribute in attributes]
        for (tag, node_id), data_type, access, value in zip(ids.items(), *answers, strict=True):
            if (described := _sample(data_type)).quality != Quality.GOOD:
                faults[tag] = f"does not exist on the server as a variable ({described.status})"
            else:
                writable = bool(int(_sample(access).value or 0) & 1 << ua.AccessLevel.CurrentWrite)
                self.nodes[tag] = Node(node_id, _variant_type(data_type, value), writable)
        return faults

    async def read(self, tags: Sequence[str]) -> dict[str, Sample]:
        values = await self._read([self.nodes[tag].id for tag in tags], ua.AttributeIds.Value)
        return {tag: _sample(value) for tag, value in zip(tags, values, strict=True)}

    async def write(self, values: Mapping[str, Value]) -> dict[str, str]:
        """Returns each write's status, which starts with `Good` if it was accepted. A batch is not atomic."""
        if not values:
            return {}
        # Kepware, S7 and open62541 refuse a write that carries a timestamp.
        data = [ua.DataValue(_variant(value, self.nodes[tag].type), StatusCode=None) for tag, value in values.items()]
        with self._failures("write to"):
            statuses = await self._session().uaclient.write_attributes([self.nodes[tag].id for tag in values], data)
        return {tag: status.name for tag, status in zip(values, statuses, strict=True)}

    async def _read(self, ids: list[ua.NodeId], attribute: ua.AttributeIds) -> list[ua.DataValue]:
        with self._failures("read from"):
            return await self._session().uaclient.read_attributes(ids, attribute) if ids else []

    def _session(self) -> Client:
        if self._client is None:
            raise ConnectionError("not connected")
        return self._client

    @contextlib.contextmanager
    def _failures(self, action: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ua.UaError) as error:
            cause = f"no answer in {self._timeout:g} s" if isinstance(error, TimeoutError) else str(error)
            raise LinkError(f"cannot {action} {self.url}: {cause}") from error


def _node_id(tag: str, namespace: str | None, namespaces: list[str]) -> ua.NodeId:
    """Servers do not resolve `nsu=` themselves, and a namespace's index may change when the server restarts."""
    if by_uri := re.fullmatch(r"nsu=(.*?);([isgb]=.*)", tag, re.DOTALL):
        tag = f"ns={_index(by_uri[1], namespaces)};{by_uri[2]}"
    if by_text := re.fullmatch(r"ns=(\d{1,4});s=(.*)", tag, re.DOTALL):
        return ua.NodeId(ua.String(by_text[2]), ua.Int16(int(by_text[1])))
    if not re.match(r"nsu?=|i=\d+$", tag):
        return ua.NodeId(ua.String(tag), ua.Int16(_index(namespace, namespaces)))
    try:
        return ua.NodeId.from_string(tag)
    except ua.UaError:
        raise ValueError("is not a node id; write ns=2;s=NAME or nsu=URI;i=7") from None


def _index(uri: str | None, namespaces: list[str]) -> int:
    if uri not in namespaces:
        problem = "needs a namespace" if uri is None else f"is in the namespace {uri!r}, which the server lacks"
        raise ValueError(f"{problem}; the server has {', '.join(namespaces[1:])}")
    return namespaces.index(uri)


def _variant_type(data_type: ua.DataValue, value: ua.DataValue) -> ua.VariantType:
    """An abstract or derived data type, such as Number or an enumeration, is known by its present value."""
    declared: Any = data_type.Value.Value if data_type.Value else ua.NodeId()
    if declared.NamespaceIndex == 0 and declared.Identifier in _SCALARS:
        return ua.VariantType(declared.Identifier)
    return value.Value.VariantType if value.Value else ua.VariantType.Null


def _variant(value: Value, kind: ua.VariantType) -> ua.Variant:
    cast = int if kind in _INTEGERS else {ua.VariantType.Boolean: bool, ua.VariantType.String: str}.get(kind, float)
    return ua.Variant(cast(value), kind)


def _sample(data: ua.DataValue) -> Sample:
    status = data.StatusCode or ua.StatusCode()
    value = data.Value.Value if data.Value else None
    value = value.Text if isinstance(value, ua.LocalizedText) else value
    quality = Quality(min(status.value >> 30, Quality.BAD))
    return Sample(value if isinstance(value, Value) else None, quality, status.name)
