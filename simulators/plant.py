"""What a simulated plant consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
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
class Pi:
    """flow = gain·(e + ∫e dt/reset_time), with e = setpoint − measurement, in engineering units."""

    gain: float
    reset_time: float
    filter_time: float = 0.0  # of the proportional action


@dataclass(frozen=True)
class Cascade:
    """A loop that holds one of the process's outputs, by moving one of its inputs."""

    measures: str
    moves: str
    nominal_flow: float


@dataclass(frozen=True)
class Loop:
    """A PID block and its valve. Without `cascade` it holds the valve's flow, the process input of the same name.

    Without `pi` it is a servo: the setpoint goes straight to the valve.
    """

    name: str
    tag: str
    nominal: float
    span: tuple[float, float]  # the flow with the valve shut, and wide open
    unit: str = ""
    valve_lag: float = 0.0
    pi: Pi | None = None
    cascade: Cascade | None = None

    @property
    def input(self) -> str:
        return self.cascade.moves if self.cascade else self.name

    @property
    def nominal_flow(self) -> float:
        return self.cascade.nominal_flow if self.cascade else self.nominal


def flow_loop(name: str, tag: str, nominal: float, span: tuple[float, float], lag: float, unit: str = "") -> Loop:
    """The reset time cancels the valve's lag, so the flow follows its setpoint with that same lag."""
    return Loop(name, tag, nominal, span, unit, lag, Pi(1.0, lag))


@dataclass(frozen=True)
class Plant:
    """Times are in `time_unit`."""

    name: str
    title: str
    time_unit: str
    step: float  # of the process
    watchdog: float  # how long the heartbeat may stand still
    loops: tuple[Loop, ...]
    measurements: tuple[Point, ...]
    disturbances: tuple[Point, ...]
    process: Callable[["Plant"], Process]
    scans_per_step: int = 1  # of the PID loops
    parameters: Mapping[str, float] = field(default_factory=dict)
    valid: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # outputs, where the equations hold
    unstable: bool = False  # no loop holds it, so it stands still unless a controller has it

    @property
    def variables(self) -> tuple[Loop | Point, ...]:
        return *self.loops, *self.measurements, *self.disturbances

    def starting_at(self, values: Mapping[str, float]) -> "Plant":
        moved = {
            group: tuple(replace(each, nominal=values.get(each.name, each.nominal)) for each in getattr(self, group))
            for group in ("loops", "measurements", "disturbances")
        }
        return replace(self, **moved)  # type: ignore[arg-type]
