"""The benchmark's plants, and their closed loops."""

import time
from dataclasses import dataclass

import numpy as np

from supervisor.application.application import parse_application
from supervisor.arrays import Floats
from supervisor.control.situation import Situation
from supervisor.design.design import Design
from supervisor.runtime import cycle
from supervisor.runtime.readings import Readings

CYCLES = 120
HEATER_GAINS = np.array([[1, 0.7, 0.3, 0.2], [0.6, 1, 0.4, 0.35], [0.35, 0.4, 1, 0.6], [0.2, 0.3, 0.7, 1]])
HEATER_LAGS = 5 - np.eye(4)
_HEAD = {"format": 1, "name": "benchmark", "time_unit": "min", "mode": "control"}


def heater() -> dict:
    """Rosenbrock's fired heater, with setpoints that saturate two valves."""
    return _HEAD | {
        "interval": 0.5,
        "mvs": {f"u{j}": {"limits": [-0.6, 0.6], "max_move": 2, "move_weight": 1} for j in range(4)},
        "cvs": {f"y{i}": {"setpoint": setpoint, "weight": 1} for i, setpoint in enumerate([1, 0.5, 1, 0.8])},
        "model": {
            f"y{i}": {f"u{j}": {"gain": HEATER_GAINS[i, j], "lag": HEATER_LAGS[i, j]} for j in range(4)}
            for i in range(4)
        },
        "controller": {"horizon": 30, "moves": 30},
    }


def banded(mvs: int, kind: str = "central", cv_limit: float = 1.0) -> dict:
    """Twice as many CVs as MVs. Each responds to the five MVs nearest to it; every other one has a setpoint."""
    random = np.random.default_rng(mvs)
    data = _HEAD | {"interval": 1, "mvs": {}, "cvs": {}, "model": {}}
    for j in range(mvs):
        cost = {"cost": random.normal() * (kind == "square")}
        data["mvs"][f"u{j}"] = {"limits": [-0.6, 0.6], "max_move": 0.1, "move_weight": 10} | cost
    for i in range(2 * mvs):
        setpoint = {} if i % 2 else {"setpoint": random.uniform(-0.9, 0.9), "weight": 1}
        data["cvs"][f"y{i}"] = {"limits": [-cv_limit, cv_limit], "limit_weight": 100} | setpoint
        data["model"][f"y{i}"] = {
            f"u{j}": {
                "gain": random.uniform(1, 2) if j == i // 2 else 0.3 * random.normal(),
                "lag": random.uniform(5, 25),
                "dead_time": random.uniform(0, 8),
            }
            for j in range(max(i // 2 - 2, 0), min(i // 2 + 3, mvs))
        }
    data["controller"] = {"kind": kind, "horizon": 120, "moves": 10, "limit_checks": 10}
    if kind not in ("central", "square"):
        data["controller"]["blocks"] = {
            f"unit {first // 5}": {
                "mvs": [f"u{j}" for j in range(first, first + 5)],
                "cvs": [f"y{i}" for i in range(2 * first, 2 * first + 10)],
            }
            for first in range(0, mvs, 5)
        }
    return data


def design_of(data: dict) -> Design:
    return Design.of(parse_application(data))


@dataclass
class Step:
    """One cycle. `situation` is the problem that the peers are given."""

    milliseconds: float
    state: cycle.CycleState
    readings: Readings
    situation: Situation
    moves: Floats
    solver: str
    cv_limit_binds: bool
    mv_limit_binds: bool


def closed_loop(design: Design, cycles: int = CYCLES, upsets: bool = True) -> list[Step]:
    """From rest, so the first cycle is a step of every setpoint. Every 20th brings unmeasured steps on a tenth of
    the CVs, and every reading is noisy."""
    model, random, steps = design.model, np.random.default_rng(0), []
    plant, mvs, state = np.zeros(model.order), np.zeros(model.mv_count), cycle.start(design)
    for number in range(cycles):
        count = model.cv_count
        if upsets and number % 20 == 10:
            plant[:count] += 0.3 * random.normal(size=count) * (random.random(count) < 0.1)
        readings = Readings.healthy(plant[:count] + upsets * random.normal(0, 0.002, count), mvs, np.zeros(0))
        began = time.thread_time()
        following, decision = cycle.step(design, state, readings)
        elapsed = 1e3 * (time.thread_time() - began)
        proposal, moves = decision.proposal, decision.setpoints - mvs
        checked = proposal.prediction[:, design.tuning.limit_cycles - 1]
        positions = mvs[:, np.newaxis] + proposal.plan.moves.cumsum(axis=1)
        binds = (np.abs(checked) > design.settings.cv_limits[:, 1:]).any(), (np.abs(positions) > 0.6 - 1e-9).any()
        steps.append(Step(elapsed, state, readings, decision.situation, moves, proposal.plan.solver, *map(bool, binds)))
        plant, mvs, state = model.transition @ plant + model.drive @ moves, decision.setpoints, following
    return steps
