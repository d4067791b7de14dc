"""The last cycle as tables in the terminal."""

import math
from collections.abc import Sequence

import numpy as np
from rich.console import Group
from rich.table import Table
from rich.text import Text

from supervisor.cli._terminal import table
from supervisor.runtime.decision import CvStatus, MvStatus
from supervisor.runtime.record import Record

_BARS = "▁▂▃▄▅▆▇█"
_TREND_LENGTH = 14


def live_table(history: Sequence[Record], news: str) -> Group:
    """`history` holds the cycles so far."""
    record = history[-1]
    application, facts = record.application, record.facts
    now = f"{facts['tick'] * application.interval:g} {application.time_unit}"
    heading = Text(f"{application.name} · {now} · {facts['phase']} · {facts.get('solver', facts['outcome'])}", "bold")
    computed = [each for each in history if each.columns]
    tables = [_variables(computed, "cv", "value"), _variables(computed, "mv", "readback")] if computed else []
    return Group(heading, *tables, Text(news), *(Text(alarm, "red") for alarm in facts["alarms"]))


def _variables(history: Sequence[Record], kind: str, reading: str) -> Table:
    shown = {"low": "low", "value": reading, "target": "target", "high": "high"}
    result = table(kind.upper(), *shown, "trend", "status", numbers=shown)
    result.padding = (0, 0)
    result.columns[0].max_width, result.columns[0].no_wrap, result.columns[0].overflow = 20, True, "ellipsis"
    result.columns[-1].no_wrap = True
    record = history[-1]
    past = np.array([each.columns[f"{kind}_{reading}"] for each in history])
    for index, name in enumerate(getattr(record.application, f"{kind}s")):
        values = [record.columns[f"{kind}_{column}"][index] for column in shown.values()]
        decimals = max(0, min(4, 4 - int(math.log10(np.nanmax([1.0, *np.abs(past[:, index])])))))
        cells = [f" {round(value, decimals) + 0.0:.{decimals}f}" if math.isfinite(value) else "" for value in values]
        status = (CvStatus if kind == "cv" else MvStatus)(int(record.columns[f"{kind}_status"][index]))
        label = Text(status.name.lower().replace("_", " ") if status else "", "yellow")
        result.add_row(name, *cells, _trend(past[:, index]), label)
    return result


def _trend(values: np.ndarray) -> str:
    """The whole run so far."""
    values = values[np.isfinite(values)]
    if not len(values):
        return ""
    points = np.array([piece.mean() for piece in np.array_split(values, min(len(values), _TREND_LENGTH))])
    heights = (points - values.min()) / max(np.ptp(values), 1e-6)
    return "".join(_BARS[round(height * (len(_BARS) - 1))] for height in heights)
