"""Run the closed loop offline on a scenario, as fast as it goes."""

import argparse
import csv
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from rich.progress import track

from supervisor.application.application import load_application
from supervisor.application.scenario import load_scenario
from supervisor.cli._simulated import offline_plant
from supervisor.cli._terminal import console, number, print_json, table, warn
from supervisor.design.design import Design
from supervisor.design.review import review
from supervisor.errors import InputError
from supervisor.runtime.simulation import Run, run_offline
from supervisor.spreadsheet import as_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file")
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="the scenario file")
    parser.add_argument("--csv", metavar="OUT", type=Path, help="write every variable in every cycle")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def execute(options: argparse.Namespace) -> int:
    design = Design.of(load_application(options.application))
    scenario, verdict = load_scenario(options.scenario), review(design)
    if verdict.singular:
        raise InputError(verdict.singular)
    warn(verdict.unstable + verdict.warnings)
    run = run_offline(design, scenario, offline_plant(design.application, scenario), _with_progress)
    names = [*run.application.mvs, *run.application.cvs, *run.application.dvs]
    if options.csv:
        with options.csv.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerow(["time", *map(as_text, names)])
            csv.writer(file).writerows(np.column_stack([run.time, *(run[name] for name in names)]).tolist())
    if options.json:
        timing = {"median": np.median(run.cycle_ms), "max": run.cycle_ms.max()}
        final = {name: run[name][-1] for name in names}
        print_json({"cycles": len(run.time), "cycle_ms": timing, "solvers": run.solvers, "final": final})
    else:
        _summarise(run, names)
    return 0


def _with_progress(cycles: range) -> Iterable[int]:
    errors = console(errors=True)
    return track(cycles, "simulating", console=errors, transient=True, disable=not errors.is_terminal)


def _summarise(run: Run, names: list[str]) -> None:
    summary = table("variable", "first", "least", "most", "last", numbers=["first", "least", "most", "last"])
    for name in names:
        values = run[name]
        summary.add_row(
            name, *(number(round(value, 9)) for value in (values[0], values.min(), values.max(), values[-1]))
        )
    console().print(summary)
    solvers = ", ".join(f"{name} {count}" for name, count in run.solvers.most_common())
    timing = f"median {np.median(run.cycle_ms):.2f} ms, worst {run.cycle_ms.max():.2f} ms"
    print(f"{len(run.time)} cycles ({solvers}); {timing}")
