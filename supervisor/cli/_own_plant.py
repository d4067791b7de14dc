"""An application's model as a plant of the simulator, which samples and runs it with its own code."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simulators.linear import Curve, Equations, Recursion, Response, factors, ratio
from simulators.plant import Loop, Plant, Point, flow_loop
from simulators.warped import LOGARITHM, WarpedProcess, broken_line
from supervisor.application import responses as written
from supervisor.application.application import Application
from supervisor.application.handshake import WAIVED
from supervisor.application.scenario import Faults, Scenario
from supervisor.application.state_space import StateSpaceModel
from supervisor.application.variables import Entry, Manipulated

_STEPS_PER_CYCLE = 4
_SCANS_PER_CYCLE = 200  # the model already holds the loops' own response, so these must add next to nothing
_WATCHDOG_CYCLES = 6
_TRACE = 1e-5  # a hundred times what a Float can resolve


def own_plant(application: Application, scenario: Scenario) -> Plant:
    """With the scenario's differing pairs, at rest at its initial values."""
    initial, matrices, interval = scenario.initial, application.state_space, application.interval
    steps = _STEPS_PER_CYCLE
    if matrices and matrices.every:
        steps = max(count for count in range(1, 11) if not round(interval / matrices.every) % count)
    scans = _SCANS_PER_CYCLE // steps
    responses = [
        _response(cv, name, response)
        for cv in application.cvs
        for name, response in (application.model.get(cv, {}) | scenario.plant.model.get(cv, {})).items()
    ]
    responses += _columns(matrices) if matrices else []
    warps = {
        name: broken_line(variable.transform) if isinstance(variable.transform, list) else LOGARITHM
        for name, variable in (application.mvs | application.cvs | application.dvs).items()
        if variable.transform
    }
    disturbances = [*application.dvs, *scenario.unmeasured_inputs(application)]
    lag = interval / steps / scans
    return Plant(
        name=application.name,
        title=f"The model of {application.name}",
        time_unit=application.time_unit,
        step=interval / steps,
        scans_per_step=scans,
        watchdog=_WATCHDOG_CYCLES * interval,
        loops=tuple(_loop(name, mv, initial.get(name, 0.0), lag) for name, mv in application.mvs.items()),
        measurements=tuple(Point(name, name, initial.get(name, 0.0)) for name in application.cvs),
        disturbances=tuple(Point(name, name, initial.get(name, 0.0)) for name in disturbances),
        process=lambda plant: WarpedProcess(plant, responses, warps),
        unstable=matrices is not None and _unstable(matrices) and _has_heartbeat(application),
    )


def as_served(application: Application, scenario: Scenario) -> Scenario:
    """Fills in what a scenario leaves out, so that the service finds a believable plant.

    Each variable starts at its setpoint or resting value; or else between its limits, or in the middle of its range.
    One that is checked for being frozen gets a trace of noise, as a real one has.
    """
    signals = application.cvs | application.dvs
    initial = {name: _plausible(dict(variable)) for name, variable in (application.mvs | signals).items()}
    initial |= scenario.initial
    faults = dict(scenario.faults)
    for name, signal in signals.items():
        if signal.frozen_after and (given := faults.get(name, Faults())).noise is None:
            faults[name] = given.model_copy(update={"noise": _TRACE * (abs(initial[name]) or signal.scale)})
    return scenario.model_copy(update={"initial": initial, "faults": faults})


def _plausible(settings: Mapping[str, Any]) -> float:
    if (wanted := settings.get("setpoint", settings.get("resting_value"))) is not None:
        return sum(wanted.within) / 2 if isinstance(wanted, Entry) else float(wanted)
    limits, valid = _widest(settings.get("limits", (None, None))), settings["range"] or (None, None)
    low, high = (valid[side] if limit is None else limit for side, limit in enumerate(limits))
    if low is not None and high is not None:
        return float(low + high) / 2
    return float(low + settings["scale"] if low is not None else high - settings["scale"] if high is not None else 0)


def _widest(limits: tuple[Any, Any]) -> list[Any]:
    return [limit.within[side] if isinstance(limit, Entry) else limit for side, limit in enumerate(limits)]


def _loop(name: str, mv: Manipulated, initial: float, lag: float) -> Loop:
    """The valve spans the MV's `range`; or else its limits, and half as much again on each side."""
    low, high = _widest(mv.limits)
    low, high = min(low, initial), max(high, initial)
    margin = (high - low) / 2 or mv.max_move
    shut, wide_open = mv.range or (low - margin, high + margin)
    return flow_loop(name, name, initial, (min(shut, initial), max(wide_open, initial)), lag)


def _response(cv: str, name: str, response: written.Response) -> Response:
    if table := response.steps:
        values = response.multiplier * np.array([0.0, *table.values])
        slope = (values[-1] - values[-2]) / table.every * response.integrating
        return Curve([cv], name, response.dead_time + table.every * np.arange(len(values)), values, slope)
    if response.gain is None:
        top, bottom = np.array(response.num), response.den or []
    else:
        top, bottom = response.gain * np.array(factors(response.lead)), factors(response.lag)
    if response.damping:
        bottom = [response.lag[0] ** 2, 2 * response.damping * response.lag[0], 1.0]
    top, bottom = np.trim_zeros(response.multiplier * top, "f"), np.trim_zeros(bottom, "f")
    return ratio(cv, name, list(top), [*bottom, *[0.0] * response.integrating], response.dead_time)


def _columns(model: StateSpaceModel) -> Iterator[Response]:
    a, b, c = np.array(model.a), np.array(model.b), np.array(model.c)
    d = np.array(model.d) if model.d else np.zeros((len(c), len(model.inputs)))
    for column, name in enumerate(model.inputs):
        parts = model.outputs, name, a, b[:, column], c, d[:, column], model.dead_time
        yield Recursion(*parts, model.every) if model.every else Equations(*parts)


def _unstable(model: StateSpaceModel) -> bool:
    poles = np.linalg.eigvals(model.a)
    return bool((np.abs(poles) - 1 if model.every else poles.real / (np.abs(poles).max() or 1)).max() > 1e-9)


def _has_heartbeat(application: Application) -> bool:
    """Without one, the plant cannot tell that a controller has it."""
    return application.opcua is None or application.opcua.heartbeat not in (None, WAIVED)
