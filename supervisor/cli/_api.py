"""The functions of the Python API. Like the commands, they only wire parts together."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from supervisor.application.application import load_application
from supervisor.application.scenario import load_scenario
from supervisor.arrays import Floats
from supervisor.cli._simulated import offline_plant
from supervisor.design.design import Design
from supervisor.runtime.simulation import run_offline


def simulate(
    application: str | Path, scenario: str | Path, *, settings: Mapping[str, Any] | None = None
) -> dict[str, Floats]:
    """Runs an application file on a scenario file, and returns the columns of `apc simulate --csv`.

    `settings` changes the application first, as in `{"reflux.move_weight": 0.5}`. Raises `InputError` on bad input.
    """
    design = Design.of(load_application(application).revised(settings or {}))
    loaded = load_scenario(scenario)
    run = run_offline(design, loaded, offline_plant(design.application, loaded))
    return {"time": run.time} | {name: run[name] for name in [*design.application.inputs, *design.application.cvs]}
