"""The application file."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr

from supervisor.application.connections import InfluxDb, JournalSettings, OpcUa
from supervisor.application.console import ConsoleSettings, bound_faults
from supervisor.application.controller import ControllerSettings
from supervisor.application.document import Document, read_document
from supervisor.application.gain_error import GainError
from supervisor.application.handshake import Safety
from supervisor.application.references import reference_faults, size_faults
from supervisor.application.responses import ModelFile, Responses
from supervisor.application.section import SECONDS, Format, Name, Positive, Section, TimeUnit
from supervisor.application.state_space import StateSpaceModel
from supervisor.application.validation import validate
from supervisor.application.variables import Controlled, Disturbance, Manipulated
from supervisor.errors import Fault, InputError, Key, suggestion

GROUPS = ("mvs", "cvs", "dvs")


class Application(Section):
    """One controller, and how it reaches its plant."""

    format: Format
    """The version of this file's format: 1."""
    name: Name
    """Names the controller in logs and in InfluxDB."""
    description: str = ""
    """What the controller is for."""
    time_unit: TimeUnit
    """The unit of every time in this file and its scenarios."""
    interval: Positive
    """The time between cycles."""
    mode: Literal["advise", "control"] = "advise"
    """`advise` computes and logs, and writes nothing."""
    opcua: OpcUa | None = None
    """Offline commands do not need it."""
    influxdb: InfluxDb | None = None
    """Without it the journal is the only history."""
    journal: JournalSettings = JournalSettings()
    """The journal's limits."""
    console: ConsoleSettings = ConsoleSettings()
    """The web console."""
    safety: Safety = Safety()
    """When the controller gives up, and how it says so."""
    mvs: Annotated[dict[Name, Manipulated], Field(min_length=1)]
    """By name."""
    cvs: Annotated[dict[Name, Controlled], Field(min_length=1)]
    """By name."""
    dvs: Annotated[dict[Name, Disturbance], BeforeValidator(lambda value: value or {})] = {}
    """By name."""
    model: Responses = {}
    """CV → input → response; a missing pair is zero. Or the path of a model file."""
    state_space: StateSpaceModel | None = None
    """A model as matrices, which adds to the responses in `model`."""
    gain_error: GainError | None = None
    """For [`apc design`](design.md): how far the gains may be off, as `20%`; or CV → MV → ± gain or percentage."""
    controller: ControllerSettings = ControllerSettings()
    """The controller."""

    _source: Document | None = PrivateAttr(default=None)

    @property
    def interval_seconds(self) -> float:
        return self.interval * SECONDS[self.time_unit]

    @property
    def inputs(self) -> list[str]:
        return [*self.mvs, *self.dvs]

    def locate(self, faults: Iterable[Fault]) -> list[Fault]:
        """Adds the file and line to faults that were found after loading."""
        return self._source.locate(faults) if self._source else list(faults)

    def as_data(self) -> dict[str, Any]:
        """What was set, as plain values that `parse_application` reads back."""
        return self.model_dump(mode="json", exclude_unset=True)

    def key_of(self, setting: str) -> Key:
        """The place of a setting that is named like `top.setpoint` or `controller.horizon`."""
        variable, _, field = setting.rpartition(".")
        for group in GROUPS:
            if variable in getattr(self, group):
                return group, variable, field
        for cv in self.cvs:  # names may hold dots
            if (pair := setting.removeprefix(f"model.{cv}.")) != setting:
                name, _, field = pair.rpartition(".")
                if pair in self.inputs or name in self.inputs:
                    return ("model", cv, pair) if pair in self.inputs else ("model", cv, name, field)
        if setting.partition(".")[0] in type(self).model_fields:
            return tuple(setting.split("."))
        names = [*self.mvs, *self.cvs, *self.dvs, "controller"]
        raise InputError(f"{setting}: write VARIABLE.SETTING; {suggestion(variable or field, names)}")

    def revised(self, changes: Mapping[str, Any]) -> "Application":
        """A copy with some settings changed, such as `{"reflux.limits": [7, 9]}`, validated as the file was."""
        data = self.as_data()
        for setting, value in changes.items():
            *sections, field = self.key_of(setting)
            place: Any = data
            for section in sections:
                place[section] = {} if place.get(section) is None else place[section]
                if not isinstance(place := place[section], dict):
                    raise InputError(f"{setting}: {section} has no settings inside it")
            place[field] = value
        revised = parse_application(data)
        revised._source = self._source
        return revised


def parse_application(data: dict[str, Any], folder: Path = Path()) -> Application:
    if too_large := list(size_faults(data)):
        raise InputError(too_large)
    application, faults = validate(Application, data, folder)
    faults += [*reference_faults(data), *bound_faults(data)]
    if application is None or faults:
        raise InputError(faults)
    return application


def load_application(path: str | Path) -> Application:
    """Reads and validates an application file. Raises `InputError` with every fault that it has."""
    document = read_document(Path(path))
    faults, data = list(document.faults), document.data
    if "duration" in data and "mvs" not in data:
        raise InputError(f"{path}: is a scenario, where an application file is expected")
    elsewhere: dict[str | int, Document] = {}  # the keys that come from a model file
    if isinstance(data.get("model"), str):
        try:
            model_document = read_document(document.path.parent / data["model"])
            models = _models_in(model_document, data.get("time_unit"))
            if "state_space" in models and data.get("state_space") is not None:
                faults.append(Fault(("state_space",), f"is also given in {data['model']}; keep one"))
            data, elsewhere = data | models, dict.fromkeys(models, model_document)
        except InputError as error:
            faults += error.faults
    try:
        application = parse_application(data, document.path.parent.absolute())
    except InputError as error:
        for fault in error.faults:
            if fault.key != ("model",) or not isinstance(data.get("model"), str):  # else its file is at fault
                faults += elsewhere.get(fault.key[0], document).locate([fault])
    if faults:
        raise InputError(document.locate(faults))
    application._source = document
    return application


def _models_in(document: Document, time_unit: Any) -> dict[str, Any]:
    if too_large := list(size_faults(document.data)):
        raise InputError(document.locate(too_large))
    file, faults = validate(ModelFile, document.data)
    if file is None or document.faults:
        raise InputError(document.locate(document.faults + faults))
    factor = SECONDS[file.time_unit] / SECONDS.get(str(time_unit).lower(), 1.0)
    responses = {
        cv: {name: response.in_time_unit(factor).model_dump(exclude_unset=True) for name, response in row.items()}
        for cv, row in file.model.items()
    }
    matrices = file.state_space and file.state_space.in_time_unit(factor).model_dump(exclude_unset=True)
    return {"model": responses} | ({"state_space": matrices} if matrices else {})
