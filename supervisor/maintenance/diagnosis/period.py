"""A stretch of a controller's history: all that a diagnosis may know."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from connectors.quality import Quality
from supervisor.application.application import GROUPS, Application
from supervisor.arrays import Bools, Floats
from supervisor.design.assembly import process_model
from supervisor.errors import ApcError, InputError
from supervisor.runtime.decision import CvStatus, MvStatus
from supervisor.runtime.journal import Journal
from supervisor.runtime.record import Record
from supervisor.runtime.simulation import Run

FEWEST_CYCLES, MOST_CYCLES = 60, 5000
_LEAD_IN = 300  # cycles before the period whose moves may still be acting in it
_INPUT_COLUMNS = ("mv_readback", "dv_value")

# The journal has these for every cycle, or they do not bear on control, so they may change within a period.
_PASSING = {"setpoint", "limits", "enabled", "description", "unit"}


@dataclass(frozen=True)
class Period:
    application: Application  # as it was at the end
    columns: Mapping[str, Floats]  # the journal's, each cycles × variables; NaN in a cycle that was missed
    earlier_inputs: Floats  # cycles × (MVs and DVs), just before the period
    began: str
    ended: str
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.columns["cv_value"])

    def __getitem__(self, column: str) -> Floats:
        """A column that the journal lacks has no values."""
        count = len(getattr(self.application, f"{column[:2]}s"))
        return self.columns.get(column, np.full((len(self), count), np.nan))

    @property
    def measured(self) -> Floats:
        """The CVs, with NaN where the controller did not trust them, and between an analyser's samples."""
        values = self["cv_value"]
        analysers = np.array([cv.analyser or bool(cv.sample_count) for cv in self.application.cvs.values()])
        stale = analysers & (np.diff(values, axis=0, prepend=np.nan) == 0)
        return np.where((self["cv_status"] < CvStatus.ON_MODEL) & ~stale, values, np.nan)

    @property
    def engaged(self) -> Bools:
        """When each MV was the controller's to move."""
        return np.asarray((self["mv_status"] < MvStatus.LOCAL) & (self.application.mode == "control"))

    @property
    def inputs(self) -> Floats:
        """The MVs and DVs as the plant had them. A loop in a local mode acts through its PV."""
        local = (self["mv_remote"] == 0) & np.isfinite(self["mv_pv"])
        mvs = np.where(self["mv_status"] == MvStatus.BAD, np.nan, np.where(local, self["mv_pv"], self["mv_readback"]))
        return np.hstack([mvs, np.where(self["dv_quality"] == Quality.GOOD, self["dv_value"], np.nan)])


def period_of_run(run: Run) -> Period:
    application = run.application
    _check_length(len(run.time))
    began, ended = (f"simulated {time:g} {application.time_unit}" for time in run.time[[0, -1]])
    columns = {name: values for name, values in run.columns.items() if name != "mv_value"}
    return Period(application, columns, np.zeros((0, len(application.inputs))), began, ended)


def period_in_journal(journal: Journal, first: int, last: int) -> Period:
    """The cycles from `first` to `last`; or those since the last restart or retuning among them, with a note."""
    _check_length(last - first + 1)
    after = max(first - _LEAD_IN, 1) - 1
    records = [record for record in journal.records(after, last - after) if record.columns and record.id <= last]
    start, reason = _unbroken_from(records)
    own = [record for record in records[start:] if record.id >= first]
    cut = f"cycles before {own[0].id} are left out, because {reason}" if start and records[start].id > first else ""
    _check_length(len(own), cut)
    inputs = own[0].application.inputs
    lead_in = [record for record in records if record.id < own[0].id and record.application.inputs == inputs]
    if lead_in and _pause(lead_in[-1], own[0]):
        lead_in = []
    earlier = [np.concatenate([record.columns[name] for name in _INPUT_COLUMNS]) for record in lead_in]
    application = own[-1].application
    return Period(
        application,
        _on_a_grid(own),
        np.array(earlier).reshape(-1, len(application.inputs)),
        _time_of(own[0]),
        _time_of(own[-1]),
        (cut,) if cut else (),
    )


def in_model_units(period: Period) -> Period:
    """The period with the variables' transforms applied, so that its model is linear in it."""
    model = process_model(period.application)
    if not model.transformed:
        return period
    columns, inputs = dict(period.columns), model.input_transforms
    for name in ("cv_value", "cv_setpoint", "cv_low", "cv_high"):
        columns[name] = model.cv_transforms.forward(period[name].T).T
    for name in ("mv_readback", "mv_pv", "mv_low", "mv_high"):
        columns[name] = inputs.forward(period[name].T).T
    columns["dv_value"] = inputs.forward(period.inputs.T).T[:, model.mv_count :]
    return replace(period, columns=columns, earlier_inputs=inputs.forward(period.earlier_inputs.T).T)


def differences(before: Application, after: Application) -> dict[str, tuple[Any, Any]]:
    """The settings that bear on control and differ, by names such as `top.weight` or `model.top.reflux`."""
    old, new = _lasting_settings(before), _lasting_settings(after)
    return {name: (old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)}


def _lasting_settings(application: Application) -> dict[str, Any]:
    data = application.model_dump(mode="json")
    settings = {name: data[name] for name in ("interval", "time_unit", "mode")}
    settings["state_space"] = data["state_space"]
    settings |= {f"controller.{name}": value for name, value in data["controller"].items()}
    for group in GROUPS:
        settings[group] = list(data[group])
        for name, variable in data[group].items():
            settings |= {f"{name}.{key}": value for key, value in variable.items() if key not in _PASSING}
    return settings | {f"model.{cv}.{name}": pair for cv, row in data["model"].items() for name, pair in row.items()}


def _unbroken_from(records: Sequence[Record]) -> tuple[int, str]:
    """Where the last stretch begins that ran without a pause and under one tuning and model."""
    for at in range(len(records) - 1, 0, -1):
        before, after = records[at - 1].application, records[at].application
        if before is not after and (changed := differences(before, after)):
            return at, f"{', '.join(list(changed)[:5])} changed there"
        if pause := _pause(records[at - 1], records[at]):
            return at, f"the journal has a gap of {pause / 60:.0f} min there"
    return 0, ""


def _pause(before: Record, after: Record) -> float:
    """The seconds between two cycles, if that is too long to bridge; else zero."""
    seconds = (after.time_ns - before.time_ns) / 1e9
    return seconds if seconds > 10 * after.application.interval_seconds + 10 else 0.0


def _on_a_grid(records: Sequence[Record]) -> dict[str, Floats]:
    rows = np.cumsum([0, *(record.facts.get("elapsed", 1) for record in records[1:])])
    columns = {
        name: np.full((rows[-1] + 1, len(values)), np.nan)
        for name, values in records[-1].columns.items()
        if name.startswith(("cv_", "mv_", "dv_"))
    }
    for row, record in zip(rows, records, strict=True):
        for name in columns.keys() & record.columns.keys():
            columns[name][row] = record.columns[name]
    return columns


def _time_of(record: Record) -> str:
    return datetime.fromtimestamp(record.time_ns / 1e9, UTC).isoformat(timespec="seconds")


def _check_length(cycles: int, why: str = "") -> None:
    if cycles > MOST_CYCLES:
        raise InputError(f"the period has {cycles} cycles, and the most is {MOST_CYCLES}; choose a shorter one")
    if cycles < FEWEST_CYCLES:
        message = f"the period has {max(cycles, 0)} usable cycles, and a diagnosis needs {FEWEST_CYCLES}"
        raise ApcError(f"{message}; {why or 'choose a longer one, or let the controller run on'}")
