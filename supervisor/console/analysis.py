"""The answers that need a controller. The console has its own, which one thread at a time may use."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from supervisor.application.application import Application
from supervisor.console.changes import permitted
from supervisor.console.messages import Live
from supervisor.console.reasons.causes import LONGEST_LOOK_BACK, look_back, split_moves
from supervisor.console.reasons.drivers import step_responses
from supervisor.console.reasons.explanation import explain
from supervisor.errors import InputError
from supervisor.runtime.journal import Journal
from supervisor.runtime.replay import Designs, Replay, records_between
from supervisor.runtime.what_if import what_if

LONGEST_WHAT_IF = 1000  # cycles
_POINTS_OF_A_RESPONSE = 80


def reasons_of(journal: Journal, replay: Replay, cycle: int) -> dict[str, Any]:
    """A journalled cycle's reasons, with the causes of its moves."""
    if (record := next(records_between(journal, cycle, cycle), None)) is None:
        raise InputError("cycle {}: the journal holds cycles {} to {}".format(cycle, *journal.span()))
    cycles = list(replay.between(journal, cycle - look_back(record), cycle))
    found = {"cycle": cycle, "time": record.time_ns / 1e9}
    if not cycles or cycles[-1].record.id != cycle:
        return found | {"moves": [], "limits": [], "given_up": [], "causes": {"moves": []}}
    return found | explain(cycles[-1].design, cycles[-1].decision) | {"causes": split_moves(cycles)}


class Analysis:
    def __init__(self, journal: Path) -> None:
        self._path = journal
        self._designs, self._replay = Designs(), Replay(remembers=2 * LONGEST_LOOK_BACK + 10)

    def live_reasons(self, live: Live) -> dict[str, Any]:
        """These need no journal."""
        return {"time": live.record.time_ns / 1e9} | explain(self._designs.of(live.application), live.decision)

    def reasons(self, cycle: int | None) -> dict[str, Any]:
        with Journal(self._path) as journal:
            return reasons_of(journal, self._replay, cycle or journal.span()[1])

    def responses(self, application: Application, first: int, count: int) -> dict[str, Any]:
        design = self._designs.of(application)
        model, horizon = design.model, design.tuning.horizon
        stride = math.ceil(horizon / _POINTS_OF_A_RESPONSE)
        steps = step_responses(model, horizon)[:, stride - 1 :: stride]
        gains = model.gain / np.where(model.integrating, application.interval, 1.0)[:, np.newaxis]

        def response(cv: int, at: int) -> dict[str, Any] | None:
            found = {"gain": gains[cv, at], "integrating": model.integrating[cv], "steps": [0.0, *steps[cv, :, at]]}
            return found if steps[cv, :, at].any() or gains[cv, at] else None

        def unit(variable: Any) -> str:
            return "transformed" if variable.transform else str(variable.unit)

        inputs = [
            {"name": name, "kind": "mv" if name in application.mvs else "dv", "unit": unit(variable)}
            for name, variable in (application.mvs | application.dvs).items()
        ]
        cvs = [
            {"name": name, "unit": unit(cv), "responses": [response(row, at) for at in range(len(inputs))]}
            for row, (name, cv) in list(enumerate(application.cvs.items()))[first : first + count]
        ]
        return {"span": f"{horizon * application.interval:g} {application.time_unit}", "inputs": inputs, "cvs": cvs}


def tried(path: Path, application: Application, wanted: Mapping[str, Any], cycle: int | None) -> dict[str, Any]:
    """A what-if from `cycle`, or else over the last two horizons."""
    changes = permitted(application, None, wanted)
    with Journal(path) as journal:
        oldest, newest = journal.span()
        first = cycle or max(newest - min(2 * (application.controller.horizon or 1), LONGEST_WHAT_IF - 1), oldest)
        if not oldest <= first <= newest:
            raise InputError(f"cycle {first}: the journal holds cycles {oldest} to {newest}")
        comparison = what_if(Replay().between(journal, first, min(first + LONGEST_WHAT_IF - 1, newest)), changes)
    return {
        "first": comparison.cycles[0],
        "last": comparison.cycles[-1],
        "time": comparison.seconds,
        "time_unit": application.time_unit,
        "ago": (comparison.intervals - comparison.intervals[-1]) * application.interval,
        "warnings": comparison.warnings,
        "variables": comparison.variables(),
    }


def diagnosis(state: Path) -> dict[str, Any]:
    # Imported when it is first wanted, because the first request waits for this process to start.
    from supervisor.maintenance.diagnosis.overview import overview

    return overview(state)
