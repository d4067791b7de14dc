import struct

from hypothesis import given
from hypothesis import strategies as st

from connectors.tags import DataType, Node

FORMATS = {"SByte": "b", "Byte": "B", "Int16": "h", "UInt16": "H", "Int32": "i", "UInt32": "I", "Int64": "q"}
FORMATS |= {"UInt64": "Q", "Float": "f", "Double": "d"}


@given(st.sampled_from(list(FORMATS)), st.floats() | st.floats(-70_000, 70_000))
def test_whatever_is_cast_can_be_sent_and_is_close(kind, value):
    held = Node(None, DataType[kind], True).cast(value)
    if held is None:
        assert not 0 <= value <= 127
    else:
        (sent,) = struct.unpack(f"<{FORMATS[kind]}", struct.pack(f"<{FORMATS[kind]}", held))
        assert abs(sent - value) <= max(0.5, abs(value) * 1e-7)
