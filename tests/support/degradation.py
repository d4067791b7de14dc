"""Plants that degrade in known ways, for scoring the diagnosis.

A case draws a run from a seed: its noise, the size and time of its steps, and the size of its fault. Its reference is
another draw without the fault. The diagnosis sees only the journal's columns.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from supervisor.application.application import load_application
from supervisor.application.scenario import Scenario
from supervisor.cli._simulated import offline_plant
from supervisor.design.design import Design
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.period import period_of_run
from supervisor.maintenance.diagnosis.study import Study
from supervisor.runtime.simulation import run_offline

CONFIG = Path(__file__).parents[2] / "config"


@dataclass(frozen=True)
class Setup:
    """A healthy plant. `steps` are changes of setpoints and DVs, each made at about its time and about its size."""

    example: str
    simulator: str
    duration: float
    noise: dict[str, float]
    steps: list[tuple[float, str, float, float]]  # time, name, from, by
    settings: dict
    wander: dict[str, float]

    def scenario(self, random):
        events = [
            {"at": at * random.uniform(0.7, 1.3), "set": {name: start + by * random.uniform(0.6, 1.4)}}
            for at, name, start, by in self.steps
        ]
        faults = {name: {"noise": noise} for name, noise in self.noise.items()}
        for name, wander in self.wander.items():
            faults[name] = faults.get(name, {}) | {"wander": wander}
        seed = random.randrange(10**9)
        return {
            "format": 1,
            "plant": self.simulator,
            "duration": self.duration,
            "seed": seed,
            "events": events,
            "faults": faults,
        }

    def period(self, seed, fault=None):
        """`fault(random)` gives changed settings, and events to add."""
        random = Random(f"{self.example} {seed}")
        scenario = self.scenario(random)
        settings, events = fault(random) if fault else ({}, [])
        scenario = Scenario.model_validate(scenario | {"events": scenario["events"] + events})
        design = Design.of(load_application(CONFIG / f"{self.example}.yaml").revised(self.settings | settings))
        return period_of_run(run_offline(design, scenario, offline_plant(design.application, scenario)))


@dataclass(frozen=True)
class Case:
    setup: Setup
    cause: str
    subject: str  # must be among what the finding names
    fault: Callable

    def comparison(self, seed):
        return Comparison(Study(self.setup.period(seed, self.fault)), Study(self.setup.period(f"reference {seed}")))


def failing(name, at, **ranges):
    """A fault of the plant from about that time on. A pair of numbers is the range of its size."""

    def fault(random):
        sizes = {key: random.uniform(*each) if isinstance(each, tuple) else each for key, each in ranges.items()}
        return {}, [{"at": at * random.uniform(0.7, 1.3), "faults": {name: sizes}}]

    return fault


SHELL = Setup(
    "shell-block",
    "shell",
    1800,
    dict.fromkeys(["top_end_point", "side_end_point", "bottoms_temperature"], 0.004)
    | dict.fromkeys(["top_draw", "side_draw", "bottoms_duty"], 0.001),
    [
        (100, "top_end_point.setpoint", 0, 0.15),
        (450, "side_end_point.setpoint", 0, -0.15),
        (800, "bottoms_temperature.setpoint", 0, 0.15),
        (1000, "upper_duty", 0, 0.2),
    ],
    {},
    {"top_end_point": 0.002, "side_end_point": 0.002},
)
MARLIN = Setup(
    "marlin-block",
    "marlin",
    700,
    {"top": 1e-4, "bottom": 1e-4, "reflux": 0.002, "boilup": 0.002},
    [(40, "top.setpoint", 0.98, 0.004), (250, "bottom.setpoint", 0.02, -0.005), (400, "feed", 0, 0.004)],
    {"top.setpoint": 0.98, "bottom.setpoint": 0.02},
    {"top": 5e-5},
)

LINEAR = {
    "sensor frozen": Case(SHELL, "sensor", "side_end_point", failing("side_end_point", 1000, frozen=True)),
    "sensor noisy": Case(MARLIN, "sensor", "top", failing("top", 200, noise=(4e-4, 1e-3))),
    "sensor drifting": Case(SHELL, "sensor", "top_end_point", failing("top_end_point", 400, drift=(2e-4, 5e-4))),
    "gain high": Case(
        SHELL, "model", "side_draw → side_end_point", failing("side_end_point/side_draw", 0, gain=(1.4, 1.9))
    ),
    "gain low": Case(MARLIN, "model", "boilup → top", failing("top/boilup", 0, gain=(0.3, 0.6))),
    "dead time": Case(
        SHELL, "model", "top_draw → top_end_point", failing("top_end_point/top_draw", 0, dead_time=(25, 45))
    ),
    "stiction": Case(MARLIN, "valve", "reflux", failing("reflux", 100, stiction=(1, 3))),
    "moves too dear": Case(
        MARLIN,
        "tuning",
        "reflux",
        lambda random: (dict.fromkeys(["reflux.move_weight", "boilup.move_weight"], round(random.uniform(20, 60))), []),
    ),
}

CSTR = Setup(
    "cstr-concentration",
    "cstr",
    24,
    {"volume": 0.01, "concentration": 2e-4, "volume_sp": 0.005, "jacket_sp": 0.02},
    [(2, "concentration.setpoint", 0.24527, -0.04), (10, "volume.setpoint", 48, 0.5)],
    {},
    {"concentration": 1e-4},
)
_EVAPORATOR_NOISE = {
    "level": 0.001,
    "pressure": 0.01,
    "concentration": 0.01,
    "cooling_water": 0.2,
    "steam_pressure": 0.2,
}
_EVAPORATOR_STEPS = [
    (20, "level.setpoint", 1, 0.1),
    (20, "pressure.setpoint", 50.5, 1),
    (20, "concentration.setpoint", 25, 1),
]
_THESIS_WEIGHT = {"product_flow.move_weight": 0.1}
EVAPORATOR = Setup(
    "evaporator",
    "evaporator",
    300,
    _EVAPORATOR_NOISE | {"product_flow": 0.002},
    _EVAPORATOR_STEPS,
    _THESIS_WEIGHT | {"cooling_water.limits": [104, 312]},
    {"feed_flow": 0.01},
)
EVAPORATOR_BIAS = replace(EVAPORATOR, settings=_THESIS_WEIGHT | {"controller.estimator": None, "level.drift_share": 0})
EVAPORATOR_LEVEL = replace(
    EVAPORATOR,
    example="evaporator-level",
    simulator="evaporator-level",
    noise=_EVAPORATOR_NOISE | {"level_sp": 0.001},
    settings={},
)
_FCC_ZONES = {
    "firebox_temperature": 0.2,
    "regenerator_temperature": 0.05,
    "afterburn": 0.02,
    "cyclone_temperature": 0.05,
    "oxygen": 0.002,
    "carbon_monoxide": 0.5,
    "standpipe_level": 0.01,
    "lift_blower_margin": 3,
    "air_blower_margin": 3,
    "compressor_margin": 3,
}
FCC = Setup(
    "fcc",
    "fcc",
    14400,
    _FCC_ZONES | {"riser_temperature": 0.03},
    [(3600, "riser_temperature.setpoint", 995, -1), (7200, "feed_temperature", 460.9, 4)],
    {},
    {"coking": 3e-4},
)


def _weight_too_low(random):
    return {"concentration.weight": round(random.uniform(0.5, 3), 2)}, []


def _new_operating_point(random):
    share = random.uniform(0.7, 1.1)
    setpoints = {"pressure.setpoint": 50.5 + 19.5 * share, "concentration.setpoint": 25 - 10 * share}
    return {}, [{"at": random.uniform(40, 70), "over": 20, "set": setpoints}]


def _more_feed(random):
    return {}, [{"at": random.uniform(40, 80), "set": {"feed_flow": random.uniform(10.9, 11.4)}}]


def _oxygen_setpoint(random):
    oxygen = {"limits": [None, None], "setpoint": random.uniform(1.5, 1.7), "scale": 1, "weight": 10}
    warmer = {"at": random.uniform(400, 900), "over": 600, "set": {"feed_temperature": random.uniform(485, 505)}}
    # The thesis scales no MV. With the example's scales the cosine is −0.91, which draws no warning.
    scaled = "combustion_air", "lift_air", "spill_air", "reactor_pressure", "pressure_difference"
    return {f"oxygen.{key}": value for key, value in oxygen.items()} | {f"{mv}.scale": 1 for mv in scaled}, [warmer]


def _coke_without_limits(random):
    settings = {f"{name}.limits": [None, None] for name in _FCC_ZONES}
    settings |= {"firebox_temperature.setpoint": 1607.55, "firebox_temperature.weight": 10}
    return settings, [{"at": random.uniform(600, 3000), "set": {"coking": random.uniform(1.012, 1.03)}}]


def _model_gain_too_high(random):
    return {"model.concentration.jacket_sp.multiplier": random.uniform(30, 150)}, []


# Jimoh (2013), chapter 4.
EIGHT = {
    "1 CV weight too low": Case(CSTR, "tuning", "concentration", _weight_too_low),
    "2 new operating point": Case(EVAPORATOR_BIAS, "design", "level", _new_operating_point),
    "3 valve deadband": Case(EVAPORATOR, "valve", "product_flow", failing("product_flow", 20, deadband=(2, 8))),
    "4 MV limit too tight": Case(EVAPORATOR, "limit", "cooling_water", _more_feed),
    "5 conflicting setpoints": Case(FCC, "selection", "oxygen", _oxygen_setpoint),
    "6 zone CVs without limits": Case(FCC, "disturbance", "oxygen", _coke_without_limits),
    "7 model gain": Case(CSTR, "model", "jacket_sp → concentration", _model_gain_too_high),
    "8 degraded PID": Case(EVAPORATOR_LEVEL, "pid", "level_sp", failing("level_sp", 0, pid_gain=(0.06, 0.2))),
}
