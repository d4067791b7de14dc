"""Mohseni's (2013) two reactors with recycle, as its scenarios L, C and N."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import fsolve

from supervisor.control.situation import Situation
from supervisor.models.predictor import Outlook
from tests.support.cases import blocks, design

CVS, MVS = ["T1", "CA1", "T2", "CA2"], ["Q1", "CA0", "Q2", "CA03"]
A = np.array(
    [
        [1.1357, 6.1467, 0.1852, 0.6696],
        [-0.0014, 0.7954, -0.0002, 0.1466],
        [0.0704, 0.2556, 0.9917, 1.5870],
        [-0.0001, 0.0557, -0.0005, 0.8875],
    ]
)
B = np.array([[0, 0.0778, 0, 0.0113], [0, 0.0223, 0, 0.0039], [0, 0.0022, 0, 0.0404], [0, 0.0007, 0, 0.0471]])
D = np.array(
    [
        [-0.8070, -0.2263, 0.0266, 0.0064, -0.0174, 0.0045],
        [0.0105, 0.0001, 0, 0, 0, 0],
        [-0.0263, -0.0073, 0.0009, 0.0703, -0.1912, 0.0497],
        [0.0003, 0, 0, 0, 0.0004, 0],
    ]
)
SPREADS = {"F0": 0.1, "Fr": 0.5, "T0": 1, "F1": 0.5, "F3": 0.5, "T03": 1}
START, INPUT_LIMITS = np.array([5, -1.5, -5, 1.7]), np.array([5, 4, 5, 2])
OUTPUT_LIMITS = {"T1": [-15, 5], "CA1": [-1, 1.5], "T2": [-5, 5], "CA2": [-1, 1.5]}
T1_LIMITS = {"L2": [-15, 5], "L3": [-10, 5], "L4": [-15, 3], "C": [-15, 5]}


def _reaction(temperature):
    main, side = 3e6 * math.exp(-5e4 / (8.314 * temperature)), 3e5 * math.exp(-7.53e4 / (8.314 * temperature))
    return main + 2 * side, (5e4 * main + (5.2e4 + 5.4e4) * side) / 231


def rates(x, u):
    """The nonlinear model, per hour, in deviations of the inputs."""
    (t1, c1, t2, c2), (q1, c0, q2, c03) = (x[name] for name in CVS), (u[name] for name in MVS)
    (k1, heat1), (k2, heat2) = _reaction(t1), _reaction(t2)
    return {
        "T1": 4.998 * (300 - t1) + 34.998 * (t2 - t1) + heat1 * c1 + q1 / 231,
        "CA1": 4.998 * (4 + c0 - c1) + 34.998 * (c2 - c1) - k1 * c1,
        "T2": 13.332 * (t1 - t2) + 10 * (300 - t2) + heat2 * c2 + q2 / 693,
        "CA2": 13.332 * (c1 - c2) + 10 * (2 + c03 - c2) - k2 * c2,
    }


def euler(x, u):
    return x + 0.003 * np.array(list(rates(dict(zip(CVS, x, strict=True)), dict(zip(MVS, u, strict=True))).values()))


STEADY = fsolve(lambda x: euler(x, np.zeros(4)) - x, [457.9, 1.77, 415.5, 1.75], xtol=1e-13)


def scenario(name, kind="coordinated", changes=None, **coordination):
    """A final `s` makes the output limits soft."""
    base, reach = name.removesuffix("s"), INPUT_LIMITS * (1e3 if name == "L0" else 1)
    limits = OUTPUT_LIMITS | {"T1": T1_LIMITS[base]} if base in T1_LIMITS else dict.fromkeys(CVS, (None, None))
    chance = {"probability": [0.85, 0.8]} if name == "C" else {}
    matrices = {"a": A.tolist(), "b": np.hstack([B, D]).tolist(), "c": np.eye(4).tolist(), "every": 0.005}
    data = {
        "format": 1,
        "name": name,
        "time_unit": "h",
        "interval": 0.005,
        "mode": "control",
        "mvs": {
            mv: {"limits": [-most, most], "max_move": 1e4, "move_weight": 15}
            for mv, most in zip(MVS, reach.tolist(), strict=True)
        },
        "cvs": {cv: {"setpoint": 0, "weight": 5, "limits": limits[cv], "limit_weight": 1000} | chance for cv in CVS},
        "dvs": {dv: {"spread": spread} for dv, spread in SPREADS.items()},
        "state_space": {"inputs": [*MVS, *SPREADS], "outputs": CVS} | matrices,
        "controller": {
            "kind": kind,
            "horizon": 10,
            "moves": 5,
            "blocks": blocks([([0, 1], [0, 1]), ([2, 3], [2, 3])], CVS, MVS),
            "coordination": {"hard_limits": base == name and base in T1_LIMITS} | coordination,
        },
    }
    return design(data, changes)


def nonlinear_scenario(**coordination):
    """Each block keeps the printed local model for 0.003 h."""
    a = [[1.0790, 3.7459, 0, 0], [-0.0009, 0.8716, 0, 0], [0, 0, 0.9936, 0.9716], [0, 0, -0.0003, 0.9298]]
    b = [[0, 0.0283, 0, 0], [0, 0.0140, 0, 0], [0, 0, 0, 0.0147], [0, 0, 0, 0.0289]]
    matrices = {"inputs": MVS, "outputs": CVS, "a": a, "b": b, "c": np.eye(4).tolist(), "every": 0.003}
    changes = {"interval": 0.003, "dvs": {}, "state_space": matrices}
    changes |= {f"{cv}.setpoint": value for cv, value in zip(CVS, STEADY.tolist(), strict=True)}
    return scenario("L1", changes=changes, **{"method": "pseudo_model", "function": f"{__name__}:rates"} | coordination)


def free_response(x, u):
    return np.array([x := A @ x + B @ u for _ in range(10)]).T


def propose(built, x, u, memory=None):
    """Every state is measured, so the free response needs no estimator."""
    inputs, everything = np.concatenate([u, np.zeros(built.model.dv_count)]), np.ones(4, dtype=bool)
    outlook = Outlook(x, free_response(x, u), np.zeros(4), inputs, 1)
    if built.tuning.coordination and built.tuning.coordination.model:
        outlook = replace(outlook, path=np.outer(x, np.ones(10)))
    return built.controller.propose(
        Situation(outlook, u, built.settings, everything, ~everything, everything), memory or {}
    )
