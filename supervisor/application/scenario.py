"""The scenario file: what happens to the plant and the settings during a simulation."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, TypeAdapter, ValidationError, model_validator

from supervisor.application.application import Application
from supervisor.application.document import Document, read_document
from supervisor.application.references import model_faults, unknown
from supervisor.application.responses import Responses
from supervisor.application.section import Format, Name, NonNegative, Number, Positive, Section
from supervisor.application.validation import validate
from supervisor.errors import Fault, InputError, Key

MOST_CYCLES = 1_000_000

PerCent = Annotated[float, Field(ge=0, le=100)]

_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


class PlantChoice(Section):
    """The simulated plant. A bare name stands for `simulator`."""

    simulator: str | None = None
    """One of `apc sim --list`, with its PID loops. Its variables are matched by name, or else by tag."""
    parameters: dict[str, Number] = {}
    """The simulator's own parameters, such as the Shell's gain errors."""
    model: Responses = {}
    """The pairs that differ from the controller's model. An input that is no MV or DV is an unmeasured disturbance."""


class Faults(Section):
    """What is wrong with a variable, or with a `CV/INPUT` pair of a linear plant. Each lasts until it is changed."""

    noise: NonNegative | None = None
    """The standard deviation of its sensor's white noise. An MV's sensor is its loop's PV."""
    bias: Number | None = None
    """What its sensor adds."""
    drift: Number | None = None
    """How fast that bias grows, per time unit."""
    frozen: bool | None = None
    """Its sensor keeps its last value, with good quality."""
    bad: bool | None = None
    """Its sensor has bad quality. A PID loop then drops to manual."""
    sample_time: NonNegative | None = None
    """Its sensor is an analyser, which gives a new value this often."""
    wander: NonNegative | None = None
    """The standard deviation of a slow random upset of a CV or a disturbance."""
    wander_time: Positive | None = None
    """That upset's time constant. Default: the plant's watchdog time, which is about six cycles."""
    gain: Number | None = None
    """Multiplies an input's effect, or a CV's or a pair's response, counted from the starting point."""
    dead_time: NonNegative | None = None
    """Extra dead time, in the same places."""
    deadband: PerCent | None = None
    """The whole width of the play in an MV's valve, in per cent of its travel."""
    stiction: PerCent | None = None
    """The valve sticks until its demand is this many per cent away, and then jumps there."""
    valve_low: PerCent | None = None
    """The valve cannot close further than this, in per cent."""
    valve_high: PerCent | None = None
    """The valve cannot open further than this."""
    pid_gain: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """Multiplies the gain of an MV's PID loop."""
    pid_reset: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    """Multiplies its reset time."""
    mode: Literal["MAN", "AUTO", "RCAS"] | None = None
    """The operator puts the loop in manual, in automatic, or back in remote."""
    output: PerCent | None = None
    """With `mode: MAN`, the output that the operator enters."""
    setpoint: Number | None = None
    """With `mode: AUTO`, the setpoint that the operator enters."""

    @model_validator(mode="after")
    def _entered_in_its_mode(self) -> Self:
        for entry, mode in (("output", "MAN"), ("setpoint", "AUTO")):
            if getattr(self, entry) is not None and self.mode != mode:
                raise ValueError(f"{entry} can only be entered with `mode: {mode}` beside it")
        return self


class Event(Section):
    """It applies before the cycle at its time."""

    at: NonNegative
    """The time."""
    set: dict[str, Any] = {}
    """New values of disturbances, by name, and of settings, such as `top.setpoint` or `reflux.limits`."""
    offset: dict[Name, Number] = {}
    """Unmeasured steps on CVs. They add up."""
    over: NonNegative = 0.0
    """The numbers in `set` are reached by a ramp that takes this long."""
    faults: dict[str, Faults] = {}
    """By variable: the faults that begin, change or end."""
    permit: bool | None = None
    """The operator switches the controller off or on."""

    def summary(self) -> str:
        ramp = f" over {self.over:g}" if self.over else ""
        parts = [f"{name} to {_shown(value)}{ramp}" for name, value in self.set.items()]
        parts += [f"{name} offset by {step:g}" for name, step in self.offset.items()]
        for name, faults in self.faults.items():
            given = [f"{fault} {_shown(value)}" for fault, value in faults if value is not None]
            parts.append(f"{name}: {', '.join(given)}")
        return ", ".join(parts + [f"permit {_shown(self.permit)}"] * (self.permit is not None))


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_shown(item)}" for key, item in value.items()) + "}"
    return f"{value:g}" if isinstance(value, float) else "none" if value is None else str(value)


def as_number(value: Any) -> float | None:
    """A value of `set`, which is still as it was typed."""
    try:
        return _NUMBER.validate_python(value)
    except ValidationError:
        return None


class Scenario(Section):
    """One run of a plant. Times are in the application's unit."""

    format: Format
    """The version of this file's format: 1."""
    description: str = ""
    """What the run shows."""
    duration: Positive
    """The time of the last cycle."""
    plant: Annotated[
        PlantChoice,
        BeforeValidator(lambda value: {"simulator": value} if isinstance(value, str) else value, str | PlantChoice),
    ] = PlantChoice()
    """Default: the controller's own model."""
    initial: dict[Name, Number] = {}
    """Where the plant rests at time 0. Default: 0, or the simulator's own."""
    seed: int = 0
    """Of all noise. The same seed gives the same run."""
    faults: dict[str, Faults] = {}
    """By variable: the faults that are there from the start."""
    events: list[Event] = []
    """In any order."""

    _source: Document | None = PrivateAttr(default=None)

    def locate(self, faults: Iterable[Fault]) -> list[Fault]:
        return self._source.locate(faults) if self._source else list(faults)

    def all_faults(self) -> Iterator[tuple[Key, str, Faults]]:
        """With their place in the file, and their variable."""
        yield from ((("faults", name), name, faults) for name, faults in self.faults.items())
        for index, event in enumerate(self.events):
            yield from ((("events", index, "faults", name), name, faults) for name, faults in event.faults.items())

    @property
    def needs_dcs(self) -> bool:
        """Whether it involves more than the process itself."""
        return bool(self.plant.simulator or any(self.all_faults())) or any(e.permit is not None for e in self.events)

    def unmeasured_inputs(self, application: Application) -> list[str]:
        """The inputs that only the plant's model has, and that the scenario gives a value."""
        valued = {*self.initial, *(name for event in self.events for name in event.set)}
        valued |= {name for _, name, _ in self.all_faults()}
        modelled = dict.fromkeys(name for row in self.plant.model.values() for name in row)
        return [name for name in modelled if name in valued and name not in [*application.inputs, *application.cvs]]


def load_scenario(path: str | Path) -> Scenario:
    """Reads and validates a scenario file. Raises `InputError` with every fault that it has."""
    document = read_document(Path(path))
    if "mvs" in document.data and "duration" not in document.data:
        raise InputError(f"{path}: is an application, where a scenario file is expected")
    scenario, faults = validate(Scenario, document.data)
    if scenario is None or document.faults:
        raise InputError(document.locate(document.faults + faults))
    scenario._source = document
    return scenario


def plant_faults(
    scenario: Scenario, mvs: Collection[str], cvs: Collection[str], disturbances: Collection[str]
) -> Iterator[Fault]:
    """What does not fit a plant with these variables. The controller's settings are left aside."""
    if scenario.plant.simulator and scenario.plant.model:
        yield Fault(("plant",), "give a simulator or a model, not both")
    if scenario.plant.parameters and not scenario.plant.simulator:
        yield Fault(("plant", "parameters"), "belong to a simulator; name one")
    yield from model_faults(("plant", "model"), dict(scenario.plant.model), cvs, [*mvs, *disturbances])
    for name in scenario.initial:
        yield from unknown(("initial", name), [name], [*mvs, *disturbances, *cvs], "a variable")
    for index, event in enumerate(scenario.events):
        yield from unknown(("events", index, "offset"), event.offset, cvs, "a CV")
        settings = settings_in(event, disturbances)
        for name, value in event.set.items():
            key = ("events", index, "set", name)
            if name not in settings:
                yield from unknown(key, [name], disturbances, "a disturbance or a setting such as top.setpoint")
            if (event.over or name not in settings) and as_number(value) is None:
                yield Fault(key, f"must be a number{' to be ramped' * bool(event.over)}, not {str(value)[:40]!r}")


def settings_in(event: Event, disturbances: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in event.set.items() if name not in disturbances and "." in name}


def setting_of(application: Application, setting: str) -> Any:
    place: Any = application
    for part in application.key_of(setting):
        place = place.get(part) if isinstance(place, dict) else getattr(place, str(part), None)
    return place


def setting_faults(scenario: Scenario, application: Application, disturbances: Collection[str]) -> Iterator[Fault]:
    """What does not fit the application."""
    if scenario.duration / application.interval > MOST_CYCLES:
        yield Fault(("duration",), f"is more than {MOST_CYCLES:,} cycles; shorten it")
    for index, event in sorted(enumerate(scenario.events), key=lambda item: item[1].at):
        key: Key = ("events", index, "set")
        settings = settings_in(event, disturbances)
        try:
            before, application = application, application.revised(settings) if settings else application
        except InputError as error:
            yield from (Fault(key, str(fault)) for fault in error.faults)
            continue
        for name in settings if event.over else []:
            if not isinstance(setting_of(before, name), float):
                yield Fault((*key, name), "has no number to ramp from; set it in an earlier event")
