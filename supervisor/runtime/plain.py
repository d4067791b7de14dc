"""Dataclasses of arrays as JSON values, and back, without losing a bit."""

import base64
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any, TypeVar, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")


def to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.str, "shape": value.shape, "bytes": base64.b64encode(value.tobytes()).decode()}
    if is_dataclass(value):
        return {field.name: to_plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    return value


def from_plain(kind: type[T], plain: Any) -> T:
    """A field that `plain` lacks takes its default, so a field added later must have one."""
    value: Any = plain
    if isinstance(plain, dict) and plain.keys() == {"dtype", "shape", "bytes"}:
        value = np.frombuffer(base64.b64decode(plain["bytes"]), plain["dtype"]).reshape(plain["shape"]).copy()
    elif is_dataclass(kind):
        hints = get_type_hints(kind)
        value = kind(**{name: from_plain(hints[name], item) for name, item in plain.items()})
    elif isinstance(plain, dict):
        value = {key: from_plain(object, item) for key, item in plain.items()}
    elif get_origin(kind) is tuple:
        value = tuple(plain)
    elif isinstance(kind, type) and issubclass(kind, Enum):
        value = kind(plain)
    return value  # type: ignore[no-any-return]
