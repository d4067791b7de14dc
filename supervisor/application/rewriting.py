"""Saves an application with some settings changed, and its comments and layout as they were."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from supervisor.application.application import Application
from supervisor.application.document import LARGEST_FILE, Document, read_document
from supervisor.errors import InputError, Key
from supervisor.text_file import decode, read_bytes

_PLAIN = re.compile(r"(?!null$|Null$|NULL$|- |--|\.\.\.)[\w/.+-][\w ./+%-]*(?<![ -])")
_WIDTH = 110


def revised_text(source: Path, application: Application, changes: Mapping[str, Any], folder: Path) -> tuple[str, bool]:
    """The file `source` with the changes, for saving in `folder`; and whether it kept its comments.

    They are lost only where an alias shares a changed value with another place.
    """
    document = read_document(source)
    edits = dict(_moved_paths(document, application, folder))
    edits |= {application.key_of(setting): value for setting, value in changes.items()}
    if isinstance(document.data.get("model"), str) and any(key[:-2] == ("model",) for key in edits):
        # The model file may serve other applications, so the changed model goes into this one.
        whole = application.revised(changes).as_data()
        edits = {key: value for key, value in edits.items() if key[0] != "model"}
        edits |= {(name,): whole[name] for name in ("model", "state_space") if whole.get(name)}
    wanted = _as_read(document.data)
    for key, value in edits.items():
        place = wanted
        for section in key[:-1]:
            place[section] = place.get(section) or {}
            place = place[section]
        place[key[-1]] = _as_read(value)
    try:
        text = _edited(decode(source, read_bytes(source, LARGEST_FILE)), edits)
        if _reads_as(text) == wanted:
            return text, True
    except (yaml.YAMLError, InputError):
        pass
    return "".join(f"{entry(name, value)}\n" for name, value in wanted.items()), False


def entry(name: str, value: Any, indent: int = 0) -> str:
    """`name: value` as YAML, on one line if it is a short leaf. The first line is not indented."""
    line = f"{flow(name)}: {flow(value)}"
    nested = isinstance(value, dict) and any(isinstance(each, dict) for each in value.values())
    if not isinstance(value, dict) or (not nested and indent + len(line) <= _WIDTH):
        return line
    margin = "\n" + " " * (indent + 2)
    return f"{flow(name)}:" + "".join(margin + entry(key, each, indent + 2) for key, each in value.items())


def flow(value: Any) -> str:
    """Any plain value as YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    text = _as_read(value)
    return "null" if text is None else text if _PLAIN.fullmatch(text) else json.dumps(text, ensure_ascii=False)


def _as_read(value: Any) -> Any:
    """A copy as `read_document` would give it: text for every value."""
    if isinstance(value, dict):
        return {key: _as_read(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_read(each) for each in value]
    if isinstance(value, float):  # YAML 1.1 tools need the point in 1.0e-05
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value).removesuffix(".0"))
    return value if value is None or isinstance(value, str) else json.dumps(value)


def _moved_paths(document: Document, application: Application, folder: Path) -> Iterator[tuple[Key, str]]:
    """Each relative path in the file, as seen from `folder`."""

    def paths(value: Any, written: Any, key: Key) -> Iterator[tuple[Key, str]]:
        if isinstance(written, str) and (isinstance(value, Path) or key == ("model",)):
            yield key, written
        elif isinstance(written, dict) and isinstance(value, dict):
            for name in written:
                yield from paths(value.get(name), written[name], (*key, name))

    origin, folder = document.path.parent.resolve(), folder.resolve()
    for key, written in paths(application.model_dump(), document.data, ()):
        if origin != folder and not Path(written).is_absolute():
            yield key, Path(os.path.relpath(origin / written, folder)).as_posix()


def _reads_as(text: str) -> dict[str, Any] | None:
    with TemporaryDirectory() as folder:
        (path := Path(folder, "trial.yaml")).write_text(text, encoding="utf-8")
        document = read_document(path)
    return None if document.faults else document.data


def _edited(text: str, edits: Mapping[Key, Any]) -> str:
    """With the same line ends."""
    line_end = "\r\n" if "\r\n" in text else "\n"
    text = "\n".join(text.removeprefix("\ufeff").replace("\r\n", "\n").split("\r")).rstrip("\n") + "\n"
    tree: dict[Any, Any] = _Section()
    for key, value in edits.items():
        place = tree
        for section in key[:-1]:
            place = place.setdefault(section, _Section())
        place[key[-1]] = value
    root: Any = yaml.compose(text, yaml.BaseLoader)
    splices = sorted(_splices(text, root, tree), key=lambda splice: splice[0])
    for start, end, new in reversed(splices):  # two insertions at one place keep their order
        text = text[:start] + new + text[end:]
    return text.replace("\n", line_end)


class _Section(dict[Any, Any]):
    """Changes within a mapping, as against a mapping that replaces a value."""


def _splices(text: str, mapping: yaml.MappingNode, changes: dict[Any, Any]) -> Iterator[tuple[int, int, str]]:
    """The spans of the text to replace, and with what."""
    present = {key.value: (key, value) for key, value in mapping.value}
    indent = mapping.value[0][0].start_mark.column if mapping.value else 0

    def written(name: str) -> str:
        return f"{flow(name)}: {flow(changes[name])}" if mapping.flow_style else entry(name, changes[name], indent)

    for name in (name for name in changes if name in present):
        key, value = present[name]
        if isinstance(changes[name], _Section) and isinstance(value, yaml.MappingNode):
            yield from _splices(text, value, changes[name])
        else:
            yield key.start_mark.index, _end(value), written(name)
    if added := [written(name) for name in changes if name not in present]:
        if mapping.flow_style:
            at = _end(mapping.value[-1][1]) if mapping.value else mapping.end_mark.index - 1
            yield at, at, ", " * bool(mapping.value) + ", ".join(added)
        else:
            at = text.index("\n", _end(mapping) - 1)
            yield at, at, "".join(f"\n{' ' * indent}{line}" for line in added)


def _end(node: yaml.Node) -> int:
    """Where a value ends. The parser's own mark for a block lies beyond the comments that follow it."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
    return int(node.end_mark.index)
