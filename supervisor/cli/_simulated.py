"""Connects an application to a bundled simulator, without OPC UA."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simulators.dcs import Dcs
from simulators.pid import REMOTE
from simulators.plant import SECONDS, FlowLoop, Plant, Point
from simulators.plants import catalogue
from supervisor.application.application import Application
from supervisor.application.handshake import Signal
from supervisor.application.references import unknown
from supervisor.application.scenario import Scenario
from supervisor.arrays import Floats
from supervisor.errors import Fault, InputError, suggestion
from supervisor.runtime.readings import Readings
from supervisor.runtime.simulation import check_scenario, virtual_plant
from supervisor.runtime.virtual_plant import OfflinePlant


def plant_named(name: str) -> Plant:
    plants = catalogue()
    if name not in plants:
        raise InputError(f"there is no plant called {name!r}; {suggestion(name, plants)}")
    return plants[name]


def offline_plant(application: Application, scenario: Scenario) -> OfflinePlant:
    return SimulatedPlant(application, scenario) if scenario.plant.simulator else virtual_plant(application, scenario)


class SimulatedPlant:
    """The simulator that a scenario names, at the scenario's initial point."""

    def __init__(self, application: Application, scenario: Scenario) -> None:
        name = str(scenario.plant.simulator)
        if faults := list(unknown(("plant",), [name], catalogue(), "a simulator")):
            raise InputError(scenario.locate(faults))
        plant = plant_named(name)
        faults += unknown(("plant", "parameters"), scenario.plant.parameters, plant.parameters, "one of its parameters")
        faults = scenario.locate(faults)
        self._mvs = _matched(application.mvs, "mvs", plant.loops, faults)
        self._cvs = _matched(application.cvs, "cvs", plant.measurements, faults)
        self._dvs = _matched(application.dvs, "dvs", plant.disturbances, faults)
        if faults:
            raise InputError(application.locate(faults))
        self.disturbances = {point.name: point.name for point in plant.disturbances} | self._dvs
        self.disturbances |= {name: name for name in plant.parameters}
        check_scenario(scenario, application, self.disturbances)
        own_names = self._mvs | self._cvs | self.disturbances
        self.dcs = Dcs(_resting_at(plant, {own_names[name]: value for name, value in scenario.initial.items()}))
        self.dcs.conditions |= scenario.plant.parameters
        self._interval = application.interval_seconds / SECONDS[plant.time_unit]

    def disturb(self, name: str, value: float) -> None:
        self.dcs.conditions[self.disturbances[name]] = value

    def offset(self, cv: str, step: float) -> None:
        self.dcs.offsets[self._cvs[cv]] += step

    def read(self) -> Readings:
        blocks = [self.dcs.blocks[name] for name in self._mvs.values()]
        healthy = Readings.healthy(
            np.array([self.dcs.measurement(name) for name in self._cvs.values()]),
            np.array([block.setpoint for block in blocks]),
            np.array([self.dcs.conditions[name] for name in self._dvs.values()]),
        )
        return replace(
            healthy,
            mv_pv=np.array([block.measurement for block in blocks]),
            mv_remote=np.array([block.mode == REMOTE for block in blocks]),
            mv_wound_high=np.array([block.wound_high for block in blocks]),
            mv_wound_low=np.array([block.wound_low for block in blocks]),
        )

    def advance(self, setpoints: Floats) -> None:
        for name, setpoint in zip(self._mvs.values(), setpoints.tolist(), strict=True):
            if not np.isnan(setpoint):
                self.dcs.blocks[name].remote_setpoint = setpoint
        self.dcs.advance(self._interval)


def _matched(
    variables: Mapping[str, Signal], group: str, offered: Sequence[Point | FlowLoop], faults: list[Fault]
) -> dict[str, str]:
    """The simulator's name for each variable."""
    names = {each.tag: each.name for each in offered} | {each.name: each.name for each in offered}
    matched = {}
    for name, variable in variables.items():
        if own := names.get(name) or names.get((variable.tag or "").rpartition(".")[0]):
            matched[name] = own
        else:
            remedy = suggestion(name, [each.name for each in offered])
            faults.append(Fault((group, name), f"the simulator has no such name or tag; {remedy}"))
    return matched


def _resting_at(plant: Plant, initial: Mapping[str, float]) -> Plant:
    moved = {
        group: tuple(replace(each, nominal=initial.get(each.name, each.nominal)) for each in getattr(plant, group))
        for group in ("loops", "measurements", "disturbances")
    }
    return replace(plant, **moved)  # type: ignore[arg-type]
