"""The page of plots for an identified model."""

from typing import Any

import numpy as np
from plotly.subplots import make_subplots

from supervisor.application.section import SECONDS
from supervisor.console.reports.page import ALARM, GREY, SERIES, Page, label
from supervisor.maintenance.identification.findings import Findings

_LEGEND = {"orientation": "h", "yanchor": "bottom", "y": 1.0, "xanchor": "center", "x": 0.5}


def identification_page(findings: Findings, source: str) -> Page:
    page = Page(f"Model from {source}")
    page.table(
        ["output", "free-run fit, %", "RMS error", "measured on"],
        [[name, round(fit, 1), findings.rms[name], findings.scored_on(name)] for name, fit in findings.fit.items()],
    )
    for warning in findings.warnings:
        page.text(warning, warning=True)
    page.heading("The model against the plant")
    page.text(
        "The model runs on the inputs alone; only its level is taken from the data. Where a part is shaded, this is a"
        " model fitted without that part. The model that you are given is fitted to everything."
    )
    page.figure(_record(findings))
    page.heading("Step responses")
    page.text("To a unit step. The band is what the data allow (95 %) when no form is assumed.")
    page.figure(_responses(findings))
    page.heading("Gains")
    page.text(
        "The grade says how far the gain may be off: A 10 %, B 25 %, C 50 %, D more. A pair without evidence is zero."
    )
    page.table(
        ["output", "input", "gain", "at least", "at most", "grade", "form"],
        [
            [output, name, each.gain, *each.interval, each.grade, each.form]
            for output, row in findings.pairs.items()
            for name, each in row.items()
        ],
    )
    return page


def _record(findings: Findings) -> Any:
    found = findings.identification
    series, names = found.series, [*found.outcomes, *found.inputs]
    times: Any = series.interval * np.arange(found.stimulus.signals.shape[1])
    if series.start is not None:
        times = ((series.start + times * SECONDS[series.time_unit]) * 1e3).astype("datetime64[ms]")
    heights = [190] * len(found.outcomes) + [110] * len(found.inputs)
    figure = make_subplots(
        len(names),
        shared_xaxes=True,
        row_heights=heights,
        subplot_titles=list(map(label, names)),
        vertical_spacing=35 / sum(heights),
    )
    for row, (name, outcome) in enumerate(found.outcomes.items(), 1):
        used = outcome.model.fitted
        traces = {
            "measured": {
                "y": np.where(used, outcome.measured, np.nan),
                "line": {"color": GREY, "width": 1},
                "connectgaps": bool(used.mean() < 0.5),
            },
            "model": {"y": findings.simulated[name], "line": {"color": SERIES[0], "width": 1.5}},
            "left out": {
                "y": np.where(used, np.nan, outcome.measured),
                "mode": "markers",
                "marker": {"color": ALARM, "size": 4},
            },
        }
        for kind, trace in traces.items():
            figure.add_scatter(x=times, name=kind, legendgroup=kind, showlegend=row == 1, row=row, col=1, **trace)
        if outcome.trial:
            first, last = times[np.flatnonzero(outcome.held_out)[[0, -1]]].tolist()
            figure.add_vrect(first, last, fillcolor=SERIES[1], opacity=0.1, line_width=0, row=row, col=1)
    for row, name in enumerate(found.inputs, len(found.outcomes) + 1):
        line = {"color": SERIES[2], "width": 1, "shape": "hv"}
        figure.add_scatter(
            x=times, y=series.values[name], name=label(name), line=line, showlegend=False, row=row, col=1
        )
    figure.update_xaxes(title_text=series.time_unit if series.start is None else None, row=len(names))
    figure.update_annotations(font_size=13, x=0, xanchor="left")
    return figure.update_layout(height=sum(heights) + 100, legend=_LEGEND, margin={"t": 40, "b": 50})


def _responses(findings: Findings) -> Any:
    found = findings.identification
    rows, columns, interval = len(found.outcomes), len(found.inputs), found.series.interval
    titles = [
        f"{label(name)} → {label(output)}<br>{each.gain:g}, grade {each.grade}"
        if each.gain
        else f"{label(name)} → {label(output)}<br>zero"
        for output, row in findings.pairs.items()
        for name, each in row.items()
    ]
    figure = make_subplots(
        rows, columns, subplot_titles=titles, vertical_spacing=0.36 / rows, horizontal_spacing=0.2 / columns
    )
    for row, outcome in enumerate(found.outcomes.values(), 1):
        count = len(outcome.measured)
        ramps = outcome.model.integrating
        span = min(max(10, *(each.settling() for each in outcome.model.estimates)) * (3 if ramps else 1), count)
        samples = np.linspace(0, span, 200)
        for column, estimate in enumerate(outcome.model.estimates, 1):
            curve = estimate.curve
            low, high = (np.interp(samples, curve.knots, curve.values + side * curve.deviations) for side in (-2, 2))
            band = {"fill": "toself", "fillcolor": GREY, "opacity": 0.35, "line": {"width": 0}, "hoverinfo": "skip"}
            place = {"row": row, "col": column, "mode": "lines"}
            figure.add_scatter(
                x=interval * np.append(samples, samples[::-1]), y=np.append(low, high[::-1]), **band, **place
            )
            figure.add_scatter(
                x=interval * samples, y=estimate.step(samples), name="", line={"color": SERIES[0]}, **place
            )
    figure.update_xaxes(title_text=found.series.time_unit, row=rows)
    figure.update_annotations(font_size=12 if columns < 5 else 10)
    return figure.update_layout(height=230 * rows + 80, showlegend=False, margin={"t": 60, "b": 50})
