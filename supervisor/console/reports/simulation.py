"""The page of `apc simulate --html`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from plotly.subplots import make_subplots

from supervisor.application.scenario import Scenario
from supervisor.console.reports.page import ALARM, GREY, INK, SERIES, Page, label
from supervisor.runtime.scores import score, score_rows
from supervisor.runtime.simulation import Run

_PLOTS_PER_FIGURE = 12
_MOST_POINTS = 4000
_GAP = 62  # pixels between rows, for one row's ticks and the next one's titles
_GUIDES = {"setpoint": ("setpoint", INK, "dot"), "low": ("limit", ALARM, "dash"), "high": ("limit", ALARM, "dash")}


def simulation_page(runs: Mapping[str, Run], scenario: Scenario, warnings: Sequence[str]) -> Page:
    """`runs` are by controller kind."""
    application = next(iter(runs.values())).application
    page = Page(f"{application.name}: simulation")
    page.text(scenario.description or application.description)
    for warning in warnings:
        page.text(warning, warning=True)
    for kind, heading in (("cv", "CVs"), ("mv", "MVs"), ("dv", "DVs")):
        if names := list(getattr(application, f"{kind}s")):
            page.heading(heading)
        for first in range(0, len(names), _PLOTS_PER_FIGURE):
            page.figure(trends(runs, names[first : first + _PLOTS_PER_FIGURE]))
    page.heading("Scores")
    rows = score_rows([score(run) for run in runs.values()], application.time_unit)
    page.table(["measure", "variable", *runs], ([measure, name, *values] for measure, name, values in rows))
    if scenario.events:
        page.heading("Events")
        events = sorted(scenario.events, key=lambda event: event.at)
        page.table([application.time_unit, "event"], ([event.at, event.summary()] for event in events))
    return page


def trends(runs: Mapping[str, Run], names: Sequence[str], columns: int = 2, row_height: int = 200) -> Any:
    """A plot for each variable, with a line for each run. They zoom together."""
    application = next(iter(runs.values())).application
    variables = application.cvs | application.mvs | application.dvs
    titles = [label(", ".join(filter(None, [name, variables[name].unit]))) for name in names]
    rows = math.ceil(len(names) / columns)
    gap = _GAP / (row_height * rows)
    figure = make_subplots(rows, columns, subplot_titles=titles, vertical_spacing=gap, horizontal_spacing=0.07)
    legend: set[str] = set()
    for index, name in enumerate(names):
        for title, time, values, line in _lines(runs, name):
            kept = _thinned(values)
            trace = {"name": title, "legendgroup": title, "showlegend": title not in legend, "mode": "lines"}
            place = {"row": index // columns + 1, "col": index % columns + 1}
            figure.add_scatter(x=time[kept], y=values[kept], line=line, **trace, **place)
            legend.add(title)
    suffix = f" {application.time_unit}"
    figure.update_xaxes(matches="x", ticksuffix=suffix, showticksuffix="last", exponentformat="none")
    figure.update_annotations(font_size=13)
    figure.update_layout(height=row_height * rows + 70, margin={"t": 55, "b": 30, "l": 55, "r": 25})
    figure.update_layout(legend={"orientation": "h", "yref": "container", "y": 1, "yanchor": "top"}, showlegend=True)
    return figure


def _lines(runs: Mapping[str, Run], name: str) -> list[tuple[str, Any, Any, dict[str, Any]]]:
    first = next(iter(runs.values()))
    kind, at = first.place(name)
    shape = "linear" if kind == "cv" else "hv"
    lines = [
        (title, run.time, run[name], {"color": colour, "width": 2, "shape": shape})
        for (title, run), colour in zip(runs.items(), SERIES, strict=False)
    ]
    seen = np.concatenate([values[np.isfinite(values)] for _, _, values, _ in lines])
    if not len(seen):
        return lines
    reach = np.ptp(seen)
    # What a faulty sensor or valve hides is worth a line of its own.
    other, title = ("cv_truth", "true value") if kind == "cv" else (f"{kind}_pv", "loop's PV")
    if len(runs) == 1 and other in first.columns:
        actual, shown = (
            first.columns[other][:, at],
            first.columns["mv_readback"][:, at] if kind == "mv" else first[name],
        )
        if not np.allclose(actual, shown, rtol=1e-9, atol=0.05 * reach):
            lines.insert(0, (title, first.time, actual, {"color": GREY, "width": 1.5}))
    for guide, (title, colour, dash) in _GUIDES.items():
        if (values := first.columns.get(f"{kind}_{guide}")) is not None and (kind, guide) != ("mv", "setpoint"):
            # A limit that is far away would flatten the trend.
            near = np.abs(values[:, at] - values[:, at].clip(seen.min(), seen.max())) <= reach / 2 + 1e-12
            shown = np.where(near | (guide == "setpoint"), values[:, at], np.nan)
            if np.isfinite(shown).any():
                lines.append((title, first.time, shown, {"color": colour, "width": 1, "dash": dash, "shape": "hv"}))
    return lines


def _thinned(values: Any) -> Any:
    """The positions to plot. A long run keeps the least and the most of each stretch, so that no peak is lost."""
    width = math.ceil(2 * len(values) / _MOST_POINTS)
    if width <= 2:
        return np.arange(len(values))
    stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    return np.unique([0, *starts + stretches.argmin(axis=1), *starts + stretches.argmax(axis=1), len(values) - 1])
