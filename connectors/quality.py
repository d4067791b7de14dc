"""The severity of an OPC UA status. The numbers are stored in the journal and in InfluxDB."""

from enum import IntEnum


class Quality(IntEnum):
    GOOD = 0
    UNCERTAIN = 1
    BAD = 2
