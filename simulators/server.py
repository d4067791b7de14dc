"""Serves tags over OPC UA, as strictly as a real DCS's server does."""

import logging
import math
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from typing import Any

from asyncua import Server, ua
from asyncua.crypto.permission_rules import UserRole
from asyncua.server.address_space import AddressSpace, AttributeService

from simulators.tags import NAMESPACE, RefusedError, Tag

_TYPES = {
    float: ua.VariantType.Float,
    int: ua.VariantType.Int32,
    bool: ua.VariantType.Boolean,
    str: ua.VariantType.String,
}

logging.getLogger("asyncua").setLevel(logging.CRITICAL)


@asynccontextmanager
async def serve(tags: Mapping[str, Tag], host: str = "127.0.0.1", port: int = 0) -> AsyncIterator[str]:
    """Yields the server's URL. Port 0 takes a free one."""
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://{host}:{port}")
    server.set_server_name("apc simulator")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    server.allow_remote_admin(False)
    nodes = await _add_nodes(server, tags)
    server.iserver.attribute_service = _TagService(server.iserver.aspace, nodes)
    async with server:
        yield f"opc.tcp://{host}:{server.bserver.port if server.bserver else port}"


async def _add_nodes(server: Server, tags: Mapping[str, Tag]) -> dict[ua.NodeId, Tag]:
    """Tags are grouped in folders, by what stands before their first dot."""
    namespace = await server.register_namespace(NAMESPACE)
    folders, nodes = {}, {}
    for name, tag in tags.items():
        if (group := name.partition(".")[0]) not in folders:
            folders[group] = await server.nodes.objects.add_folder(namespace, group)
        node_id = ua.NodeId(ua.String(name), ua.Int16(namespace))
        node = await folders[group].add_variable(node_id, ua.QualifiedName(name, namespace), _variant(tag))
        await node.set_writable(tag.write is not None)
        nodes[node_id] = tag
    return nodes


def _variant(tag: Tag) -> ua.Variant:
    value = tag.read()
    return ua.Variant(value, _TYPES[type(value)])


class _TagService(AttributeService):
    """Reads and writes go straight to the tags, so a client never sees half of a step."""

    def __init__(self, space: AddressSpace, nodes: Mapping[ua.NodeId, Tag]) -> None:
        super().__init__(space)
        self._nodes = nodes
        for node_id, tag in nodes.items():
            space.set_attribute_value_callback(node_id, ua.AttributeIds.Value, lambda *_, tag=tag: _data_value(tag))

    async def write(self, params: ua.WriteParameters, user: Any = None) -> list[ua.StatusCode]:
        if user.role == UserRole.Admin:  # the server itself, keeping its own status nodes
            return await super().write(params, user)
        return [ua.StatusCode(getattr(ua.StatusCodes, self._write(request))) for request in params.NodesToWrite]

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


def _data_value(tag: Tag) -> ua.DataValue:
    now: Any = datetime.now(UTC)
    return ua.DataValue(_variant(tag), SourceTimestamp=now, ServerTimestamp=now)
