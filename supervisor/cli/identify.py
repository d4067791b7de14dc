"""Find a model from recorded data, with its fit on data that it has not seen."""

import argparse
import csv
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import yaml
from rich.progress import track

from supervisor.cli._data import DATA_HELP, add_data_options, application_of, read_series
from supervisor.cli._new_files import check_new_file, check_outputs, save
from supervisor.cli._terminal import console, number, positive_count, print_json, table, warn
from supervisor.errors import ApcError, InputError, suggestion
from supervisor.maintenance.identification.findings import Findings, conclude
from supervisor.maintenance.identification.identification import identify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", type=Path, help=DATA_HELP)
    columns = "columns by name, or by number from 1; default for an application's own history: its"
    parser.add_argument("--inputs", metavar="A,B", type=_names, help=f"{columns} MVs and DVs")
    parser.add_argument("--outputs", metavar="C,D", type=_names, help=f"{columns} CVs")
    parser.add_argument("--model", metavar="OUT", type=Path, help="write the model file")
    parser.add_argument("--force", action="store_true", help="let --model replace a file")
    parser.add_argument("--html", metavar="OUT", type=Path, help="write a page of plots")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--integrating", metavar="C,D", type=_names, help="the outputs that do, or none; default: found"
    )
    parser.add_argument(
        "--state-space",
        metavar="ORDER",
        nargs="?",
        const=0,
        type=positive_count,
        help="give the model as matrices; default order: the least that keeps the step responses within 2 %%",
    )
    add_data_options(parser)


def execute(options: argparse.Namespace) -> int:
    inputs, outputs = _signals(options)
    check_outputs(options.html)
    if options.model:
        check_new_file(options.model, force=options.force)
    series = read_series(options.data, [*inputs, *outputs], inputs, options)
    try:
        found = identify(series, inputs, outputs, options.integrating, _with_progress)
    except ApcError:
        warn(series.notes)  # they may be why
        raise
    findings = conclude(found, options.state_space is not None, options.state_space)
    text = yaml.safe_dump(
        findings.model_file(), sort_keys=False, allow_unicode=True, default_flow_style=None, width=116
    )
    if options.json:
        result = {"fit": findings.fit, "rms": findings.rms}
        held_out = {name: outcome.trial is not None for name, outcome in found.outcomes.items()}
        pairs = {output: {name: asdict(each) for name, each in row.items()} for output, row in findings.pairs.items()}
        details = {"sample_time": found.series.interval, "pairs": pairs, "warnings": findings.warnings}
        print_json(result | {"held_out": held_out, "model": {}} | findings.model_file() | details)
    else:
        _summarise(findings)
        print(f"The model is in {options.model}." if options.model else text.rstrip())
    warn(findings.warnings)
    if options.model:
        save(options.model, text)
    if options.html:
        from supervisor.console.reports.identification import identification_page  # plotly is slow to import

        identification_page(findings, options.data.name).write(options.html)
    return 0


def _names(text: str) -> list[str]:
    """A name with a comma in it goes in double quotes."""
    names = [name.strip() for name in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))]
    if not any(names):
        raise argparse.ArgumentTypeError("needs at least one name")
    return list(filter(None, names))


def _signals(options: argparse.Namespace) -> tuple[list[str], list[str]]:
    inputs, outputs = options.inputs, options.outputs
    if not (inputs and outputs):
        if (application := application_of(options.data)) is None:
            raise InputError(f"say which columns of {options.data} to use: --inputs A,B --outputs C,D")
        inputs, outputs = inputs or [*application.mvs, *application.dvs], outputs or [*application.cvs]
    names = [*inputs, *outputs]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{', '.join(repeated)}: a signal is one input or one output, so name it once")
    for name in options.integrating or []:
        if name not in (*outputs, "none"):
            raise InputError(f"--integrating: {name!r} is not an output; {suggestion(name, outputs)}")
    for target in filter(None, (options.model, options.html)):
        if target.exists() and options.data.exists() and target.samefile(options.data):
            raise InputError(f"{target} holds the data; write to another file")
    return inputs, outputs


def _with_progress(outputs: Sequence[str]) -> Iterable[str]:
    errors = console(errors=True)
    return track(outputs, "identifying", console=errors, transient=True, disable=not errors.is_terminal)


def _summarise(findings: Findings) -> None:
    fits = table("output", "free-run fit", "RMS error", "measured on", numbers=["free-run fit", "RMS error"])
    for name, fit in findings.fit.items():
        fits.add_row(name, f"{fit:.1f} %", number(findings.rms[name], 3), findings.scored_on(name))
    pairs = table("output", "input", "gain", "95 % interval", "grade", "form", numbers=["gain"])
    for output, row in findings.pairs.items():
        for place, (name, each) in enumerate(row.items()):
            interval = " to ".join(number(end, 3) for end in each.interval)
            pairs.add_row("" if place else output, name, number(each.gain), interval, each.grade, each.form)
    console().print(fits, pairs)
