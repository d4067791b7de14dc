"""The page of `apc diagnose --html`."""

from typing import Any

import numpy as np
from plotly.graph_objects import Scatter
from plotly.subplots import make_subplots

from supervisor.arrays import Floats
from supervisor.console.reports.page import ALARM, GREY, INK, SERIES, Page, label
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.diagnosis import Diagnosis
from supervisor.maintenance.diagnosis.loops import Signals
from supervisor.maintenance.diagnosis.study import Study

_MOST_ROWS = 12
_LINES: dict[str, dict[str, Any]] = {
    "plant": {"color": SERIES[0], "width": 1.5},
    "replay": {"color": SERIES[1], "width": 1},
    "model": {"color": SERIES[2], "width": 1.5},
    "reference": {"color": GREY, "width": 1},
    "setpoint": {"color": INK, "width": 1, "dash": "dash"},
    "limit": {"color": ALARM, "width": 1, "dash": "dot"},
}


def diagnosis_page(diagnosis: Diagnosis, comparison: Comparison) -> Page:
    now = comparison.now
    page = Page(f"Diagnosis of {now.application.name}")
    page.text(f"{len(now.period)} cycles from {diagnosis.began} to {diagnosis.ended}.")
    page.text(diagnosis.verdict, warning=bool(diagnosis.symptoms or diagnosis.findings))
    _add_findings(page, diagnosis)
    _add_indices(page, diagnosis, now.application.time_unit)

    named = {symptom.variable for symptom in diagnosis.symptoms} | {finding.subject for finding in diagnosis.findings}
    cvs, mvs = (sorted(names, key=lambda name: name not in named)[:_MOST_ROWS] for names in (now.cvs, now.mvs))
    page.heading("The plant and its replay")
    page.text(
        "The replay gives the same controller the same setpoints, limits and measured disturbances, with its own model "
        "as the plant. What appears in both comes from the settings; what only the plant shows comes from the plant."
    )
    if len(cvs + mvs) < len(now.cvs + now.mvs):
        page.text(f"At most {_MOST_ROWS} CVs and {_MOST_ROWS} MVs are drawn, those with symptoms first.")
    page.figure(_trends(comparison, cvs + mvs))
    page.heading("The plant and its model")
    page.text(
        "The model is given the moves that were really made. A gap is a disturbance, or a wrong model or instrument."
    )
    page.figure(_predictions(now, cvs))
    if loops := {name: loop for name in mvs if (loop := Signals.of(now, name)) and loop.pv is not None}:
        page.heading("Loops and valves")
        page.text("In slow moves a sound valve draws one line against its output, and deadband opens a parallelogram.")
        page.figure(_loops(comparison, loops))
    return page


def _add_findings(page: Page, diagnosis: Diagnosis) -> None:
    if diagnosis.symptoms:
        page.heading("Symptoms")
        page.table(["symptom", "what was seen"], [(symptom.kind, symptom.text) for symptom in diagnosis.symptoms])
    if diagnosis.findings:
        page.heading("Causes, the likeliest first")
        rows = [
            (each.cause, f"{each.summary}. {each.doubt}", "; ".join(each.evidence), each.next_step)
            for each in diagnosis.findings
        ]
        page.table(["cause", "finding", "evidence", "next step"], rows)
    for note in diagnosis.notes:
        page.text(f"Note: {note}.")


def _add_indices(page: Page, diagnosis: Diagnosis, unit: str) -> None:
    indices = diagnosis.indices
    page.heading("Indices")
    page.text(f"The achieved cost is {indices.achieved_cost:.3g}, and the designed cost {indices.designed_cost:.3g}.")
    page.table(
        ["CV", "prediction error", "times the reference", "oscillation (above 1)", f"period, {unit}"],
        [
            (name, cv.prediction_error, cv.prediction_error_ratio, cv.oscillation, cv.period)
            for name, cv in indices.cvs.items()
        ],
    )
    if diagnosis.model_errors:
        page.table(
            ["input", "CV", "plant's gain / model's", "±", f"later by, {unit}"],
            [(each.input, each.cv, each.gain_ratio, each.margin, each.delay) for each in diagnosis.model_errors],
        )


class _Grid:
    """Plots with a row for each variable, and one legend."""

    def __init__(self, rows: list[str], columns: list[str], **sharing: Any) -> None:
        self.figure = make_subplots(
            len(rows), len(columns), column_titles=columns, vertical_spacing=0.25 / len(rows), **sharing
        )
        self.figure.update_layout(height=150 + 170 * len(rows), margin={"t": 40, "b": 40})
        for row, name in enumerate(rows, 1):
            self.figure.update_yaxes(title_text=label(name), row=row, col=1)
        self._named: set[str] = set()

    def draw(self, row: int, column: int, kind: str, x: Floats, y: Floats) -> None:
        if np.isfinite(y).any():
            line = Scatter(x=x, y=y, mode="lines", name=kind, legendgroup=kind, line=_LINES[kind])
            self.figure.add_trace(line.update(showlegend=kind not in self._named), row, column)
            self._named.add(kind)


def _times(study: Study, count: int | None = None) -> Floats:
    return study.application.interval * np.arange(count or len(study.period), dtype=float)


def _trends(comparison: Comparison, names: list[str]) -> Any:
    studies = {"this period": comparison.now} | ({"reference": comparison.good} if comparison.good else {})
    grid = _Grid(names, list(studies), shared_xaxes=True, shared_yaxes=True, horizontal_spacing=0.02)
    for column, study in enumerate(studies.values(), 1):
        times, demands = _times(study), study.demands
        for row, name in enumerate(names, 1):
            if name in study.cvs:
                at = study.cvs.index(name)
                plant, replay, limits = (
                    study.period.measured[:, at],
                    study.designed.cvs[:, at],
                    demands.cv_limits[:, at],
                )
                grid.draw(row, column, "setpoint", times, demands.setpoints[:, at])
            else:
                at = study.mvs.index(name)
                plant, replay, limits = study.actual.mvs[:, at], study.designed.mvs[:, at], demands.mv_limits[:, at]
            grid.draw(row, column, "replay", times, replay)
            grid.draw(row, column, "plant", times, plant)
            for limit in limits.T:  # a distant limit would flatten the trend
                if (np.abs(limit - plant) < np.ptp(np.nan_to_num(plant, nan=replay[0])) / 2).any():
                    grid.draw(row, column, "limit", times, limit)
    return grid.figure.update_xaxes(title_text=comparison.now.application.time_unit, row=len(names))


def _predictions(study: Study, names: list[str]) -> Any:
    grid = _Grid(names, [""], shared_xaxes=True)
    for row, name in enumerate(names, 1):
        cv = study.cvs.index(name)
        grid.draw(row, 1, "plant", _times(study), study.period.measured[:, cv])
        grid.draw(row, 1, "model", _times(study), study.modelled[:, cv] + study.residual[:5, cv].mean())
    return grid.figure.update_xaxes(title_text=study.application.time_unit, row=len(names))


def _loops(comparison: Comparison, loops: dict[str, Signals]) -> Any:
    grid = _Grid(list(loops), ["PV and setpoint against time", "valve position, or PV, against output"])
    for row, (name, loop) in enumerate(loops.items(), 1):
        times = _times(comparison.now, len(loop.setpoint))
        grid.draw(row, 1, "setpoint", times, loop.setpoint)
        if loop.pv is not None:
            grid.draw(row, 1, "plant", times, loop.pv)
        for kind, each in (("reference", Signals.of(comparison.earlier, name)), ("plant", loop)):
            if each and each.op is not None and (result := each.pv if loop.valve is None else each.valve) is not None:
                grid.draw(row, 2, kind, each.op, result)
    return grid.figure.update_xaxes(title_text=comparison.now.application.time_unit, row=len(loops), col=1)
