"""Journals made offline, for tests that need no server."""

import time

import numpy as np

from supervisor.application.scenario import Scenario
from supervisor.cli._simulated import offline_plant
from supervisor.console.messages import Live
from supervisor.runtime import cycle
from supervisor.runtime.journal import FILE_NAME, Journal
from supervisor.runtime.plain import to_plain
from supervisor.runtime.record import Record, describe
from supervisor.runtime.script import Script


def cycles(built, duration, **scenario):
    """Each cycle of a closed loop, as (design, what the console is told). They are an interval apart, and end now."""
    scenario = Scenario.model_validate({"format": 1, "duration": duration} | scenario)
    plant = offline_plant(built.application, scenario)
    script, state = Script(scenario, built.application, plant), cycle.start(built)
    interval_ns = round(1e9 * built.application.interval_seconds)
    start_ns = time.time_ns() - (script.cycles - 1) * interval_ns
    for tick in range(script.cycles):
        if changes := script.play(tick):
            before, built = built, built.revised(changes)
            state = cycle.carry_over(state, before, built)
        readings, checkpoint = plant.read(), to_plain(state) if changes or tick % 100 == 0 else None
        state, decision = cycle.step(built, state, readings)
        writing = decision.engagement.phase == "control"
        written = decision.setpoints if writing else np.full(len(decision.setpoints), np.nan)
        plant.advance(written)
        columns, facts = describe(readings, decision)
        facts |= {"tick": tick, "outcome": "ok", "phase": decision.engagement.phase.value, "reason": "", "alarms": []}
        columns["mv_written"] = written
        yield (
            built,
            Live(Record(start_ns + tick * interval_ns, built.application, columns, facts, (), checkpoint), decision),
        )


def write_journal(state, records):
    with Journal(state / FILE_NAME, create=True) as journal:
        journal.append(list(records))
    return state / FILE_NAME


def journalled(state, built, duration, **scenario):
    """Returns the last cycle."""
    lives = [live for _, live in cycles(built, duration, **scenario)]
    write_journal(state, (live.record for live in lives))
    return lives[-1]
