"""What an OPC UA server says of its tags, as plain values. Importing this does not load the OPC UA library."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from connectors.quality import Quality

Value = float | int | bool | str


class LinkError(Exception):
    """The server could not be reached, or failed a whole request. A write that ends so may have been applied."""


class RefusedError(LinkError):
    """The server answered, but it and this client do not accept each other. Trying again will not help by itself."""


class DataType(IntEnum):
    """OPC UA's names and numbers for the types that a tag can usefully have."""

    Unsupported = 0
    Boolean = 1
    SByte = 2
    Byte = 3
    Int16 = 4
    UInt16 = 5
    Int32 = 6
    UInt32 = 7
    Int64 = 8
    UInt64 = 9
    Float = 10
    Double = 11
    String = 12
    LocalizedText = 21


_INTEGERS = {
    DataType(number): np.iinfo(code)
    for number, code in enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], DataType.SByte)
}
_LARGEST = {DataType.Float: float(np.finfo("f4").max), DataType.Double: float(np.finfo("f8").max)}


class Sample(NamedTuple):
    value: Value | None
    quality: Quality
    status: str


@dataclass(frozen=True)
class Node:
    id: Any  # the library's NodeId, valid for one session
    type: DataType
    writable: bool
    readable: bool = True

    @property
    def numeric(self) -> bool:
        return self.type in _INTEGERS or self.type in _LARGEST

    @property
    def access(self) -> str:
        return ", ".join(["read"] * self.readable + ["write"] * self.writable) or "none"

    def nearest(self, value: float) -> tuple[float, ...]:
        """The closest value that this node can hold, and then its two neighbours."""
        if limits := _INTEGERS.get(self.type):
            return tuple(float(min(max(round(value) + step, limits.min), limits.max)) for step in (0, -1, 1))
        with np.errstate(over="ignore"):
            held = np.float32(value) if self.type == DataType.Float else np.float64(value)
            return float(held), float(np.nextafter(held, -np.inf)), float(np.nextafter(held, np.inf))

    def cast(self, value: Value) -> Value | None:
        """The value in this node's type; None if it does not fit. Servers store NaN without complaint."""
        if self.type in (DataType.String, DataType.LocalizedText):
            return str(value)
        if isinstance(value, str) or not math.isfinite(value):
            return None
        if limits := _INTEGERS.get(self.type):
            return whole if limits.min <= (whole := round(float(value))) <= limits.max else None
        if self.type in _LARGEST:
            return float(value) if abs(value) <= _LARGEST[self.type] else None
        return bool(value) if self.type == DataType.Boolean else None
