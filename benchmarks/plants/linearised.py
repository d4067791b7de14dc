"""A nonlinear plant's Jacobian, open or with its loops closed in continuous time, as the sources state it."""

from dataclasses import dataclass

import numpy as np

from simulators.ode import nominal_inputs, starting_state
from simulators.plants import catalogue, cstr, evaporator, fcc, reactors


@dataclass
class Linearised:
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    inputs: list[str]
    outputs: list[str]

    def poles(self):
        """Slowest first, and one of each complex pair."""
        return sorted((pole for pole in np.linalg.eigvals(self.a) if pole.imag >= 0), key=lambda pole: -pole.real)


def equations(plant):
    """The steady state, and a function of state and inputs that gives the slopes and the outputs."""
    if plant.name == "fcc":

        def cracker(state, inputs):
            balances = fcc.Balances(fcc.Cracker(*state), inputs)
            return balances.slopes(), balances.outputs()

        return list(fcc.STEADY), cracker
    module = {"cstr": cstr, "evaporator": evaporator, "reactors": reactors}[plant.name.partition("-")[0]]

    def simple(state, inputs):
        return module.slopes(state, inputs), dict(zip(module.STATES, state, strict=True))

    return starting_state(plant, module.STATES), simple


def differences(function, at):
    at = np.array(at, dtype=float)
    nudges = np.diag(1e-6 * np.where(at, np.abs(at), 1.0))
    return np.column_stack([np.subtract(function(at + h), function(at - h)) / (2 * h.sum()) for h in nudges])


def open_loop(name):
    plant = catalogue()[name]
    (state, function), inputs = equations(plant), nominal_inputs(plant)

    def both(z):
        slopes, outputs = function(z[: len(state)].tolist(), dict(zip(inputs, z[len(state) :].tolist(), strict=True)))
        return [*slopes, *outputs.values()]

    whole, order = differences(both, [*state, *inputs.values()]), len(state)
    model = Linearised(
        whole[:order, :order],
        whole[:order, order:],
        whole[order:, :order],
        list(inputs),
        list(function(state, inputs)[1]),
    )
    return model, whole[order:, order:]


def closed_loop(name, loops=None):
    """The inputs are the setpoints and the disturbances. No valve is clipped."""
    plant, (process, direct) = catalogue()[name], open_loop(name)
    loops, order = loops or plant.loops, len(process.a)
    others = process.inputs[len(loops) :]

    def slopes(z):
        """The states are the process's, then each loop's integral or lag, then its filter."""
        x, first, second, wanted = np.split(z, np.cumsum([order, len(loops), len(loops)]))
        u = wanted.copy()
        d_first, d_second = -first * 1e9, -second * 1e9  # a state that a loop lacks is too fast to matter
        for at, loop in enumerate(loops):
            if loop.cascade:
                filtered = loop.pi.filter_time
                u[at] = first[at] + (second[at] if filtered else loop.pi.gain * (wanted[at] - measured(loop, x, 0 * u)))
            elif loop.valve_lag:
                u[at], d_first[at] = first[at], (wanted[at] - first[at]) / loop.valve_lag
        for at, loop in enumerate(loops):
            if loop.cascade:
                action = loop.pi.gain * (wanted[at] - measured(loop, x, u))
                d_first[at] = action / loop.pi.reset_time
                if loop.pi.filter_time:
                    d_second[at] = (action - second[at]) / loop.pi.filter_time
        return [*(process.a @ x + process.b @ u), *d_first, *d_second]

    def measured(loop, x, u):
        row = process.outputs.index(loop.cascade.measures)
        return process.c[row] @ x + direct[row] @ u

    size = order + 2 * len(loops)
    whole = np.column_stack([slopes(unit) for unit in np.eye(size + len(process.inputs))])
    kept = np.flatnonzero(np.diag(whole) > -1e9)
    c = np.pad(process.c, [(0, 0), (0, len(kept) - order)])
    names = [loop.name for loop in loops] + others
    return Linearised(whole[np.ix_(kept, kept)], whole[kept, size:], c, names, process.outputs)
