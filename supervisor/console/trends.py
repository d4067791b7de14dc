"""Trends: the journal's history, and the last cycle's prediction and plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from supervisor.arrays import Floats
from supervisor.console.history import LINES, History, extremes
from supervisor.console.messages import Live
from supervisor.design.assembly import move_cycles
from supervisor.errors import InputError, suggestion

MOST_POINTS, MOST_VARIABLES = 1000, 12


def trends(history: History, live: Live, names: Sequence[str], hours: float) -> dict[str, Any]:
    """docs/console.md describes the result."""
    application, interval = live.application, live.application.interval_seconds
    kinds = {name: kind for kind in LINES for name in getattr(application, f"{kind}s")}
    if len(names) > MOST_VARIABLES:
        raise InputError(f"variable: ask for at most {MOST_VARIABLES} at a time")
    if unknown := [name for name in names if name not in kinds]:
        raise InputError(f"variable: there is no {unknown[0][:100]!r}; {suggestion(unknown[0][:100], kinds)}")

    stretches = history.stretches(3600 * hours, interval, MOST_POINTS)
    seconds, ids = _joined([each.seconds for each in stretches]), _joined([each.ids for each in stretches])
    # Plant time: a sped-up run counts an interval for each cycle, and a stop counts as long as it lasted.
    steps = np.maximum(np.diff(ids, append=ids[-1:]), np.round(np.diff(seconds, append=seconds[-1:]) / interval))
    ago = -steps[::-1].cumsum()[::-1]
    stops = np.flatnonzero(steps > np.diff(ids, append=ids[-1:]) + max(2, -ago.min(initial=0) / 200)) + 1
    shown = np.insert(ago, stops, ago[stops - 1]) * interval >= -3600 * hours - interval / 2

    def line(values: Floats, *, gaps: bool = True) -> Floats:
        return _thinned(np.insert(values, stops, np.nan if gaps else values[stops - 1])[shown])

    return {
        "time_unit": application.time_unit,
        "time": line(seconds, gaps=False),
        "ago": line(ago, gaps=False) * application.interval,
        "ahead": np.arange((application.controller.horizon or 1) + 1) * application.interval,
        "variables": [
            {
                "name": name,
                "kind": kinds[name],
                "unit": getattr(application, f"{kinds[name]}s")[name].unit,
                "history": {
                    each: line(_joined([stretch.line(name, each) for stretch in stretches]))
                    for each in LINES[kinds[name]]
                },
                **_future(live, name),
            }
            for name in names
        ],
    }


def _joined(pieces: Sequence[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *pieces])


def _thinned(values: Floats) -> Floats:
    """At most MOST_POINTS, with every peak. The newest are kept as they are."""
    if len(values) <= MOST_POINTS:
        return values
    size = -(-len(values) // (MOST_POINTS // 2 - 1))
    older = np.concatenate([np.full(-(len(values) - 1) % size, np.nan), values[:-1]])
    return np.append(extremes(older.reshape(-1, size).T).T.ravel(), values[-1])


def _future(live: Live, name: str) -> dict[str, Floats | None]:
    application, decision = live.application, live.decision
    if decision and name in application.mvs and decision.situation.live_mvs[at := list(application.mvs).index(name)]:
        moves = np.zeros(decision.proposal.prediction.shape[1] + 1)
        moves[move_cycles(application.controller.moves)] = decision.proposal.plan.moves[at]
        return {"future": decision.situation.positions[at] + moves.cumsum(), "free": None}
    if (
        decision
        and name in application.cvs
        and not decision.situation.lost_cvs[at := list(application.cvs).index(name)]
    ):
        outlook = decision.situation.outlook
        paths = {"future": decision.proposal.prediction[at], "free": outlook.path[at]}
        return {key: np.append(outlook.now[at], path) for key, path in paths.items()}
    return {"future": None, "free": None}
