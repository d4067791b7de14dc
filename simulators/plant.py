"""What a simulated plant consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}


class Process(Protocol):
    def advance(self, inputs: Mapping[str, float]) -> None:
        """Runs for one of the plant's steps, with these flows, disturbances and parameters held."""

    def outputs(self) -> Mapping[str, float]: ...


@dataclass(frozen=True)
class Point:
    """A measurement or a disturbance. Its value is served as `TAG.PV`."""

    name: str
    tag: str
    nominal: float = 0.0
    unit: str = ""


@dataclass(frozen=True)
class FlowLoop:
    """A PI loop that holds the flow through its valve, which is the process input of the same name."""

    name: str
    tag: str
    nominal: float
    span: tuple[float, float]  # the flow with the valve shut, and wide open
    valve_lag: float
    reset_time: float
    gain: float = 1.0
    unit: str = ""


@dataclass(frozen=True)
class Plant:
    """Times are in `time_unit`."""

    name: str
    title: str
    time_unit: str
    step: float  # of the process
    scans_per_step: int  # of the PID loops
    watchdog: float  # how long the heartbeat may stand still
    loops: tuple[FlowLoop, ...]
    measurements: tuple[Point, ...]
    disturbances: tuple[Point, ...]
    process: Callable[["Plant"], Process]
    parameters: Mapping[str, float] = field(default_factory=dict)
