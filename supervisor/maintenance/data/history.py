"""The service's own record, from its journal or from InfluxDB.

A signal is a variable, such as `reflux`, or one of its fields in docs/history.md, such as `reflux.pv`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from connectors.influx import UnavailableError
from connectors.influx_query import InfluxReader
from connectors.quality import Quality
from supervisor.application.application import Application
from supervisor.application.section import SECONDS
from supervisor.arrays import Floats
from supervisor.errors import ApcError, InputError, suggestion
from supervisor.maintenance.data.series import Recording, Signal
from supervisor.runtime.journal import Journal

Period = tuple[float, float]  # seconds since 1970
ALWAYS: Period = (0.0, 9e9)

_READINGS = {"cv": "value", "dv": "value", "mv": "readback"}


@dataclass(frozen=True)
class _Source:
    kind: str
    variable: str
    field: str

    @classmethod
    def named(cls, name: str, application: Application) -> "_Source":
        kinds = {variable: kind for kind in _READINGS for variable in getattr(application, f"{kind}s")}
        if name in kinds:
            return cls(kinds[name], name, _READINGS[kinds[name]])
        variable, _, field = name.rpartition(".")
        if variable not in kinds:
            raise InputError(f"{application.name} has no variable {name!r}; {suggestion(name, kinds)}")
        return cls(kinds[variable], variable, field)


def latest_application(journal: Journal) -> Application:
    last = journal.span()[1]
    for record in journal.records(after=last - 1):
        return record.application
    raise InputError(f"{journal.path} holds no cycle")


def read_journal(journal: Journal, names: Sequence[str], period: Period = ALWAYS) -> Recording:
    latest = latest_application(journal)
    sources = [_Source.named(name, latest) for name in names]
    cycles, values, qualities = [], [], []
    for record in journal.records(after=journal.first_at(int(period[0] * 1e9)) - 1):
        if record.time_ns > period[1] * 1e9:
            break
        if record.time_ns < period[0] * 1e9:
            continue
        application = record.application
        cycles.append((record.time_ns / 1e9, record.facts["tick"], application.interval_seconds))
        value, quality = np.full((2, len(names)), np.nan)
        for place, source in enumerate(sources):
            variables = list(getattr(application, f"{source.kind}s"))
            if source.variable in variables and f"{source.kind}_{source.field}" in record.columns:
                index = variables.index(source.variable)
                value[place] = record.columns[f"{source.kind}_{source.field}"][index]
                quality[place] = record.columns[f"{source.kind}_quality"][index]
        values.append(value)
        qualities.append(quality)
    return _recording(latest, names, np.array(cycles), np.array(values), np.array(qualities))


def read_influx(
    reader: InfluxReader, application: Application, names: Sequence[str], period: Period = ALWAYS
) -> Recording:
    where = f"application = $application AND time >= {int(period[0] * 1e9)} AND time <= {int(period[1] * 1e9)}"
    bound = {"application": application.name}
    try:
        ticks = reader.rows(f"SELECT tick FROM apc_cycle WHERE {where}", bound)
        row_at = {cycle["time"]: row for row, cycle in enumerate(ticks)}
        values, qualities = np.full((2, len(ticks), len(names)), np.nan)
        for place, source in enumerate(_Source.named(name, application) for name in names):
            query = f"SELECT * FROM apc_{source.kind} WHERE variable = $variable AND {where}"
            for point in reader.rows(query, bound | {"variable": source.variable}):
                if (row := row_at.get(point["time"])) is not None:
                    values[row, place], qualities[row, place] = point.get(source.field), point.get("quality")
    except UnavailableError as error:
        raise ApcError(str(error)) from None
    interval = application.interval * SECONDS[application.time_unit]
    cycles = np.array([(cycle["time"] / 1e9, cycle["tick"], interval) for cycle in ticks])
    return _recording(application, names, cycles, values, qualities)


def _recording(
    application: Application, names: Sequence[str], cycles: Floats, values: Floats, qualities: Floats
) -> Recording:
    """Each row of `cycles` holds the clock, the tick and the interval."""
    if not len(cycles):
        raise InputError(f"no cycle of {application.name} was recorded in that period")
    seconds, signals, notes = _plant_seconds(*cycles.T), {}, []
    for name, value, quality in zip(names, values.T, qualities.T, strict=True):
        if _Source.named(name, application).field in _READINGS.values():
            value = np.where(quality == Quality.GOOD, value, np.nan)
            if bad := int(np.isnan(value).sum()):
                notes.append(f"{name}: {bad} cycle(s) have no good value")
        if name in application.mvs:  # what is written in one cycle is read back in the next
            consecutive = np.diff(cycles[:, 1]) == 1
            value = np.append(np.where(consecutive, value[1:], value[:-1]), value[-1])
        signals[name] = Signal(seconds, value)
    return Recording(signals, True, application.time_unit, notes)


def _plant_seconds(clock: Floats, ticks: Floats, intervals: Floats) -> Floats:
    """Within a run of the service its ticks count, which neither a sped-up rehearsal nor a reset clock disturbs."""
    counted = np.diff(ticks)
    restarted = np.maximum((np.diff(clock) / intervals[1:]).round(), 2)
    steps = np.where(counted > 0, counted, restarted) * intervals[1:]
    return np.asarray(clock[0] + np.append(0.0, np.cumsum(steps)))
