"""Splits a move into its causes.

The cycles that led up to it are run again on the model three times: with no news at all, then with the changes of
settings, then with the measured disturbances too. The journalled run adds the prediction errors. Each cause's part is
what it adds to the move. While no limit binds the loop is linear, and the order makes no difference.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from supervisor.arrays import Floats
from supervisor.control.situation import Settings
from supervisor.runtime.record import Record
from supervisor.runtime.replay import Replayed

CAUSES = ("earlier", "settings", "disturbance", "prediction_error")
LONGEST_LOOK_BACK = 100
_MILLISECONDS_FOR_A_RUN = 600


def look_back(record: Record) -> int:
    """One horizon, or fewer cycles of a controller that is slow to solve."""
    affordable = max(int(_MILLISECONDS_FOR_A_RUN / max(record.facts.get("solve_ms", 0.0), 1e-3)), 10)
    return min(record.application.controller.horizon or 1, affordable, LONGEST_LOOK_BACK)


def split_moves(cycles: Sequence[Replayed]) -> dict[str, Any]:
    """The causes of the last cycle's moves. It looks back no further than a restart or a change of tuning."""
    last, start = cycles[-1], len(cycles) - 1
    while start and cycles[start].follows and cycles[start - 1].design.controller is last.design.controller:
        start -= 1
    cycles, application = cycles[start:], last.design.application
    runs = [_last_moves(cycles, settings=level > 0, disturbances=level > 1) for level in range(3)]
    parts = np.diff([np.zeros(len(last.moves)), *runs, last.moves], axis=0)
    return {
        "cycles": len(cycles) - 1,
        "span": f"{(len(cycles) - 1) * application.interval:g} {application.time_unit}",
        "moves": [
            {"name": name, "unit": mv.unit, "move": last.moves[at], "negligible": 1e-3 * min(mv.max_move, mv.scale)}
            | dict(zip(CAUSES, parts[:, at], strict=True))
            for at, (name, mv) in enumerate(application.mvs.items())
            if not np.isnan(last.moves[at])
        ],
    }


def _last_moves(cycles: Sequence[Replayed], *, settings: bool, disturbances: bool) -> Floats:
    """Without prediction errors, and with or without the other kinds of news."""
    first = cycles[0]
    predictor, controller, count = first.design.predictor, first.design.controller, len(first.moves)
    ahead, memory, moves = first.after.estimation.ahead, first.decision.proposal.memory, np.nan_to_num(first.moves)
    offsets, unmeasured = np.zeros(count + predictor.model.dv_count), np.full(predictor.model.cv_count, np.nan)
    for before, now in pairwise(cycles):
        situation, elapsed = now.decision.situation, now.readings.elapsed
        recent = np.fmax.reduce(now.after.estimation.recent[-elapsed:])
        last_inputs, inputs, _ = np.split(recent, [len(offsets), 2 * len(offsets)])
        change, last_inputs = np.nan_to_num(inputs - last_inputs), last_inputs + offsets
        offsets[:count] += before.reached_the_plant * (moves - np.nan_to_num(before.moves))
        if not disturbances:
            outside = np.concatenate([~before.decision.situation.live_mvs, np.ones(len(inputs) - count, dtype=bool)])
            offsets -= outside * change
        estimate = predictor.update(ahead, last_inputs, inputs + offsets, unmeasured, unmeasured > 0, elapsed)
        situation = replace(situation, outlook=estimate.outlook, positions=situation.positions + offsets[:count])
        if not settings:
            earlier = _as_they_were(first.decision.situation.settings, situation.settings)
            situation = replace(situation, settings=earlier)
        proposal = controller.propose(situation, memory)
        ahead, memory, moves = estimate.ahead, proposal.memory, proposal.plan.moves[:, 0]
    return moves


def _as_they_were(then: Settings, now: Settings) -> Settings:
    """The move limits stay as they are now, because they carry the wind-up flags."""
    pairs = {each.name: (getattr(then, each.name), getattr(now, each.name)) for each in fields(Settings)}
    kept = {name: np.where(np.isnan(old), new, old) for name, (old, new) in pairs.items() if name != "move_limits"}
    return replace(now, **kept)
