"""Analyse an application, judge its controller, and propose a structure and tuning."""

import argparse
import math
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from supervisor.application.application import Application, load_application
from supervisor.application.rewriting import revised_text
from supervisor.arrays import Floats
from supervisor.cli._new_files import check_new_file, check_outputs, save
from supervisor.cli._terminal import console, number, positive_count, print_json, table, warn
from supervisor.console.reports import design as words
from supervisor.console.reports.design_json import as_json
from supervisor.design.effort import Progress
from supervisor.design.study import Study, study
from supervisor.errors import ApcError, InputError

_WIDEST_MATRIX, _LONGEST_MATRIX = 10, 30
_QUIET_SECONDS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("application", metavar="APP", type=Path, help="the application file")
    add("--gain-error", metavar="PERCENT", type=_percentage, help="on each MV; default: the file's gain_error, or 20%%")
    add("--structure", metavar="N", type=positive_count, help="tune the structure of this rank, not the file's")
    add("--write", metavar="OUT", type=Path, help="save the proposal as an application")
    add("--force", action="store_true", help="let --write replace a file")
    add("--html", metavar="OUT", type=Path, help="also write a page with plots")
    add("--json", action="store_true", help="print one JSON object")


def _percentage(text: str) -> str:
    try:
        percent = float(text.removesuffix("%"))
    except ValueError:
        percent = math.nan
    if not 0 <= percent < 100:
        raise argparse.ArgumentTypeError(f"must be a percentage from 0 to below 100, such as 20%, not {text!r}")
    if 0 < percent < 1 and not text.endswith("%"):
        raise argparse.ArgumentTypeError(f"{text} could mean {100 * percent:g}% or {text}%; write one of those")
    return f"{percent:f}".rstrip("0").rstrip(".") + "%"


def execute(options: argparse.Namespace) -> int:
    application = load_application(options.application)
    check_outputs(options.html)
    if options.write:
        check_new_file(options.write, force=options.force)
    stated = {"gain_error": options.gain_error} if options.gain_error else {}
    with _progress() as progress:
        found = study(application.revised(stated) if stated else application, options.structure, progress)
        if options.html:
            from supervisor.console.reports.design_page import design_page  # plotly is slow to import

            progress("the page")
            design_page(found).write(options.html)
    if options.json:
        print_json(as_json(found))
    else:
        _print(found)
    if (faults := found.verdicts.review.faults) and (options.json or not sys.stdout.isatty()):
        print(InputError(faults), file=sys.stderr)
    if options.write:
        _write(found, application, stated, options)
    return 0 if found.verdicts.stable else 1


def _write(found: Study, application: Application, stated: dict[str, str], options: argparse.Namespace) -> None:
    if found.obstacle:
        raise ApcError(f"{options.write} was not written, because {found.obstacle}")
    proposal = found.choice.proposal
    text, intact = revised_text(options.application, application, stated | proposal.changes, options.write.parent)
    for gain in proposal.small_gains:
        text += f"\n# The plant has no gain from {gain.mv} to {gain.cv}. The model's small one lets their block move.\n"
    save(options.write, text)
    if not intact:
        warn([f"{options.write} has no comments, because an alias in the original shares a setting that changed"])
    print(f"Wrote the proposal to {options.write}.", file=sys.stderr if options.json else sys.stdout)


@contextmanager
def _progress() -> Iterator[Progress]:
    """A spinner on a terminal; elsewhere a line now and then."""
    output, last = console(errors=True), time.monotonic()

    def now_and_then(step: str) -> None:
        nonlocal last
        if time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            output.print(f"working on {step}")

    if output.is_terminal:
        with output.status("") as status:
            yield lambda step: status.update(output.render_str(step))
    else:
        yield now_and_then


def _print(found: Study) -> None:
    """The verdicts and the proposal come last, where they stay on the screen."""
    terminal = _Terminal()
    words.write_title(terminal, found)
    for write in (
        words.write_gains,
        words.write_interaction,
        words.write_structures,
        words.write_robustness,
        words.write_skipped,
        words.write_warnings,
        words.write_verdicts,
        words.write_proposal,
    ):
        write(terminal, found)


def _cell(value: str | float) -> str:
    return value if isinstance(value, str) else "∞" if math.isinf(value) else number(value)


class _Terminal:
    def __init__(self) -> None:
        self._output = console()

    def heading(self, text: str) -> None:
        self._output.print(f"\n{text}\n{'═' * len(text)}", style="bold")

    def text(self, text: str, *, warning: bool = False) -> None:
        self._output.print(text, style="yellow" if warning else None, soft_wrap=not self._output.is_terminal)

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
        rows = list(rows)
        result = table(*headings)
        for column, cell in zip(result.columns, rows[0], strict=True):
            column.justify = "left" if isinstance(cell, str) else "right"
        for row in rows:
            result.add_row(*map(_cell, row))
        self._output.print(result)

    def matrix(self, title: str, rows: Sequence[str], columns: Sequence[str], values: Floats) -> None:
        if len(columns) > _WIDEST_MATRIX or len(rows) > _LONGEST_MATRIX:
            self.text(f"{title.partition(':')[0]}: too large for a terminal; see --html or --json.")
        else:
            self.text(title)
            self.table(["", *columns], [[name, *row] for name, row in zip(rows, values.tolist(), strict=True)])
