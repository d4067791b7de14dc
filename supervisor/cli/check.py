"""Validate an application file, and with --connect its tags. Writes nothing."""

import argparse
import asyncio
import sys
from pathlib import Path

from supervisor.application.application import load_application
from supervisor.cli._terminal import console, table, warn
from supervisor.design.assembly import positions
from supervisor.design.defaults import automatic_square, pairing, scaled_gain
from supervisor.design.design import Design
from supervisor.design.gains import condition_number
from supervisor.design.idle_settings import idle_settings
from supervisor.design.review import review
from supervisor.design.squaring import candidate_rows
from supervisor.errors import InputError
from supervisor.runtime.tags import missing_tags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file")
    parser.add_argument("--connect", action="store_true", help="also check every tag on the server")


def execute(options: argparse.Namespace) -> int:
    design = Design.of(load_application(options.application))
    application, verdict = design.application, review(design)
    _describe(design)
    warn(verdict.warnings)
    faults = verdict.faults
    if options.connect:
        from supervisor.cli._commissioning import connection_faults  # the OPC UA library is slow to load

        faults = faults + asyncio.run(connection_faults(application))
    elif application.opcua:
        warn(application.locate(missing_tags(application)))
    if faults:
        print(InputError(faults), file=sys.stderr)
        return 1
    tags = ", and every tag is sound" if options.connect else ""
    print(f"OK: stable on its own model (spectral radius {verdict.spectral_radius:.4f}){tags}.")
    return 0


def _describe(design: Design) -> None:
    application, output = design.application, console()
    output.print(
        f"{application.name}: {application.controller.kind} controller in {application.mode} mode, "
        f"every {application.interval:g} {application.time_unit}; "
        f"MVs {len(application.mvs)}, CVs {len(application.cvs)}, DVs {len(application.dvs)}"
    )
    if rows := design.tuning.square and application.controller.square.rows:
        pairs = pairing(application, design.model, rows, design.tuning.horizon)
        paired = ", ".join(f"{row} with {mv}" for row, mv in pairs.items())
        output.print(f"Square, {_conditioning(design, rows)}: {paired}")
        if set(rows) != set(automatic := automatic_square(application, design.model)):
            output.print(f"The automatic square, {_conditioning(design, automatic)}: {', '.join(automatic)}")
    idle = idle_settings(design)
    if in_use := {key: value for key, value in design.derived.items() if application.key_of(key) not in idle}:
        derived = table("left out of the file", "derived")
        for setting, value in in_use.items():
            derived.add_row(setting, ", ".join(map(str, value)) if isinstance(value, list) else str(value))
        output.print(derived)


def _conditioning(design: Design, rows: list[str]) -> str:
    application = design.application
    candidates = candidate_rows(scaled_gain(application, design.model))
    square = candidates[positions(rows, [*application.cvs, *application.mvs])]
    return f"condition number {condition_number(square):.2f}"
