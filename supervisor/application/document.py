"""Reads a YAML file as plain text values, remembering the line of each.

Only `null` is interpreted here. The schema knows which values are numbers, so `1e-3` is a number where one is
expected, and `ON`, `NO` and `007` stay as typed where a name is.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from supervisor.errors import Fault, InputError, Key
from supervisor.text_file import decode, read_bytes, refusal

LARGEST_FILE = 20_000_000  # bytes
MOST_VALUES = 2_000_000  # with aliases expanded
DEEPEST = 20

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Document:
    path: Path
    data: dict[str, Any] = field(default_factory=dict)
    lines: dict[Key, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)  # those that did not stop the reading

    def locate(self, faults: Iterable[Fault]) -> list[Fault]:
        """The faults in the order of the file, each with the line of its key, or of the nearest one above it."""

        def located(fault: Fault) -> Fault:
            prefixes = (fault.key[:length] for length in range(len(fault.key), 0, -1))
            line = next((self.lines[key] for key in prefixes if key in self.lines), None)
            return fault if fault.file else replace(fault, file=str(self.path), line=fault.line or line)

        return sorted(map(located, faults), key=lambda fault: (fault.file, fault.line or 0))


def read_document(path: Path) -> Document:
    document = Document(path)
    text = decode(path, read_bytes(path, LARGEST_FILE))
    try:
        data = _Reader(document).read(text)
    except yaml.MarkedYAMLError as error:
        raise _syntax_refusal(path, text, error) from None
    except yaml.YAMLError:
        raise refusal(path, "holds control characters, so it is not a YAML text file") from None
    if not isinstance(data, dict):
        raise refusal(path, "is empty" if data is None else "must hold `key: value` lines, such as `format: 1`")
    document.data = data
    return document


def read_value(text: str) -> Any:
    """One value, read as it would be in a file. Raises `yaml.YAMLError`."""
    return _Reader(Document(Path(text))).read(text)


def _syntax_refusal(path: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    number = error.problem_mark.line if error.problem_mark else 0
    lines = text.splitlines()
    line = "".join(lines[number : number + 1])
    if "\t" in line:
        return refusal(path, "has a tab, which YAML does not allow here; use spaces", number + 1)
    if line.startswith("```"):
        return refusal(path, "has a Markdown fence; remove the lines that start with ```", number + 1)
    # The parser notices a space that is not one only on the next line.
    for near, pasted in list(enumerate(lines[: number + 1], 1))[-2:]:
        if re.search(r"^ *\xa0|:\xa0", pasted):
            return refusal(path, "has a no-break space, as text from a web page does; retype its spaces", near)
    start = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
    return refusal(path, f"is not valid YAML: {error.problem}{start}", number + 1)


class _Reader:
    """Builds the values from the parser's events, so that depth and size are refused before they cost anything."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._anchors: dict[str | None, tuple[Any, int]] = {}
        self._count = 0

    def read(self, text: str) -> Any:
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        data = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                if (value := self._value(next(self._events), ())) is not None and data is not None:
                    raise self._refusal(event, "starts a second document; remove the `---`")
                data = data or value
        return data

    def _value(self, event: Any, key: Key) -> Any:
        if len(key) > DEEPEST:
            raise self._refusal(event, f"is nested more than {DEEPEST} levels deep")
        before = self._count
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(event, f"*{event.anchor} refers to no earlier &{event.anchor}")
            value, size = self._anchors[event.anchor]
            self._count += size
        elif isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null", "Null", "NULL") else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*key, index)) for index, item in enumerate(self._children())]
        else:
            value = self._mapping(key)
        self._count += 1
        if self._count > MOST_VALUES:
            raise self._refusal(event, f"holds more than {MOST_VALUES:,} values once its aliases are expanded")
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        if key and isinstance(key[-1], int) and not isinstance(event, yaml.ScalarEvent):
            self._document.lines[key] = event.start_mark.line + 1
        return value

    def _mapping(self, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._children():
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(event, "has a key that is not plain text")
            name = event.value
            if name in own:
                message = f"is repeated (first on line {self._document.lines[*key, name]}); keep one"
                self._document.faults.append(Fault((*key, name), message, line=line))
            self._document.lines.setdefault((*key, name), line)
            value = self._value(next(self._events), (*key, name))
            sources = value if isinstance(value, list) else [value]
            if name == "<<" and all(isinstance(source, dict) for source in sources):
                for source in sources:
                    merged = source | merged
            else:
                own.setdefault(name, value)
        return merged | own

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _refusal(self, event: Any, message: str) -> InputError:
        return refusal(self._document.path, message, event.start_mark.line + 1)
