"""The last cycle, as the overview and the API show it."""

from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.console.history import at_limit, cycle_ms, outside
from supervisor.console.messages import Live
from supervisor.design.assembly import blocks_of
from supervisor.runtime.decision import CvStatus, MvStatus

# A level says how a status is drawn: normal is plain, notice is grey, and caution is coloured.
_MV_STATUS = {
    MvStatus.FREE: ("free", "normal"),
    MvStatus.AT_LOW: ("at low limit", "notice"),
    MvStatus.AT_HIGH: ("at high limit", "notice"),
    MvStatus.NOT_ENGAGED: ("not engaged", "notice"),
    MvStatus.OFF: ("off", "notice"),
}
_CV_STATUS = {
    CvStatus.GOOD: ("good", "normal"),
    CvStatus.ON_MODEL: ("on the model", "caution"),
    CvStatus.OFF: ("off", "notice"),
}
_FIELDS = {
    "mv": {"value": "readback", "move": "move", "target": "target", "low": "low", "high": "high"},
    "cv": {"value": "value", "setpoint": "setpoint", "target": "target", "low": "low", "high": "high"},
    "dv": {"value": "value"},
}
_NO_DATA = ("no data", "caution", False)
_PERIODS_TO_STALE, _SECONDS_TO_STALE = 2.0, 5.0


def is_stale(live: Live, period: float, now: float) -> bool:
    allowed = max(_PERIODS_TO_STALE * (period or live.application.interval_seconds), _SECONDS_TO_STALE)
    return now - live.record.time_ns / 1e9 > allowed


def status_of(live: Live) -> dict[str, Any]:
    """docs/console.md describes the result."""
    application, record, facts = live.application, live.record, live.record.facts
    groups = {f"{kind}s": _variables(live, kind) for kind in _FIELDS}
    return {
        "name": application.name,
        "description": application.description,
        "kind": application.controller.kind,
        "time_unit": application.time_unit,
        "interval": application.interval,
        "interval_seconds": application.interval_seconds,
        "horizon": application.controller.horizon,
        "time": record.time_ns / 1e9,
        "measured": bool(record.columns),
        **{name: facts[name] for name in ("phase", "reason", "outcome", "alarms")},
        "cycle_ms": cycle_ms(facts),
        "influxdb_backlog": live.backlog,
        "overrides": [
            {"setting": each.setting, "value": each.value, "who": each.who, "time": each.time_ns / 1e9}
            for each in live.overrides
        ],
        "blocks": _blocks(application, groups["mvs"], groups["cvs"], facts["phase"]),
        **groups,
    }


def _variables(live: Live, kind: str) -> list[dict[str, Any]]:
    variables, columns = getattr(live.application, f"{kind}s"), live.record.columns
    nothing = np.full(len(variables), np.nan)
    fields = {field: columns.get(f"{kind}_{column}", nothing) for field, column in _FIELDS[kind].items()}
    fields["value"] = np.where(columns.get(f"{kind}_quality", nothing) == 0, fields["value"], np.nan)
    codes = columns.get(f"{kind}_status", nothing)
    if kind == "cv" and np.isnan(columns.get("mv_move", nothing)).all():  # an idle controller gives nothing up
        codes = np.where(np.isin(codes, [CvStatus.LIMIT_GIVEN_UP, CvStatus.SETPOINT_GIVEN_UP]), CvStatus.GOOD, codes)
    rows = []
    for at, (name, variable) in enumerate(variables.items()):
        row = {"name": name, "kind": kind, **{key: getattr(variable, key) for key in ("description", "unit", "scale")}}
        row |= {field: values[at] for field, values in fields.items()}
        status, level, in_use = _status(kind, int(codes[at]), row) if columns else _NO_DATA
        rows.append(row | {"status": status, "level": level, "in_use": in_use})
    return rows


def _status(kind: str, code: int, row: dict[str, Any]) -> tuple[str, str, bool]:
    """The words, their level, and whether the variable is in use."""
    if kind == "mv":
        mv = MvStatus(code)
        (text, level), in_use = _MV_STATUS.get(mv, _abnormal(mv.name)), not np.isnan(row["move"])
    else:
        cv = CvStatus(code)
        (text, level), in_use = _CV_STATUS.get(cv, _abnormal(cv.name)), cv not in (CvStatus.LOST, CvStatus.OFF)
    if level == "normal" and kind != "dv":
        if outside(row["value"], row["low"], row["high"]):
            return f"{'below' if row['value'] < row['low'] else 'above'} limit", "caution", in_use
        for side in ("low", "high"):
            if at_limit(row["target"], row[side]):
                return f"target at {side} limit", "notice", in_use
    return text, level, in_use


def _abnormal(name: str) -> tuple[str, str]:
    return name.lower().replace("_", " "), "caution"


def _blocks(
    application: Application, mvs: list[dict[str, Any]], cvs: list[dict[str, Any]], phase: str
) -> list[dict[str, Any]]:
    rows = []
    for block in blocks_of(application):
        own_mvs, own_cvs = [mvs[at] for at in block.mvs], [cvs[at] for at in block.cvs]
        out = sum(not each["in_use"] for each in own_mvs + own_cvs)
        if any(mv["status"] == "shed" for mv in own_mvs):
            status, level = "shed", "alarm"
        elif not any(mv["in_use"] for mv in own_mvs):
            status, level = "idle", "caution" if phase == "control" else "notice"
        else:
            status, level = (f"{out} not in use", "notice") if out else ("running", "normal")
        names = {"mvs": [mv["name"] for mv in own_mvs], "cvs": [cv["name"] for cv in own_cvs]}
        rows.append({"name": block.name, **names, "status": status, "level": level})
    return rows
