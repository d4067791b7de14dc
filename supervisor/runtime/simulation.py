"""The closed loop offline, on the same cycle as the service."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from supervisor.application.application import Application
from supervisor.application.scenario import Scenario, plant_faults, setting_faults
from supervisor.arrays import Floats
from supervisor.design.design import Design
from supervisor.errors import Fault, InputError
from supervisor.runtime import cycle
from supervisor.runtime.entries import entries_of
from supervisor.runtime.offline_log import OfflineLog
from supervisor.runtime.readings import Readings
from supervisor.runtime.record import Record, describe
from supervisor.runtime.script import Script
from supervisor.runtime.virtual_plant import OfflinePlant, VirtualPlant


@dataclass(frozen=True)
class Run:
    """A simulation's history, with a row for each cycle."""

    application: Application
    time: Floats
    columns: dict[str, Floats]  # the journal's columns and a few more, each cycles × variables
    cycle_ms: Floats
    solvers: Counter[str]
    troubles: dict[str, float]  # each way in which the plant left its valid region, and when it first did

    def __getitem__(self, name: str) -> Floats:
        """A CV or DV as it was read, or an MV as it was written."""
        kind, index = self.place(name)
        return self.columns[f"{kind}_value"][:, index]

    def place(self, name: str) -> tuple[str, int]:
        """A variable's kind, and its position among those."""
        for kind in ("cv", "mv", "dv"):
            if name in (names := list(getattr(self.application, f"{kind}s"))):
                return kind, names.index(name)
        raise KeyError(name)


def virtual_plant(application: Application, scenario: Scenario) -> VirtualPlant:
    check_on_own_model(scenario, application)
    return VirtualPlant(application, scenario)


def check_on_own_model(scenario: Scenario, application: Application) -> None:
    disturbances = [*application.dvs, *scenario.unmeasured_inputs(application)]
    faults = [
        *plant_faults(scenario, application.mvs, application.cvs, disturbances),
        *setting_faults(scenario, application, disturbances),
    ]
    for name, variable in (application.mvs | application.cvs | application.dvs).items():
        if variable.transform == "log" and scenario.initial.get(name, 0.0) <= 0:
            faults.append(Fault(("initial", name), "must be given, and above zero, because it has a log transform"))
    if faults:
        raise InputError(scenario.locate(faults))


def run_offline(
    design: Design,
    scenario: Scenario,
    plant: OfflinePlant,
    progress: Callable[[range], Iterable[int]] = iter,
    journal: Callable[[Record], None] | None = None,
) -> Run:
    """An application in advise mode is simulated in control, since there is no plant to protect."""
    if design.application.mode == "advise":
        design = replace(design, application=design.application.revised({"mode": "control"}))
    script = Script(scenario, design.application, plant)
    state, entries = _at_rest(design, plant.read()), first_entries(design.application, plant.read())
    rows, cycle_ms, solvers = [], [], Counter[str]()
    troubles: dict[str, float] = {}
    sent = np.full(len(design.application.mvs), np.nan)
    log = journal and OfflineLog(journal, script.cycles * design.application.interval_seconds)
    for number in progress(range(script.cycles)):
        if changes := script.play(number):
            before, design = design, design.revised(changes)
            state = cycle.carry_over(state, before, design)
            kept = state.standing.entries
            entries = first_entries(design.application, plant.read()) if len(kept) else kept
            entries = np.where(np.isnan(kept), entries, kept)
        readings = replace(plant.read(), entries=entries, mv_last_sent=sent)
        began = time.perf_counter()
        earlier, (state, decision) = state, cycle.step(design, state, readings)
        cycle_ms.append(1e3 * (time.perf_counter() - began))
        if log:
            log.add(design.application, earlier, readings, decision, list(changes))
        if plant.trouble:
            troubles.setdefault(plant.trouble, number * design.application.interval)
        columns, _ = describe(readings, decision)
        del columns["entries"]
        columns["mv_value"] = np.where(np.isnan(decision.setpoints), readings.mv_readback, decision.setpoints)
        costs = {"cv_cost": design.settings.cv_cost, "mv_cost": design.settings.mv_cost}
        rows.append(columns | costs | {"cv_truth": plant.true_cvs()})
        plant.advance(decision.setpoints)
        sent = decision.setpoints
        solvers[decision.proposal.plan.solver] += 1
    history = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Run(
        design.application,
        design.application.interval * np.arange(len(rows), dtype=float),
        history,
        np.array(cycle_ms),
        solvers,
        troubles,
    )


def _at_rest(design: Design, readings: Readings) -> cycle.CycleState:
    """A controller that knows where the DVs rested before time 0, so that it feeds a step at time 0 forward."""
    state = cycle.start(design)
    sources = np.concatenate([state.estimation.sources[: 2 * len(readings.mv_readback)], readings.dv_value])
    return replace(state, estimation=replace(state.estimation, sources=sources))


def first_entries(application: Application, readings: Readings) -> Floats:
    """Until the scenario sets them, an entered setpoint is where its CV rests, and a limit is as wide as it may be."""
    return np.array(
        [
            readings.cv_value[point.index].clip(*point.entry.within)
            if point.field == "setpoints"
            else point.entry.within[point.index[1]]
            for point in entries_of(application)
        ]
    )
