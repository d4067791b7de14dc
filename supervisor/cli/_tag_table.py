"""What a server says of some tags, for `apc browse` and `apc check --connect`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rich.table import Table

from supervisor.cli._terminal import table

if TYPE_CHECKING:
    from connectors.opcua import TagClient

Row = dict[str, Any]


async def survey(client: "TagClient", tags: Sequence[str]) -> dict[str, Row]:
    """Reads, and writes nothing. A tag that does not exist has no type."""
    await client.resolve(tags)
    found = [tag for tag in dict.fromkeys(tags) if tag in client.nodes]
    samples, descriptions = await client.read(found), await client.descriptions(found)
    rows: dict[str, Row] = {
        tag: dict.fromkeys(["type", "access", "value", "description"]) | {"quality": "not found"} for tag in tags
    }
    for tag in found:
        node, sample = client.nodes[tag], samples[tag]
        rows[tag] = {"type": node.type.name, "access": node.access, "value": sample.value, "quality": sample.status}
        rows[tag]["description"] = "" if tag.endswith(descriptions[tag]) else descriptions[tag]  # some repeat the name
    return rows


def tag_table(rows: Sequence[Row], *headings: str) -> Table:
    """A column in which no row has anything is left out."""
    shown = [heading for heading in headings if any(row.get(heading) not in (None, "") for row in rows)]
    result = table(*shown, numbers=["value"])
    for row in rows:
        result.add_row(*(_cell(row.get(heading)) for heading in shown))
    return result


def printable(text: str) -> str:
    """A server's text must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else printable("" if value is None else str(value))
