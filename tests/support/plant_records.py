"""Records of made-up plants. They are simulated by scipy on a finer grid, with none of the identifier's code."""

from functools import reduce

import numpy as np
from scipy.signal import cont2discrete, lfilter

from supervisor.maintenance.data.series import Series

FINER = 10  # so a dead time is exact in tenths of a sample


def respond(entry, signal, interval=1.0):
    """From rest, to a signal that is held between samples. `entry` is written as in an application file."""
    if "steps" in entry:
        table = entry["steps"]
        times = table["every"] * np.arange(len(table["values"]) + 1)
        step = np.interp(interval * np.arange(len(signal)), times, [0, *table["values"]])
        return np.convolve(np.diff(signal, prepend=0), step)[: len(signal)]

    def product(times):
        return reduce(np.polymul, ([time / interval, 1] for time in np.atleast_1d(times)), [1.0])

    denominator = product(entry.get("lag", []))
    if "damping" in entry:
        lag = entry["lag"] / interval
        denominator = [lag**2, 2 * entry["damping"] * lag, 1]
    if entry.get("integrating"):
        denominator = np.polymul(denominator, [1 / interval, 0])
    b, a, _ = cont2discrete((product(entry.get("lead", [])), denominator), 1 / FINER)
    fine = np.concatenate([np.zeros(round(entry.get("dead_time", 0) / interval * FINER)), np.repeat(signal, FINER)])
    return entry["gain"] * lfilter(b[0], a, fine)[::FINER][: len(signal)]


def binary(random, count, hold):
    """±1, switching after `hold` samples on average."""
    return np.where(np.cumsum(random.random(count) < 1 / hold) % 2, 1.0, -1.0)


def outputs_of(model, inputs):
    count = len(next(iter(inputs.values())))
    return {
        name: sum((respond(entry, inputs[source]) for source, entry in row.items()), np.zeros(count))
        for name, row in model.items()
    }


def series_of(**signals):
    return Series(signals, 1.0, "min")


def closed_loop(random, entry, count, gain, reset, excitation, disturbance):
    """A PI controller whose setpoint is stepped by ± `excitation`. Returns its output and its measurement."""
    pulse = respond(entry, np.eye(count)[0])
    setpoint, u, y, integral = excitation * binary(random, count, 40), np.zeros(count), np.zeros(count), 0.0
    for now in range(count):
        y[now] = pulse[: now + 1] @ u[now::-1] + disturbance[now]
        integral += (setpoint[now] - y[now]) / reset
        u[now] = gain * (setpoint[now] - y[now] + integral)
    return u, y


def coupled(random, count, share, wander=0.02):
    """Three outputs of inputs a and b, each pair with a lag of its own and a `share` of two slow modes that all have.

    Input c does nothing. Returns each pair's parts, the inputs and the noisy outputs.
    """
    modes = [{"lag": random.uniform(10, 25), "damping": random.uniform(0.15, 0.4)}, {"lag": random.uniform(30, 60)}]
    drives, inputs = random.normal(size=(2, 2)), {name: binary(random, count, 12) for name in "abc"}
    parts, outputs = {}, {}
    for name in "xyz":
        noise = 0.05 * random.standard_normal(count) + lfilter([wander], [1, -0.99], random.standard_normal(count))
        parts[name] = {
            source: [{"gain": random.choice([-1, 1]) * random.uniform(0.5, 1), "lag": random.uniform(2, 6)}]
            + [mode | {"gain": gain} for mode, gain in zip(modes, gains, strict=True)]
            for source, gains in zip("ab", share * random.normal(size=2) * drives, strict=True)
        }
        outputs[name] = noise + sum(respond(each, inputs[source]) for source in "ab" for each in parts[name][source])
    return parts, inputs, outputs
