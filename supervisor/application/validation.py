"""Validates plain values against a section, and says what is wrong in a user's terms."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from supervisor.application.section import Section
from supervisor.errors import Fault, Key, suggestion

S = TypeVar("S", bound=Section)

_DECIMAL_COMMA = "write numbers with a decimal point and no separators, as in 1234.5"
_EXPECTED = {
    "float_parsing": "a number",
    "float_type": "a number",
    "finite_number": "a finite number (null means no limit)",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "tuple_type": "a pair, [low, high]",
    "list_type": "a list",
    "dict_type": "`key: value` entries",
    "model_type": "`key: value` entries",
}


def validate(section: type[S], data: Any, folder: Path = Path()) -> tuple[S | None, list[Fault]]:
    try:
        return section.model_validate(data, context={"folder": folder}), []
    except ValidationError as error:
        return None, list(dict.fromkeys(_fault(section, data, details) for details in error.errors()))


def _fault(section: type[Section], data: Any, details: ErrorDetails) -> Fault:
    kind, value, place = details["type"], details["input"], details["loc"]
    key = _key_in(data, place)
    if kind == "missing" and isinstance(place[-1], int):
        return Fault(key, f"needs two values, [low, high], not {_shown(value)}")
    if kind == "missing":
        return Fault((*key, place[-1]), "is required")
    if kind == "extra_forbidden" and value is None and str(place[-1])[:1].isdigit():
        return Fault(key[:-1], f"has a stray {place[-1]!r} after a comma; {_DECIMAL_COMMA}")
    if kind == "extra_forbidden":
        return Fault(key, f"unknown key; {suggestion(str(place[-1]), _keys_at(section, place[:-1]))}")
    if kind == "value_error":
        return Fault(key, details["msg"].removeprefix("Value error, "))
    if kind == "too_long" and details["ctx"]["max_length"] == 2:
        return Fault(key, f"needs two values, not {_shown(value)}; {_DECIMAL_COMMA}")
    if kind in _EXPECTED:
        remedy = f"; {_DECIMAL_COMMA}" if re.fullmatch(r"[-+]?\d[\d.,' \xa0\u202f]*", str(value)) else ""
        return Fault(key, f"must be {_EXPECTED[kind]}, not {_shown(value)}{remedy * kind.startswith('float')}")
    message = re.sub(r"^\w+ should", "must", details["msg"]).replace(" after validation", "")
    return Fault(key, message if kind in ("too_short", "too_long") else f"{message}, not {_shown(value)}")


def _key_in(data: Any, place: Key) -> Key:
    """The parts of pydantic's location that are in the file; it also names the branches of unions."""
    key: list[str | int] = []
    for part in place:
        if (isinstance(data, dict) and part in data) or (isinstance(data, list) and part in range(len(data))):
            data = data[part]  # type: ignore[index]
            key.append(part)
    return tuple(key)


def _keys_at(section: type[Section], place: Key) -> list[str]:
    sections, in_mapping = [section], False
    for part in place:
        fields = [each.model_fields[str(part)] for each in sections if part in each.model_fields]
        if fields and not in_mapping:
            sections = [inner for field in fields for inner in sections_in(field.annotation)]
        in_mapping = bool(fields) and not in_mapping and str(fields[0].annotation).startswith("dict")
    return [name for each in sections for name in each.model_fields]


def sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "`key: value` entries"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(item[:20] if isinstance(item, str) else "…" for item in value[:6]) + "]"
    return "empty" if value is None else repr(value)[:60]
