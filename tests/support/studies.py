"""Plants and short cuts for the tests of `apc design`."""

import numpy as np

from supervisor.design.bench import Bench
from supervisor.design.effort import Effort
from supervisor.design.uncertainty import Uncertainty
from tests.support.cases import SHELL_CVS, SHELL_MVS, blocks, design, lags, plain

SHELL_GAIN_ERROR = {
    cv: dict(zip(SHELL_MVS, row, strict=True))
    for cv, row in zip(SHELL_CVS, [[2.11, 0.39, 0.59], [3.29, 0.57, 0.89], [3.11, 0.73, 1.33]], strict=True)
}


def bench_of(built):
    return Bench(built, Uncertainty.of(built), Effort.of(built))


def wood_berry():
    model = lags([[12.8, -18.9], [6.6, -19.4]], [[16.7, 21], [10.9, 14.4]], [[1, 3], [7, 3]])
    model["y1"]["d"] = {"gain": 3.8, "lag": 14.9, "dead_time": 8.1}
    model["y2"]["d"] = {"gain": 4.9, "lag": 13.2, "dead_time": 3.4}
    return design(plain(model))


def lu(interval):
    def response(gain, den, dead_time=0):
        return {"num": [gain], "den": den, "dead_time": dead_time}

    model = {
        "y1": [response(2, [16, 8, 1]), response(1, [3, 1]), response(0.2, [10, 1])],
        "y2": [response(1, [15, 1]), response(3, [10, 1])],
        "y3": [
            response(2, [75, 20, 1], 61),
            response(-1, [180, 27, 1], 121),
            response(4, [14, 1], 5),
            response(2, [22, 1], 3),
        ],
        "y4": [
            response(-0.4, [100, 25, 1], 57),
            response(2, [240, 32, 1], 117),
            response(-1, [25, 1], 2),
            response(5, [27, 1]),
        ],
    }
    model = {cv: {f"u{at}": each for at, each in enumerate(row, 1)} for cv, row in model.items()}
    halves = blocks([([0, 1], [0, 1]), ([2, 3], [2, 3])], list(model), ["u1", "u2", "u3", "u4"])
    data = plain(model, interval, 30, kind="block", horizon=100, moves=20, blocks=halves)
    return design(data, {"y1.weight": 100, "y3.weight": 100})


def sparse_plant(mvs, cvs, **controller):
    """Seeded. Each CV has one strong MV and a few weak ones; three quarters as many as there are MVs have setpoints."""
    random, shape = np.random.default_rng(1), (cvs, mvs)
    gains = 0.4 * random.normal(size=shape) * (random.random(shape) < 0.15)
    gains[np.arange(cvs), np.arange(cvs) % mvs] = 2
    model = lags(gains.round(3), random.uniform(4, 25, shape).round(1), random.uniform(0, 6, shape).round(1))
    data = plain(
        {cv: {mv: each for mv, each in row.items() if each["gain"]} for cv, row in model.items()}, **controller
    )
    data["cvs"] = {cv: {"setpoint": 0} if at < 0.75 * mvs else {"limits": [-1, 1]} for at, cv in enumerate(model)}
    return data
