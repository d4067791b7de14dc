"""Plants that degrade in known ways, for scoring the diagnosis.

A case draws a run from a seed: its noise, the size and time of its steps, and the size of its fault. Its reference is
another draw without the fault. The diagnosis sees only the journal's columns.
"""

from collections.abc import Callable
from dataclasses import dataclass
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
