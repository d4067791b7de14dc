"""Write a first application and scenario: blank, from an example, or from a table of responses."""

import argparse
import shlex
from pathlib import Path
from tempfile import TemporaryDirectory
from unicodedata import normalize

from supervisor.application.application import load_application
from supervisor.application.document import read_document
from supervisor.application.rewriting import revised_text
from supervisor.application.section import SECONDS
from supervisor.cli._examples import bundled, example_files, examples
from supervisor.cli._new_files import refuse_to_replace, save
from supervisor.cli._terminal import positive_number, warn
from supervisor.design.design import Design
from supervisor.design.starter import BLANK_DVS, BLANK_MODEL, starter
from supervisor.errors import Fault, InputError, suggestion
from supervisor.maintenance.data.table import read_table
from supervisor.maintenance.response_table import read_responses

_YAML = (".yaml", ".yml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("application", metavar="APP", type=Path, nargs="?", help="the file to write; default: application.yaml")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--example", metavar="NAME", help=f"copy one of: {', '.join(examples())}")
    source.add_argument("--table", metavar="CSV", type=Path, help="a row for each pair: cv,input,gain,lag,dead_time")
    source.add_argument("--units", metavar="DIR", type=Path, help="write the systemd units there, and nothing else")
    add("--time-unit", choices=list(SECONDS), help="default: the table's, or min")
    add("--interval", metavar="T", type=positive_number, help="default: about a 50th of the settling time")
    add("--force", action="store_true", help="replace files that exist")
    table = parser.add_argument_group("with --table")
    table.add_argument("--dvs", metavar="A,B", help="the inputs that are measured disturbances")
    table.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or , if it is unclear"
    )
    table.add_argument("--encoding", metavar="NAME", help="if it is not UTF-8, UTF-16 or Windows-1252")


def execute(options: argparse.Namespace) -> int:
    if options.units:
        return _write_units(options.units, force=options.force)
    if not options.table and not options.example and str(options.application) in examples():
        options.example = str(options.application)
    _refuse_idle_options(options)
    path = _application_path(options.application, options.example or (options.table and options.table.stem))
    if options.example:
        texts = _from_example(options.example, path)
    elif options.table:
        texts = _from_table(path.stem, options)
    else:
        texts = starter(path.stem, BLANK_MODEL, BLANK_DVS, options.time_unit or "min", options.interval)
    if not options.example:
        _check(texts[0], options.table or path)
    paths = [path, _beside(path, "scenario"), _beside(path, "model")][: len(texts)]
    refuse_to_replace(paths, force=options.force)
    path.parent.mkdir(parents=True, exist_ok=True)
    for each, text in zip(paths, texts, strict=True):
        save(each, text)
    application, scenario = (shlex.quote(str(each)) for each in paths[:2])
    print(f"Wrote {', '.join(map(str, paths))}. Next:\n")
    print(f"  apc check {application}\n  apc design {application}\n  apc simulate {application} {scenario}")
    return 0


def _write_units(folder: Path, *, force: bool) -> int:
    units = {folder / unit.name: unit for unit in sorted(bundled("systemd").iterdir())}
    refuse_to_replace(list(units), force=force)
    folder.mkdir(parents=True, exist_ok=True)
    for path, unit in units.items():
        save(path, unit.read_text(encoding="utf-8"))
    print(f"Wrote {', '.join(map(str, units))}. The manual's page on deployment says where they go.")
    return 0


def _refuse_idle_options(options: argparse.Namespace) -> None:
    reasons = {} if options.table else dict.fromkeys(["dvs", "decimal", "encoding"], "needs --table")
    reasons |= dict.fromkeys(["time_unit", "interval"] if options.example else [], "does not apply to an example")
    if idle := [
        Fault((), f"--{name.replace('_', '-')} {why}") for name, why in reasons.items() if getattr(options, name)
    ]:
        raise InputError(idle)


def _application_path(given: Path | None, source: str | None) -> Path:
    usual = f"{source or 'application'}.yaml"
    if given is None or given.is_dir():
        return (given or Path()) / usual
    if given.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(f"{given} would be the application; to read it as a table, write --table {given}")
    return given if given.suffix.lower() in _YAML else given.with_name(f"{given.name}.yaml")


def _beside(application: Path, role: str) -> Path:
    return application.with_stem(f"{application.stem}-{role}")


def _from_example(name: str, path: Path) -> tuple[str, ...]:
    """The application, the scenario, and the model if it has a file of its own."""
    source, scenario = example_files(name)
    application, models = source.read_text(encoding="utf-8"), []
    if isinstance(model := read_document(source).data.get("model"), str):
        models = [(source.parent / model).read_text(encoding="utf-8")]
        renamed = {"model": _beside(path, "model").name}
        application, _ = revised_text(source, load_application(source), renamed, source.parent)
    return (
        f"# A copy of the example {name}. Its tags are those of `apc sim`; put in your own for a real plant.\n"
        + application,
        "# A run for `apc simulate`. Without `plant`, it is on the controller's own model.\n"
        + scenario.read_text(encoding="utf-8"),
        *models,
    )


def _from_table(name: str, options: argparse.Namespace) -> tuple[str, str]:
    found = read_responses(read_table(options.table, encoding=options.encoding, decimal=options.decimal))
    inputs = list(dict.fromkeys(each for row in found.model.values() for each in row))
    dvs = list(dict.fromkeys(normalize("NFC", each.strip()) for each in options.dvs.split(","))) if options.dvs else []
    faults = [f"--dvs: {dv!r} is not an input; {suggestion(dv, inputs)}" for dv in dvs if dv not in inputs]
    if set(inputs) <= set(dvs):
        faults.append("--dvs names every input, which leaves no MV")
    if options.time_unit and found.time_unit not in (None, options.time_unit):
        faults.append(f"--time-unit is {options.time_unit}, but the table's times are in {found.time_unit}")
    if faults:
        raise InputError(Fault((), message) for message in faults)
    time_unit = options.time_unit or found.time_unit
    notes = found.notes + ["names no time unit, so min is assumed; --time-unit sets another"] * (not time_unit)
    warn(f"{options.table}: {note}" for note in notes)
    return starter(name, found.model, dvs, time_unit or "min", options.interval)


def _check(text: str, source: Path) -> None:
    """Nothing is written unless it makes a controller. A fault is the source's, since the draft is never seen."""
    with TemporaryDirectory() as folder:
        (draft := Path(folder, "draft.yaml")).write_text(text, encoding="utf-8")
        try:
            Design.of(load_application(draft))
        except InputError as error:
            raise InputError(Fault(fault.key, fault.message, str(source)) for fault in error.faults) from None
