"""Connects an application and a scenario to a simulator, without OPC UA."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from connectors.quality import Quality
from simulators.dcs import Dcs
from simulators.pid import REMOTE
from simulators.plant import SECONDS, Loop, Plant, Point
from simulators.plants import catalogue
from supervisor.application.application import Application
from supervisor.application.handshake import Participant, Signal
from supervisor.application.references import unknown
from supervisor.application.scenario import Event, Faults, Scenario, plant_faults, setting_faults
from supervisor.arrays import Floats, Ints
from supervisor.cli._own_plant import own_plant
from supervisor.errors import Fault, InputError, suggestion
from supervisor.runtime.readings import Readings
from supervisor.runtime.simulation import check_on_own_model, virtual_plant
from supervisor.runtime.virtual_plant import OfflinePlant

_MOST_STEPS = 50_000_000
_POWERS_OF_TIME = {"dead_time": 1, "sample_time": 1, "wander_time": 1, "drift": -1}
_OPERATOR_ACTIONS = {"mode", "output", "setpoint"}


def offline_plant(application: Application, scenario: Scenario) -> OfflinePlant:
    return SimulatedPlant(application, scenario) if scenario.needs_dcs else virtual_plant(application, scenario)


class SimulatedPlant:
    """The simulator that a scenario names, or else the application's own model, under a DCS.

    Without an application, names and times are the simulator's own.
    """

    def __init__(self, application: Application | None, scenario: Scenario) -> None:
        plant = _chosen_plant(application, scenario)
        given = scenario.plant.parameters
        faults = scenario.locate(unknown(("plant", "parameters"), given, plant.parameters, "one of its parameters"))
        self._application = application
        self._mvs = _matched(application.mvs if application else {}, "mvs", plant.loops, faults)
        self._cvs = _matched(application.cvs if application else {}, "cvs", plant.measurements, faults)
        self._dvs = _matched(application.dvs if application else {}, "dvs", plant.disturbances, faults)
        if faults:
            raise InputError(application.locate(faults) if application else faults)
        self.own_names = {name: name for name in [*(each.name for each in plant.variables), *plant.parameters]}
        self.own_names |= self._mvs | self._cvs | self._dvs
        self.disturbances = self._known_as([*(point.name for point in plant.disturbances), *plant.parameters])
        loops, measurements = ([each.name for each in group] for group in (plant.loops, plant.measurements))
        faults += plant_faults(scenario, self._known_as(loops), self._known_as(measurements), self.disturbances)
        faults += setting_faults(scenario, application, self.disturbances) if application else []
        initial = {self.own_names.get(name, name): value for name, value in scenario.initial.items()}
        parameters = {**plant.parameters, **scenario.plant.parameters}
        parameters |= {name: value for name, value in initial.items() if name in parameters}
        try:
            self.dcs = Dcs(replace(plant.starting_at(initial), parameters=parameters), scenario.seed)
            faults += self._misfits(scenario)
        except (ArithmeticError, ValueError):
            faults.append(Fault(("initial",), "the plant's equations have no solution there"))
        self._time_scale = SECONDS[application.time_unit if application else plant.time_unit] / SECONDS[plant.time_unit]
        self.step = plant.step / self._time_scale  # in the scenario's time unit
        if application and scenario.duration + application.interval > _MOST_STEPS * self.step:
            faults.append(Fault(("duration",), f"with one interval, is over {_MOST_STEPS:,} steps of this plant"))
        if faults:
            raise InputError(scenario.locate(faults))

    def _known_as(self, own: Sequence[str]) -> list[str]:
        """A scenario may use the application's names, or the simulator's."""
        return [name for name in self.own_names if self.own_names[name] in own]

    def _own(self, name: str) -> str:
        """Of a variable, or of a pair."""
        output, slash, input = name.partition("/")
        return self.own_names.get(name) or self.own_names.get(output, output) + slash + self.own_names.get(input, input)

    def _misfits(self, scenario: Scenario) -> Iterator[Fault]:
        dcs = self.dcs
        for name, value in scenario.initial.items():
            own = self._own(name)
            if own in dcs.offsets and not math.isclose(dcs.measurement(own), value, abs_tol=1e-12):
                yield Fault(("initial", name), "follows from the plant's states, so it cannot be chosen; remove it")
            elif own in dcs.blocks and not 0 <= dcs.blocks[own].output <= 100:
                low, high = dcs.blocks[own].loop.span
                yield Fault(("initial", name), f"is outside its valve's span, {low:g} to {high:g}")
        for key, name, faults in scenario.all_faults():
            if (own := self._own(name)) not in dcs.faults:
                yield Fault(key, f"{name!r} is not a variable or a pair; {suggestion(name, dcs.faults)}")
                continue
            possible = [*dcs.faults[own], *sorted(_OPERATOR_ACTIONS if own in dcs.blocks else [])]
            for fault in faults.model_dump(exclude_none=True).keys() - possible:
                yield Fault((*key, fault), f"{name} cannot have this fault; it can have {', '.join(possible)}")

    @property
    def trouble(self) -> str:
        return self.dcs.trouble

    def disturbance(self, name: str) -> float:
        return self.dcs.conditions[self.own_names[name]]

    def disturb(self, name: str, value: float) -> None:
        self.dcs.conditions[self.own_names[name]] = value

    def upset(self, event: Event) -> None:
        for cv, step in event.offset.items():
            self.dcs.offsets[self.own_names[cv]] += step
        if event.permit is not None:
            self.dcs.set_permit(event.permit)
        for name, faults in event.faults.items():
            self._break(self._own(name), faults)

    def _break(self, name: str, faults: Faults) -> None:
        for fault, value in faults.model_dump(exclude_none=True, exclude=_OPERATOR_ACTIONS).items():
            power = _POWERS_OF_TIME.get(fault)
            self.dcs.set_fault(name, fault, value * self._time_scale**power if power else value)
        if faults.mode:
            block = self.dcs.blocks[name]
            block.set_mode(faults.mode)
            block.output = block.output if faults.output is None else faults.output
            block.setpoint = block.setpoint if faults.setpoint is None else faults.setpoint
            block.track()

    def read(self) -> Readings:
        dcs, application = self.dcs, self._application
        blocks = [dcs.blocks[name] for name in self._mvs.values()]
        groups = self._cvs, self._dvs, self._mvs
        cvs, dvs, pvs = (np.array([dcs.measurement(name) for name in group.values()]) for group in groups)
        return Readings(
            cv_value=cvs,
            cv_quality=_quality(cvs),
            dv_value=dvs,
            dv_quality=_quality(dvs),
            mv_readback=np.array([block.setpoint for block in blocks], dtype=float),
            mv_quality=np.full(len(blocks), Quality.GOOD),
            mv_pv=pvs,
            mv_remote=np.array([block.mode == REMOTE for block in blocks]),
            mv_wound_high=np.array([block.wound_high for block in blocks]),
            mv_wound_low=np.array([block.wound_low for block in blocks]),
            entries=np.zeros(0),
            permit=dcs.permit,
            cv_sample_count=self._sample_counts(application.cvs if application else {}),
            dv_sample_count=self._sample_counts(application.dvs if application else {}),
            mv_op=np.array([block.output for block in blocks]),
            mv_valve=np.array([block.valve.position for block in blocks]),
        )

    def true_cvs(self) -> Floats:
        return np.array([self.dcs.truth(name) for name in self._cvs.values()])

    def _sample_counts(self, signals: Mapping[str, Signal]) -> Floats:
        count = self.dcs.sample_count
        return np.array([count(self.own_names[name]) if it.sample_count else np.nan for name, it in signals.items()])

    def advance(self, setpoints: Floats) -> None:
        for name, setpoint in zip(self._mvs.values(), setpoints.tolist(), strict=True):
            if not math.isnan(setpoint):
                self.dcs.blocks[name].remote_setpoint = setpoint
        interval = self._application.interval * self._time_scale if self._application else self.dcs.plant.step
        # Offline the controller is always there, however long its interval is beside the watchdog's time.
        pieces = math.ceil(interval / self.dcs.plant.watchdog)
        for _ in range(pieces):
            self.dcs.beat(self.dcs.heartbeat + 1)
            self.dcs.advance(interval / pieces)


def _quality(values: Floats) -> Ints:
    return np.where(np.isnan(values), Quality.BAD, Quality.GOOD)


def _chosen_plant(application: Application | None, scenario: Scenario) -> Plant:
    if application and not scenario.plant.simulator:
        check_on_own_model(scenario, application)
        return own_plant(application, scenario)
    name, plants = str(scenario.plant.simulator), catalogue()
    if faults := list(unknown(("plant",), [name], plants, "a simulator")):
        raise InputError(scenario.locate(faults))
    return plants[name]


def _matched(
    variables: Mapping[str, Participant], group: str, offered: Sequence[Point | Loop], faults: list[Fault]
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
