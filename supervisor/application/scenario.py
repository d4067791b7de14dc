"""The scenario file: what happens to the plant and the settings during a simulation."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PrivateAttr, TypeAdapter, ValidationError

from supervisor.application.application import Application
from supervisor.application.document import Document, read_document
from supervisor.application.references import model_faults, unknown
from supervisor.application.responses import Responses
from supervisor.application.section import Format, Name, NonNegative, Number, Positive, Section
from supervisor.application.validation import validate
from supervisor.errors import Fault, InputError, Key

MOST_CYCLES = 1_000_000

_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


class PlantChoice(Section):
    """The simulated plant. A bare name stands for `simulator`."""

    simulator: str | None = None
    """One of `apc sim --list`, with its PID loops. Its variables are matched by name, or else by tag."""
    parameters: dict[str, Number] = {}
    """The simulator's own parameters, such as the Shell's gain errors."""
    model: Responses = {}
    """The pairs that differ from the controller's model. An input that is no MV or DV is an unmeasured disturbance."""


class Event(Section):
    """It applies before the cycle at its time."""

    at: NonNegative
    """The time."""
    set: dict[str, Any] = {}
    """New values of disturbances, by name, and of settings, such as `top.setpoint` or `reflux.limits`."""
    offset: dict[Name, Number] = {}
    """Unmeasured steps on CVs. They add up."""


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
    events: list[Event] = []
    """In any order."""

    _source: Document | None = PrivateAttr(default=None)

    def locate(self, faults: Iterable[Fault]) -> list[Fault]:
        return self._source.locate(faults) if self._source else list(faults)

    def unmeasured_inputs(self, application: Application) -> list[str]:
        """The inputs that only the plant's model has, and that the scenario gives a value."""
        valued = {*self.initial, *(name for event in self.events for name in event.set)}
        modelled = dict.fromkeys(name for row in self.plant.model.values() for name in row)
        return [name for name in modelled if name in valued and name not in [*application.inputs, *application.cvs]]


def load_scenario(path: str | Path) -> Scenario:
    """Reads and validates a scenario file. Raises `InputError` with every fault that it has."""
    document = read_document(Path(path))
    scenario, faults = validate(Scenario, document.data)
    if scenario is None or document.faults:
        raise InputError(document.locate(document.faults + faults))
    scenario._source = document
    return scenario


def scenario_faults(scenario: Scenario, application: Application, disturbances: Collection[str]) -> Iterator[Fault]:
    """What does not fit the application, or a plant with these disturbances."""
    inputs = [*application.mvs, *disturbances]
    if scenario.duration / application.interval > MOST_CYCLES:
        yield Fault(("duration",), f"is more than {MOST_CYCLES:,} cycles; shorten it")
    if scenario.plant.simulator and scenario.plant.model:
        yield Fault(("plant",), "give a simulator or a model, not both")
    if scenario.plant.parameters and not scenario.plant.simulator:
        yield Fault(("plant", "parameters"), "belong to a simulator; name one")
    yield from model_faults(("plant", "model"), dict(scenario.plant.model), application.cvs, inputs)
    for name in scenario.initial:
        yield from unknown(("initial", name), [name], [*inputs, *application.cvs], "a variable")
    for index, event in sorted(enumerate(scenario.events), key=lambda item: item[1].at):
        yield from unknown(("events", index, "offset"), event.offset, application.cvs, "a CV")
        key: Key = ("events", index, "set")
        settings = {name: value for name, value in event.set.items() if name not in disturbances and "." in name}
        for name in event.set.keys() - settings.keys():
            yield from unknown((*key, name), [name], disturbances, "a disturbance or a setting such as top.setpoint")
            try:
                _NUMBER.validate_python(event.set[name])
            except ValidationError:
                yield Fault((*key, name), f"must be a number, not {str(event.set[name])[:40]!r}")
        try:
            application = application.revised(settings) if settings else application
        except InputError as error:
            yield from (Fault(key, str(fault)) for fault in error.faults)
