"""Tags as people write them, and node ids as one session of a server numbers them."""

import re
from collections.abc import Sequence

from asyncua import ua

_LOOKS_LIKE_AN_ID = re.compile(r"nsu?=|i=\d+$")


def node_id(tag: str, namespace: str | None, namespaces: Sequence[str]) -> ua.NodeId:
    """Servers do not resolve `nsu=` themselves, and a namespace's index may change when the server restarts."""
    if by_uri := re.fullmatch(r"nsu=(.*?);([isgb]=.*)", tag, re.DOTALL):
        tag = f"ns={_index(by_uri[1], namespaces)};{by_uri[2]}"
    if by_text := re.fullmatch(r"ns=(\d{1,4});s=(.*)", tag, re.DOTALL):
        return ua.NodeId(ua.String(by_text[2]), ua.Int16(int(by_text[1])))
    if not _LOOKS_LIKE_AN_ID.match(tag):
        return ua.NodeId(ua.String(tag), ua.Int16(_index(namespace, namespaces)))
    try:
        parsed = ua.NodeId.from_string(tag)
        parsed.to_binary()  # a number that is too large would otherwise fail the whole request
    except Exception:
        raise ValueError("is not a node id; write ns=2;s=NAME or nsu=URI;i=7") from None
    return parsed


def tag_of(node: ua.NodeId, namespace: str | None, namespaces: Sequence[str]) -> str:
    """The shortest tag that still means this node after the server has renumbered its namespaces."""
    plain = ua.NodeId(node.Identifier, node.NamespaceIndex, node.NodeIdType)
    if not 0 < node.NamespaceIndex < len(namespaces):
        return plain.to_string()
    uri, name = namespaces[node.NamespaceIndex], node.Identifier
    if uri == namespace and isinstance(name, str) and not _LOOKS_LIKE_AN_ID.match(name):
        return name
    return f"nsu={uri};{plain.to_string().partition(';')[2]}"


def _index(uri: str | None, namespaces: Sequence[str]) -> int:
    if uri not in namespaces:
        problem = "needs a namespace" if uri is None else f"is in the namespace {uri!r}, which the server lacks"
        raise ValueError(f"{problem}; the server has {', '.join(namespaces[1:])}")
    return namespaces.index(uri)
