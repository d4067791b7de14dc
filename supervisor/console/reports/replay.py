"""The page of `apc replay --html`."""

from collections.abc import Sequence

from plotly import graph_objects

from supervisor.console.reports.page import GREY, INK, Page, label
from supervisor.runtime.export import iso_time
from supervisor.runtime.what_if import Comparison


def replay_page(comparison: Comparison, changes: Sequence[str]) -> Page:
    application, variables = comparison.application, comparison.variables()
    page = Page(f"{application.name}: {'what if ' + ', '.join(changes) if changes else 'replay'}")
    start = iso_time(1e9 * comparison.seconds[0])
    page.text(f"Cycles {comparison.cycles[0]} to {comparison.cycles[-1]}, from {start}.")
    for warning in comparison.warnings:
        page.text(warning, warning=True)
    page.table(
        ["variable", "ended at", "recomputed", "largest difference", "unit"],
        ([each["name"], *each["last"], each["largest_difference"], each["unit"]] for each in variables),
    )
    time = comparison.intervals * application.interval
    for each in variables:
        figure, shape = graph_objects.Figure(), "hv" if each["kind"] == "mv" else "linear"
        for run, name, colour, width in (("actual", "as it was", GREY, 4), ("what_if", "recomputed", INK, 1.5)):
            figure.add_scatter(x=time, y=each[run], name=name, line={"color": colour, "width": width, "shape": shape})
        figure.update_layout(title=label(each["name"]), height=260, margin={"t": 40, "b": 40})
        figure.update_layout(xaxis_title=application.time_unit, yaxis_title=label(each["unit"]))
        page.figure(figure)
    return page
