"""Serves tags over OPC UA, as strictly as a real DCS's server does."""

import gc
import logging
import math
import re
from collections.abc import AsyncIterator, Mapping, Sized
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import UserRole
from asyncua.server.address_space import AddressSpace, AttributeService

from simulators.security import Security
from simulators.tags import NAMESPACE, RefusedError, Tag

_TYPES = {
    float: ua.VariantType.Float,
    int: ua.VariantType.Int32,
    bool: ua.VariantType.Boolean,
    str: ua.VariantType.String,
}
_TIMESTAMPS = {
    ua.TimestampsToReturn.Source: ["SourceTimestamp"],
    ua.TimestampsToReturn.Server: ["ServerTimestamp"],
    ua.TimestampsToReturn.Both: ["SourceTimestamp", "ServerTimestamp"],
}
_LARGEST_FLOAT = 3.4028234e38
_LIMIT_NODES = (11705, 11707)  # MaxNodesPerRead and MaxNodesPerWrite
_MOST_NAMESPACES = 1000

logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)


@asynccontextmanager
async def serve(
    tags: Mapping[str, Tag],
    host: str = "127.0.0.1",
    port: int = 0,
    namespace: str = NAMESPACE,
    security: Security | None = None,
    most_per_request: int = 1000,
) -> AsyncIterator[str]:
    """Yields the server's URL. Port 0 takes a free one.

    A tag's name is a string id in `namespace`, or a node id such as `nsu=URI;i=7`. A bad one raises `ValueError`.
    """
    server = Server()
    gc.disable()  # the standard nodes are a great many objects, and looking them over again and again doubles the start
    try:
        await server.init()
    finally:
        gc.enable()
    server.set_endpoint(f"opc.tcp://{host}:{port}")
    server.set_server_name("apc simulator")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    server.allow_remote_admin(False)
    if security:
        await security.enforce_on(server)
    for node in _LIMIT_NODES:
        await server.get_node(node).write_value(ua.Variant(most_per_request, ua.VariantType.UInt32))
    nodes = await _add_nodes(server, tags, namespace)
    server.iserver.attribute_service = _TagService(server.iserver.aspace, nodes, most_per_request)
    async with server:
        yield f"opc.tcp://{host}:{server.bserver.port if server.bserver else port}"


async def _add_nodes(server: Server, tags: Mapping[str, Tag], namespace: str) -> dict[ua.NodeId, Tag]:
    """Tags are grouped in folders, by what stands before their first dot. Of two names for a node, the first wins."""
    own = await server.register_namespace(namespace)
    folders: dict[str, Any] = {}
    nodes: dict[ua.NodeId, Tag] = {}
    for name, tag in tags.items():
        if (node_id := await _node_id(server, name, own)) in nodes:
            continue
        label = str(node_id.Identifier)
        if (group := label.partition(".")[0]) not in folders:
            folder_id = ua.NodeId(ua.String(f"folder {group}"), ua.Int16(1))
            folders[group] = await server.nodes.objects.add_folder(folder_id, ua.QualifiedName(group, own))
        if node_id in server.iserver.aspace:
            raise ValueError(f"the tag {name} cannot be served, because the server itself uses that node")
        node = await folders[group].add_variable(node_id, ua.QualifiedName(label, own), _variant(tag))
        await node.set_writable(tag.write is not None)
        nodes[node_id] = tag
    return nodes


async def _node_id(server: Server, name: str, own: int) -> ua.NodeId:
    if not re.match(r"nsu?=|i=\d+$", name):
        return ua.NodeId(ua.String(name), ua.Int16(own))
    try:
        parts = re.fullmatch(r"(?:nsu=(.*?);|ns=(\d+);)?([isgb]=.*)", name, re.DOTALL)
        if not parts or int(parts[2] or 0) >= _MOST_NAMESPACES:
            raise ValueError
        index = await server.register_namespace(parts[1]) if parts[1] else int(parts[2] or 0)
        for missing in range(len(await server.get_namespace_array()), index + 1):
            await server.register_namespace(f"{NAMESPACE}:{missing}")
        if parts[3].startswith("s="):
            return ua.NodeId(ua.String(parts[3][2:]), ua.Int16(index))
        node_id = ua.NodeId.from_string(f"ns={index};{parts[3]}")
        node_id.to_binary()
    except Exception:
        raise ValueError(f"the tag {name} is not a node id; write ns=2;s=NAME or nsu=URI;i=7") from None
    return node_id


def _variant(tag: Tag) -> ua.Variant:
    value = tag.read()
    return ua.Variant(value, _TYPES[type(value)])


class _TagService(AttributeService):
    """Reads and writes go straight to the tags, so a client never sees half of a step."""

    def __init__(self, space: AddressSpace, nodes: Mapping[ua.NodeId, Tag], most_per_request: int) -> None:
        super().__init__(space)
        self._nodes, self._most_per_request = nodes, most_per_request
        for node_id, tag in nodes.items():
            space.set_attribute_value_callback(node_id, ua.AttributeIds.Value, lambda *_, tag=tag: _data_value(tag))

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        self._limit(params.NodesToRead)
        return [self._read(request, params.TimestampsToReturn) for request in params.NodesToRead]

    async def write(self, params: ua.WriteParameters, user: Any = None) -> list[ua.StatusCode]:
        if user.role == UserRole.Admin:  # the server itself, keeping its own status nodes
            return await super().write(params, user)
        self._limit(params.NodesToWrite)
        return [ua.StatusCode(getattr(ua.StatusCodes, self._write(request))) for request in params.NodesToWrite]

    def _limit(self, operations: Sized) -> None:
        if len(operations) > self._most_per_request:
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)

    def _read(self, request: ua.ReadValueId, timestamps: ua.TimestampsToReturn) -> ua.DataValue:
        if request.AttributeId == ua.AttributeIds.Value and (tag := self._nodes.get(request.NodeId)):
            return _data_value(tag, timestamps)
        return self._aspace.read_attribute_value(request.NodeId, request.AttributeId)

    def _write(self, request: ua.WriteValue) -> str:
        tag, data = self._nodes.get(request.NodeId), request.Value
        if tag is None:
            return "BadNodeIdUnknown"
        if tag.write is None or request.AttributeId != ua.AttributeIds.Value:
            return "BadNotWritable"
        if data.SourceTimestamp or data.ServerTimestamp:
            return "BadWriteNotSupported"
        if data.Value is None or data.Value.is_array or data.Value.VariantType != _variant(tag).VariantType:
            return "BadTypeMismatch"
        if isinstance(data.Value.Value, float) and not math.isfinite(data.Value.Value):
            return "BadOutOfRange"
        try:
            tag.write(data.Value.Value)
        except RefusedError as refusal:
            return str(refusal)
        return "Good"


def _data_value(tag: Tag, timestamps: ua.TimestampsToReturn = ua.TimestampsToReturn.Both) -> ua.DataValue:
    stamps: dict[str, Any] = dict.fromkeys(_TIMESTAMPS.get(timestamps, ()), datetime.now(UTC))
    variant = _variant(tag)
    if isinstance(variant.Value, float) and not abs(variant.Value) <= _LARGEST_FLOAT:
        return ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSensorFailure)), **stamps)
    return ua.DataValue(variant, **stamps)
