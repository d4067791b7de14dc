"""The published case studies as applications, and a short way to run them."""

from pathlib import Path

import numpy as np
import yaml

from supervisor.application.application import parse_application
from supervisor.application.scenario import Scenario
from supervisor.cli._simulated import offline_plant
from supervisor.design.design import Design
from supervisor.runtime.simulation import run_offline

ROOT = Path(__file__).parents[2]
CONFIG = ROOT / "config"
WIDE = 1e4

SHELL_MVS = ["top_draw", "side_draw", "bottoms_duty"]
SHELL_CVS = ["top_end_point", "side_end_point", "bottoms_temperature"]
# Olvera's structures, as (CVs, MVs) for each block.
SHELL_STRUCTURES = {
    "S.1": [([0], [0]), ([1], [1]), ([2], [2])],
    "S.2": [([0, 1], [0, 1]), ([2], [2])],
    "S.3": [([0], [0]), ([1, 2], [1, 2])],
    "S.4": [([1], [1]), ([0, 2], [0, 2])],
    "S.6": [([0, 1], [1, 2]), ([2], [0])],
}
HEATER_GAINS = [[1, 0.7, 0.3, 0.2], [0.6, 1, 0.4, 0.35], [0.35, 0.4, 1, 0.6], [0.2, 0.3, 0.7, 1]]


def example(name, **changes):
    """A bundled application's data."""
    return yaml.safe_load((CONFIG / f"{name}.yaml").read_text(encoding="utf-8")) | changes


def design(data, changes=None):
    return Design.of(parse_application(data).revised(changes or {}))


def run(built, duration, **scenario):
    scenario = Scenario.model_validate({"format": 1, "duration": duration} | scenario)
    return run_offline(built, scenario, offline_plant(built.application, scenario))


def final(result, *names):
    return [result[name][-1] for name in names]


def blocks(structure, cvs, mvs):
    return {
        f"block {number}": {"cvs": [cvs[at] for at in rows], "mvs": [mvs[at] for at in columns]}
        for number, (rows, columns) in enumerate(structure)
    }


def plain(model, interval=1, move_weight=1, **controller):
    """An application around a model: every CV at setpoint 0 with weight 1, and limits that never bind."""
    inputs = sorted({name for row in model.values() for name in row})
    mv = {"limits": [-WIDE, WIDE], "max_move": WIDE, "move_weight": move_weight}
    return {
        "format": 1,
        "name": "test",
        "time_unit": "min",
        "interval": interval,
        "mode": "control",
        "mvs": {name: dict(mv) for name in inputs if not name.startswith("d")},
        "dvs": {name: {} for name in inputs if name.startswith("d")},
        "cvs": {name: {"setpoint": 0, "weight": 1} for name in model},
        "model": model,
        "controller": controller,
    }


def lags(gains, lag=5.0, dead_time=0.0):
    """The model y1, y2, … of u1, u2, …"""
    gains, lag, dead_time = np.broadcast_arrays(np.array(gains, dtype=float), lag, dead_time)
    return {
        f"y{i + 1}": {
            f"u{j + 1}": {"gain": float(gain), "lag": float(lag[i, j]), "dead_time": float(dead_time[i, j])}
            for j, gain in enumerate(row)
        }
        for i, row in enumerate(gains)
    }


def marlin(kind="block", negative=False, changes=None):
    data = example("marlin-block")
    structure = [([0], [1]), ([1], [0])] if negative else [([0], [0]), ([1], [1])]
    data["controller"] |= {"kind": kind, "blocks": blocks(structure, ["top", "bottom"], ["reflux", "boilup"])}
    for mv in data["mvs"].values():
        mv |= {"limits": [0, 100], "max_move": 100}
    return design(data, changes)


MARLIN_AT_REST = {"reflux": 8.53, "boilup": 13.53, "top": 0.98, "bottom": 0.02}


def shell(structure="S.2", kind="block", changes=None):
    data = example("shell-block")
    data["controller"] |= {"kind": kind, "blocks": blocks(SHELL_STRUCTURES[structure], SHELL_CVS, SHELL_MVS)}
    return design(data, changes)


def ogunnaike(kind="block"):
    model = {
        "T21": {"u1": {"gain": 32.63, "lag": [99.6, 0.35]}, "u2": {"gain": -33.89, "lag": [98.02, 0.42]}},
        "T7": {"u1": {"gain": 34.84, "lag": [110.5, 0.03]}, "u2": {"gain": -18.85, "lag": [75.43, 0.3]}},
    }
    pairs = blocks([([0], [0]), ([1], [1])], list(model), ["u1", "u2"])
    return design(plain(model, 10, 4, kind=kind, horizon=125, moves=25, blocks=pairs))


def heater(groups):
    model = {cv: row | {"d": {"gain": 1, "lag": 4}} for cv, row in lags(HEATER_GAINS, 5 - np.eye(4)).items()}
    structure = blocks([(group, group) for group in groups], list(model), ["u1", "u2", "u3", "u4"])
    data = plain(model, 0.5, kind="block", horizon=60, moves=10, blocks=structure)
    return design(data, {f"u{n}.move_weight": weight for n, weight in enumerate([0.733, 1.13, 1.274, 1.7], 1)})
