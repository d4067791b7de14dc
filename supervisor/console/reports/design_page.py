"""A design study as a page with plots."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from supervisor.arrays import Floats
from supervisor.console.reports import design as words
from supervisor.console.reports.page import ALARM, GREY, SERIES, Page, label
from supervisor.design.bench import upsets_of
from supervisor.design.design import Design
from supervisor.design.loop import Loop
from supervisor.design.study import Study

_GRID = 8  # rows and columns of step responses in one figure
_MOST_UPSETS = 4
_NUMBERED_UP_TO = 12  # columns


class _DesignPage(Page):
    def matrix(self, title: str, rows: Sequence[str], columns: Sequence[str], values: Floats) -> None:
        finite = np.where(np.isfinite(values), values, np.nan)
        heatmap = go.Heatmap(
            z=finite,
            zmid=0,
            colorscale=[[0, "#e8a06c"], [0.5, "white"], [1, "#7fa8d1"]],
            showscale=len(columns) > _NUMBERED_UP_TO,
            x=[label(name) for name in columns],
            y=[label(name) for name in rows],
            text=[["∞" if np.isinf(value) else f"{value + 0.0:.4g}" for value in row] for row in values],
            texttemplate="%{text}" if len(columns) <= _NUMBERED_UP_TO else None,
            hovertemplate="%{y} ← %{x}: %{text}<extra></extra>",
            xgap=1,
            ygap=1,
        )
        figure = go.Figure(heatmap)
        figure.update_xaxes(type="category", showline=False, ticks="")
        figure.update_yaxes(type="category", showline=False, ticks="", autorange="reversed")
        height = 70 + len(rows) * (32 if len(rows) <= 20 else 14)
        self.text(title)
        self.figure(figure.update_layout(height=height, width=min(250 + 130 * len(columns), 1100), margin=_margin(5)))


def design_page(study: Study) -> Page:
    page = _DesignPage(f"Design of {study.design.application.name}")
    words.write_title(page, study)
    words.write_verdicts(page, study)
    words.write_warnings(page, study)
    words.write_proposal(page, study)
    _add_recoveries(page, study)
    _add_step_responses(page, study)
    words.write_gains(page, study)
    page.figure(_singular_values(study))
    words.write_interaction(page, study)
    words.write_structures(page, study)
    words.write_robustness(page, study)
    if tests := study.robust_tests:
        figure = go.Figure(
            [
                go.Scatter(x=tests.frequencies, y=curve, name=kind.replace("_", " "))
                for kind, curve in tests.curves.items()
            ]
        )
        figure.add_hline(1, line={"color": ALARM, "dash": "dot", "width": 1}, opacity=1)
        figure.update_xaxes(type="log", title=f"rad/{study.design.application.time_unit}", exponentformat="power")
        figure.update_yaxes(type="log", title="passes below 1", exponentformat="power", minallowed=-3, dtick=1)
        page.figure(figure.update_layout(height=360, margin=_margin(10)))
    words.write_skipped(page, study)
    return page


def _margin(top: int) -> dict[str, int]:
    return {"t": top, "b": 40, "l": 60, "r": 20}


def _singular_values(study: Study) -> Any:
    found = study.analysis.held or study.analysis.whole
    values, ratio = found.singular_values, study.design.application.controller.weak_directions.ratio
    colours = [ALARM if at in found.weak(ratio) else SERIES[0] for at in range(len(values))]
    marker = {"color": colours, "size": 11}
    figure = go.Figure(go.Scatter(x=np.arange(len(values)) + 1, y=values, mode="markers", marker=marker))
    figure.add_hline(values[0] / ratio, line={"color": GREY, "dash": "dot", "width": 1}, opacity=1)
    figure.update_xaxes(title="direction; those below the line are weak", dtick=1 + len(values) // 25)
    figure.update_yaxes(type="log", title="singular value", dtick=1 if values[0] > 30 * values[-1] else "D2")
    return figure.update_layout(height=260, margin=_margin(10))


def _add_step_responses(page: Page, study: Study) -> None:
    application, model = study.design.application, study.design.model
    horizon, cvs, inputs = study.design.tuning.horizon, list(application.cvs), application.inputs
    cycles = horizon if model.unstable else round(1.15 * max(horizon, study.analysis.settling_cycles))
    shown = np.unique((cycles * np.linspace(0, 1, 80) ** 2).round().astype(int))
    steps = np.pad(model.step_response(cycles), [(0, 0), (1, 0), (0, 0)])[:, shown]
    page.heading("Step responses")
    page.text(f"To a unit step of each input, against time in {application.time_unit}. The dotted line is the horizon.")
    if max(len(cvs), len(inputs)) > _GRID:
        page.text("There are too many for a matrix, so choose a CV. Each line is one input.")
        page.figure(_responses_by_cv(shown * application.interval, steps, cvs, inputs, horizon * application.interval))
        return
    figure = _grid(cvs, inputs)
    for row, column in np.ndindex(len(cvs), len(inputs)):
        colour = SERIES[column >= model.mv_count] if steps[row, :, column].any() else GREY
        name = label(f"{cvs[row]} ← {inputs[column]}")
        trace = go.Scatter(x=shown * application.interval, y=steps[row, :, column], name=name, line_color=colour)
        figure.add_trace(trace.update(mode="lines", showlegend=False), row + 1, column + 1)
    end, line = horizon * application.interval, {"color": GREY, "dash": "dot", "width": 1}
    marks = [
        {"type": "line", "xref": trace.xaxis, "yref": f"{trace.yaxis} domain", "x0": end, "x1": end, "y0": 0, "y1": 1}
        for trace in figure.data
    ]
    page.figure(figure.update_layout(shapes=[mark | {"line": line, "opacity": 1} for mark in marks]))


def _responses_by_cv(times: Floats, steps: Floats, cvs: list[str], inputs: list[str], horizon: float) -> Any:
    """One line for each input, which a menu fills with the chosen CV's responses."""
    rounded = [
        [[float(f"{value:.4g}") for value in response] if response.any() else [] for response in row.T] for row in steps
    ]
    lines = [
        go.Scatter(x=times, y=y, name=label(name), mode="lines") for name, y in zip(inputs, rounded[0], strict=True)
    ]
    buttons = [
        {"label": label(cv), "method": "restyle", "args": [{"y": y}]} for cv, y in zip(cvs, rounded, strict=True)
    ]
    figure = go.Figure(lines).add_vline(horizon, line={"color": GREY, "dash": "dot", "width": 1}, opacity=1)
    menu = {"buttons": buttons, "x": 0, "xanchor": "left", "y": 1.12}
    return figure.update_layout(updatemenus=[menu], height=480, margin=_margin(50))


def _add_recoveries(page: Page, study: Study) -> None:
    """The closed loop of the file and of the proposal, upset by upset."""
    bench, choice, application = study.bench, study.choice, study.design.application
    base = study.design if study.obstacle else choice.proposal.design
    runs: dict[str, tuple[Design, str]] = {"this file": (study.design, SERIES[1])} if study.verdicts.exists else {}
    if not study.obstacle:
        runs["proposal"] = (base, SERIES[0])
    if not runs or not base.tracked.any():
        return
    upsets = upsets_of(base)[:, :_MOST_UPSETS]
    cvs, mvs = np.flatnonzero(base.tracked)[: _GRID // 2], np.arange(min(len(application.mvs), _GRID // 2))
    cv_names, mv_names = list(application.cvs), list(application.mvs)
    titles = [
        f"upset of {cv_names[int(np.abs(upset).argmax())]}" if np.count_nonzero(upset) == 1 else f"upset {at} of all"
        for at, upset in enumerate(upsets.T, 1)
    ]
    figure = _grid([*(cv_names[at] for at in cvs), *(mv_names[at] for at in mvs)], titles)
    for name, (design, colour) in runs.items():
        banded = name == "proposal" and choice.verdicts.robust
        plants = [bench.plant, *(bench.corner_plants if banded else [])]
        values, moves = Loop(design).respond(plants, upsets, min(bench.cycles, base.tuning.horizon + 40))
        # An unstable loop is cut off before it flattens everything else.
        calm = np.logical_and.accumulate(np.abs(values[:, cvs]).max(axis=(1, 2, 3)) < 4 * np.abs(upsets).max())
        series = np.concatenate([values[:, cvs], moves.cumsum(axis=0)[:, mvs]], axis=1)[calm]
        times = np.arange(len(series)) * application.interval
        for row, column in np.ndindex(series.shape[1], len(titles)):
            each, common = series[:, row, :, column], {"mode": "lines", "showlegend": row == column == 0}
            if banded:
                outline = {"x": np.r_[times, times[::-1]], "y": np.r_[each.max(axis=1), each.min(axis=1)[::-1]]}
                look = {"fill": "toself", "fillcolor": "rgba(31,78,121,0.15)", "line_width": 0, "hoverinfo": "skip"}
                band = go.Scatter(name="proposal under gain error", legendgroup="band", **outline, **look, **common)
                figure.add_trace(band, row + 1, column + 1)
            line = go.Scatter(x=times, y=each[:, 0], name=name, legendgroup=name, line_color=colour, **common)
            figure.add_trace(line, row + 1, column + 1)
    page.heading("Closed loop")
    page.text(
        f"The recovery from a step upset of 1/√weight, against time in {application.time_unit}, with no limits: first "
        f"the CVs, then the MVs, at most {_GRID // 2} of each. apc simulate adds the limits."
    )
    page.figure(figure.update_layout(legend={"orientation": "h", "y": -0.06}))


def _grid(rows: Sequence[str], columns: Sequence[str]) -> Any:
    titles = [label(name) for name in columns]
    figure = make_subplots(len(rows), len(columns), shared_xaxes="all", column_titles=titles)
    for row, name in enumerate(rows, 1):
        wrapped = "<br>".join(map(label, re.findall(r".{1,19}$|.{1,18}[_ .-]|.{1,19}", name)))
        figure.update_yaxes(title={"text": wrapped, "font": {"size": 11}}, row=row, col=1)
    figure.update_annotations(font_size=13).update_yaxes(zeroline=True, zerolinecolor="#d5d9de", nticks=4)
    return figure.update_layout(height=100 + 135 * len(rows), margin=_margin(40))
