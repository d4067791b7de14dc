"""Service factor, time at each limit and cycle time, over a period of the journal."""

from collections import Counter, defaultdict
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.console.history import History

_CONDITIONS = {"mv": ("at_low", "at_high", "wound_up", "out"), "cv": ("at_low", "at_high", "outside", "out")}


def statistics(history: History, application: Application, hours: float) -> dict[str, Any]:
    """Cycles that never ran, because the service was down, count against the service factor."""
    interval = application.interval_seconds
    stretches = history.stretches(3600 * hours, interval, most_rows=0)
    outcomes = sum((each.outcomes for each in stretches), Counter[str]())
    cycles = outcomes.total()
    between = [[later.seconds[0] - earlier.seconds[-1] for earlier, later in pairwise(stretches)]]
    gaps = np.concatenate(between + [each.seconds_between.tolist() for each in stretches])
    in_gaps = int(np.maximum(np.round(gaps / interval) - 1, 0).sum())
    missed = min(in_gaps, max(int(3600 * hours / interval) + 1 - cycles, 0))
    times = np.concatenate([np.zeros(0), *(each.cycle_ms for each in stretches)])
    percentiles = np.percentile(times, [50, 99, 100]) if cycles else [None] * 3

    counts: defaultdict[tuple[str, str], float] = defaultdict(float)
    for _, group in groupby(stretches, lambda each: id(each.layout)):
        alike = list(group)
        totals = {key: sum(each.tallies[key] for each in alike) for key in alike[0].tallies}
        for (kind, condition), total in totals.items():
            for name, (own_kind, at) in alike[0].layout.places.items():
                if own_kind == kind:
                    counts[name, condition] += np.asarray(total)[at]
    return {
        "cycles": cycles,
        "missed": missed,
        "failed": outcomes["failed"],
        "service_factor": outcomes["control"] / (cycles + missed) if cycles else None,
        "cycle_ms": dict(zip(("median", "p99", "max"), percentiles, strict=True)),
        **{
            f"{kind}s": {
                name: {condition: counts[name, condition] / max(cycles, 1) for condition in conditions}
                for name in getattr(application, f"{kind}s")
            }
            for kind, conditions in _CONDITIONS.items()
        },
    }
