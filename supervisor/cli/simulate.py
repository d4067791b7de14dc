"""Run the closed loop offline on a scenario, as fast as it goes."""

import argparse
import csv
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np
from rich.progress import track

from supervisor.application.application import load_application
from supervisor.application.controller import Kind
from supervisor.application.scenario import Scenario, load_scenario
from supervisor.cli._new_files import check_outputs
from supervisor.cli._simulated import offline_plant
from supervisor.cli._terminal import console, number, print_json, table, warn
from supervisor.design.design import Design
from supervisor.design.idle_settings import idle_settings
from supervisor.design.review import review
from supervisor.errors import InputError, suggestion
from supervisor.runtime.journal import FILE_NAME, Journal
from supervisor.runtime.record import Record
from supervisor.runtime.scores import score, score_rows
from supervisor.runtime.simulation import Run, run_offline
from supervisor.spreadsheet import as_text

_BATCH = 500  # cycles in one transaction of the journal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file")
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="the scenario file")
    parser.add_argument("--csv", metavar="OUT", type=Path, help="write every variable in every cycle")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.add_argument("--html", metavar="OUT", type=Path, help="write a page of trends and scores")
    one_or_more = parser.add_mutually_exclusive_group()
    one_or_more.add_argument("--kinds", metavar="A,B", type=_kinds, help="compare these kinds; --csv writes OUT-KIND")
    one_or_more.add_argument("--state", metavar="DIR", type=Path, help="keep a journal there, as `apc run` does")


def _kinds(text: str) -> list[str]:
    kinds = list(dict.fromkeys(kind.strip() for kind in text.split(",")))
    for kind in kinds:
        if kind not in get_args(Kind):
            raise argparse.ArgumentTypeError(f"{kind!r} is not a controller kind; {suggestion(kind, get_args(Kind))}")
    return kinds


def execute(options: argparse.Namespace) -> int:
    designs, scenario = _designs(options), load_scenario(options.scenario)
    check_outputs(options.csv, options.html)
    runs, warnings = {}, []
    for kind, design in designs.items():
        runs[kind], found = _run(design, scenario, options.state, f"{kind}: " if options.kinds else "")
        warnings += found
        if path := options.csv:
            _write_csv(runs[kind], path.with_stem(f"{path.stem}-{kind}") if options.kinds else path)
    if options.html:
        from supervisor.console.reports.simulation import simulation_page  # plotly is slow to load

        simulation_page(runs, scenario, warnings).write(options.html)
    if options.json:
        summaries = {kind: _summary(run) for kind, run in runs.items()}
        print_json({"kinds": summaries} if options.kinds else summaries.popitem()[1])
    else:
        _print(runs)
    return 0


def _designs(options: argparse.Namespace) -> dict[str, Design]:
    """Settings that the file leaves out are derived afresh for each kind."""
    application = load_application(options.application)
    if not options.kinds:
        return {application.controller.kind: Design.of(application)}
    try:
        return {kind: Design.of(application.revised({"controller.kind": kind})) for kind in options.kinds}
    except InputError as error:
        raise InputError(application.locate(error.faults)) from None


def _run(design: Design, scenario: Scenario, state: Path | None, prefix: str) -> tuple[Run, list[str]]:
    verdict, plant = review(design), offline_plant(design.application, scenario)
    if verdict.singular:
        raise InputError(verdict.singular)
    # In a comparison, one kind's settings are meant to be idle under another.
    expected = idle_settings(design) if prefix else {}
    warnings = [f"{prefix}{fault}" for fault in verdict.unstable + verdict.warnings if fault.key not in expected]
    warn(warnings)
    errors = console(errors=True)
    progress = partial(track, description=f"{prefix}simulating", console=errors, transient=True)
    with _journal(state) as journal:
        run = run_offline(design, scenario, plant, progress if errors.is_terminal else iter, journal)
    unit = design.application.time_unit
    troubles = [f"{prefix}at {at:g} {unit} the plant left its valid region: {how}" for how, at in run.troubles.items()]
    warn(troubles)
    return run, warnings + troubles


@contextmanager
def _journal(state: Path | None) -> Iterator[Callable[[Record], None] | None]:
    if state is None:
        yield None
        return
    if (state / FILE_NAME).exists():
        raise InputError(f"{state} already holds a journal, which may be a plant's; give --state a new folder")
    state.mkdir(parents=True, exist_ok=True)
    waiting: list[Record] = []

    def keep(record: Record) -> None:
        waiting.append(record)
        if len(waiting) == _BATCH:
            journal.append(waiting)
            waiting.clear()

    with Journal(state / FILE_NAME, create=True) as journal:
        yield keep
        journal.append(waiting)


def _names(run: Run) -> list[str]:
    return [*run.application.mvs, *run.application.cvs, *run.application.dvs]


def _write_csv(run: Run, path: Path) -> None:
    """A bad reading is an empty cell."""
    rows = np.column_stack([run.time, *(run[name] for name in _names(run))]).tolist()
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerow(["time", *map(as_text, _names(run))])
        csv.writer(file).writerows([value if value == value else "" for value in row] for row in rows)


def _summary(run: Run) -> dict[str, Any]:
    return {
        "cycles": len(run.time),
        "cycle_ms": {"median": np.median(run.cycle_ms), "max": run.cycle_ms.max()},
        "solvers": run.solvers,
        "final": {name: run[name][-1] for name in _names(run)},
        "scores": asdict(score(run)),
        "outside_valid_region": run.troubles,
    }


def _print(runs: dict[str, Run]) -> None:
    first = next(iter(runs.values()))
    if len(runs) == 1:
        headings, rows = ["first", "least", "most", "last"], [_extremes(first[name]) for name in _names(first)]
    else:
        headings = [f"last, {kind}" for kind in runs]
        rows = [[run[name][-1] for run in runs.values()] for name in _names(first)]
    values = table("variable", *headings, numbers=headings)
    for name, row in zip(_names(first), rows, strict=True):
        values.add_row(name, *_cells(row, 5))
    scores, previous = table("measure", "variable", *runs, numbers=list(runs)), ""
    for measure, name, row in score_rows([score(run) for run in runs.values()], first.application.time_unit):
        scores.add_row(measure if measure != previous else "", name, *_cells(row, 4))
        previous = measure
    console().print(values, scores)
    for kind, run in runs.items():
        solvers = ", ".join(f"{name} {count}" for name, count in run.solvers.most_common())
        timing = f"median {np.median(run.cycle_ms):.2f} ms, worst {run.cycle_ms.max():.2f} ms"
        print(f"{kind}: {len(run.time)} cycles ({solvers}); {timing}")


def _extremes(values: np.ndarray) -> list[float]:
    return [values[0], np.fmin.reduce(values), np.fmax.reduce(values), values[-1]]


def _cells(values: Iterable[float], digits: int) -> Iterator[str]:
    return (number(round(value, 9), digits) for value in values)
