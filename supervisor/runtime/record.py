"""A cycle as the journal keeps it. docs/history.md lists the columns and facts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.arrays import Floats
from supervisor.control.situation import HIGH, LOW
from supervisor.runtime.decision import Decision
from supervisor.runtime.readings import Readings


@dataclass(frozen=True)
class Event:
    """Something that a person should know happened."""

    kind: str  # phase, alarm, cleared, change
    text: str
    who: str = ""


@dataclass(frozen=True)
class Record:
    time_ns: int
    application: Application  # complete, and with every change that was in force
    columns: Mapping[str, Floats]  # empty for a cycle that failed before it was computed
    facts: Mapping[str, Any]
    events: tuple[Event, ...] = ()
    checkpoint: Any = field(default=None, repr=False)  # now and then, the plain state before the cycle
    id: int = 0  # given by the journal


def describe(readings: Readings, decision: Decision) -> tuple[dict[str, Floats], dict[str, Any]]:
    """The columns and facts of a cycle that was computed."""
    read = {each.name: getattr(readings, each.name) for each in fields(readings)}
    situation, targets, plan = decision.situation, decision.proposal.targets, decision.proposal.plan
    settings = situation.settings
    columns = {name: value for name, value in read.items() if isinstance(value, np.ndarray)} | {
        "cv_setpoint": settings.setpoints,
        "cv_low": settings.cv_limits[:, LOW],
        "cv_high": settings.cv_limits[:, HIGH],
        "cv_target": np.where(situation.live_cvs, targets.cvs, np.nan),
        "cv_limit_given_up": targets.limit_given_up,
        "cv_setpoint_given_up": targets.setpoint_given_up,
        "cv_prediction_error": decision.prediction_errors,
        "cv_status": decision.cv_status,
        "mv_setpoint": decision.setpoints,
        "mv_move": decision.setpoints - situation.positions,
        "mv_low": settings.mv_limits[:, LOW],
        "mv_high": settings.mv_limits[:, HIGH],
        "mv_target": np.where(situation.live_mvs, targets.mvs, np.nan),
        "mv_status": decision.mv_status,
        "dv_status": decision.dv_status,
    }
    facts = {name: value for name, value in read.items() if name not in columns} | {
        "solver": plan.solver,
        "failed_solvers": list(plan.failed_solvers),
        "details": dict(plan.details),
    }
    return {name: np.asarray(values, dtype=float) for name, values in columns.items()}, facts


def readings_in(record: Record) -> Readings:
    """The readings of a cycle that was computed, exactly as it saw them."""
    nothing = np.zeros(0)
    template = Readings.healthy(nothing, nothing, nothing)
    stored = {**record.columns, **record.facts}
    values = {each.name: stored[each.name] for each in fields(Readings) if each.name in stored}
    for name in values.keys() & record.columns.keys():
        values[name] = values[name].astype(getattr(template, name).dtype)
    return Readings(**values)


def transitions(before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[Event]:
    """What changed from one cycle's facts to the next's."""
    if (now["phase"], now["reason"]) != (before.get("phase"), before.get("reason")):
        yield Event("phase", ": ".join(filter(None, [now["phase"], now["reason"]])))
    earlier = before.get("alarms", [])
    yield from (Event("alarm", alarm) for alarm in now["alarms"] if alarm not in earlier)
    yield from (Event("cleared", alarm) for alarm in earlier if alarm not in now["alarms"])
