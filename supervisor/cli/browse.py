"""Find tags on an OPC UA server, with their type, access, value and quality. Writes nothing."""

import argparse
import asyncio
import re
from contextlib import aclosing

from connectors.opcua import TagClient
from connectors.tags import LinkError
from supervisor.cli._connections import tag_client
from supervisor.cli._server import SERVER_HELP, add_settings, server_settings
from supervisor.cli._tag_table import Row, printable, survey, tag_table
from supervisor.cli._terminal import console, positive_count, print_json, warn
from supervisor.errors import ApcError, InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("server", metavar="APP|URL", help=SERVER_HELP)
    pattern = "part of a tag or of its path, in any case; * and ? are wildcards"
    parser.add_argument("pattern", metavar="PATTERN", nargs="?", default="", help=pattern)
    parser.add_argument("--under", metavar="PATH", default="", help="search only below this path, such as Unit1/FC101")
    parser.add_argument("--limit", metavar="N", type=positive_count, default=200, help="most tags (default: 200)")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_settings(parser, "security", "certificates", "user", "namespace")


def execute(options: argparse.Namespace) -> int:
    settings = server_settings(options)
    try:
        client = tag_client(settings)
    except InputError as error:
        hint = "\nFor a server without security, such as `apc sim`, add --security none." * (not options.security)
        raise InputError(f"{error}{hint * (settings.security != 'none')}") from None
    try:
        namespaces, rows, complete = asyncio.run(_search(client, options))
    except LinkError as error:
        raise ApcError(str(error)) from None
    warn(client.alarms)
    if options.json:
        print_json({"namespaces": namespaces, "tags": rows, "complete": complete})
    elif rows:
        console().print(tag_table(rows, "tag", "type", "access", "value", "quality", "path", "description"))
        print(f"{len(rows)} found. Namespaces: {printable(', '.join(namespaces[1:]))}")
    if not complete:
        warn([f"these are the first {options.limit}; narrow the search with PATTERN or --under, or raise --limit"])
    if not rows:
        raise ApcError(f"{client.url} has no tag that matches {options.pattern or '*'!r}")
    return 0


async def _search(client: TagClient, options: argparse.Namespace) -> tuple[list[str], list[Row], bool]:
    await client.connect()
    try:
        paths = await _matching(client, options)
        tags = sorted(list(paths)[: options.limit], key=paths.__getitem__)
        rows = [{"tag": tag, "path": paths[tag]} | row for tag, row in (await survey(client, tags)).items()]
        return await client.namespaces(), rows, len(paths) <= options.limit
    finally:
        await client.close()


async def _matching(client: TagClient, options: argparse.Namespace) -> dict[str, str]:
    """The path of each tag that matches, up to one more than the limit."""
    pieces = [re.compile(re.escape(piece).replace(r"\?", "."), re.IGNORECASE) for piece in options.pattern.split("*")]
    paths: dict[str, str] = {}
    with console(errors=True).status("searching") as status:
        async with aclosing(client.browse(options.under)) as variables:
            searched = 0
            async for tag, path in variables:
                if (searched := searched + 1) % 500 == 0:
                    status.update(f"searched {searched} tags, and found {len(paths)}")
                if _contains(path, pieces) or _contains(re.sub(r"^nsu=.*?;", "", tag), pieces):
                    paths[tag] = path
                if len(paths) > options.limit:
                    break
    return paths


def _contains(text: str, pieces: list[re.Pattern[str]]) -> bool:
    position = 0
    for piece in pieces:
        if not (found := piece.search(text, position)):
            return False
        position = found.end()
    return True
