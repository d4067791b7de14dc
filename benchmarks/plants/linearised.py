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
    d: np.ndarray
    inputs: list[str]
    outputs: list[str]

    @classmethod
    def split(cls, whole, order, inputs, outputs):
        return cls(
            whole[:order, :order], whole[:order, order:], whole[order:, :order], whole[order:, order:], inputs, outputs
        )

    def poles(self):
        """From right to left. A complex pair is its real and then its imaginary part."""
        poles = sorted((pole for pole in np.linalg.eigvals(self.a) if pole.imag >= 0), key=lambda pole: -pole.real)
        return [part for pole in poles for part in ([pole.real, pole.imag] if pole.imag else [pole.real])]

    def gains(self, output, inputs=None, ramp=False):
        """At a frequency just above zero, since some states are conserved. With `ramp`, the final slopes."""
        s = 1e-8
        whole = (self.c @ np.linalg.solve(s * np.eye(len(self.a)) - self.a, self.b) + self.d) * (s if ramp else 1)
        return whole[self.outputs.index(output), [self.inputs.index(name) for name in inputs or self.inputs]]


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
    """The inputs are the valves' flows and the disturbances."""
    plant = catalogue()[name]
    (state, function), inputs = equations(plant), nominal_inputs(plant)

    def both(z):
        slopes, outputs = function(z[: len(state)].tolist(), dict(zip(inputs, z[len(state) :].tolist(), strict=True)))
        return [*slopes, *outputs.values()]

    whole = differences(both, [*state, *inputs.values()])
    return Linearised.split(whole, len(state), list(inputs), list(function(state, inputs)[1]))


def closed_loop(name, loops=None):
    """The inputs are the setpoints and the disturbances. No valve is clipped."""
    process, loops = open_loop(name), loops or catalogue()[name].loops
    order = len(process.a)
    own = [(at, "flow") for at, loop in enumerate(loops) if loop.cascade or loop.valve_lag]
    own += [(at, "filter") for at, loop in enumerate(loops) if loop.cascade and loop.pi.filter_time]

    def both(z):
        """After the process's states come each loop's lagging flow or integral, and then the filters."""
        x, wanted = z[:order], z[order + len(own) :]
        states, slopes, u = dict(zip(own, z[order:], strict=False)), {}, wanted.copy()
        for at, loop in enumerate(loops):
            u[at] = states.get((at, "flow"), wanted[at]) + states.get((at, "filter"), 0)
            if loop.cascade:
                row = process.outputs.index(loop.cascade.measures)
                action = loop.pi.gain * (wanted[at] - process.c[row] @ x - process.d[row, at] * u[at])
                slopes[at, "flow"] = action / loop.pi.reset_time
                if loop.pi.filter_time:
                    slopes[at, "filter"] = (action - states[at, "filter"]) / loop.pi.filter_time
                else:
                    u[at] += action
            elif loop.valve_lag:
                slopes[at, "flow"] = (wanted[at] - u[at]) / loop.valve_lag
        return [*(process.a @ x + process.b @ u), *(slopes[key] for key in own), *(process.c @ x + process.d @ u)]

    inputs = [loop.name for loop in loops] + process.inputs[len(loops) :]
    whole = np.column_stack([both(unit) for unit in np.eye(order + len(own) + len(inputs))])
    return Linearised.split(whole, order + len(own), inputs, process.outputs)
