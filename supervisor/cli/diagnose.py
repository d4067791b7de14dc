"""Compare a period with a saved good one, and rank the causes of what is worse."""

import argparse
from pathlib import Path
from typing import Any

from supervisor.application.application import load_application
from supervisor.cli._moments import CYCLE_FORMS, cycle_number, seconds_at
from supervisor.cli._new_files import check_outputs
from supervisor.cli._state import default_state_folder
from supervisor.cli._terminal import console, number, print_json, table, warn
from supervisor.design.design import Design
from supervisor.errors import InputError
from supervisor.maintenance.diagnosis.archive import Archive, read_reference
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.diagnosis import Diagnosis, diagnose
from supervisor.maintenance.diagnosis.period import Period, differences, period_in_journal
from supervisor.maintenance.diagnosis.study import Study
from supervisor.runtime.journal import FILE_NAME, Journal

_DEFAULT_CYCLES = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file")
    parser.add_argument("--state", metavar="DIR", type=Path, help="as for `apc run` (default: apc-state/NAME)")
    start = f"{CYCLE_FORMS} (default: {_DEFAULT_CYCLES} cycles before the end)"
    parser.add_argument("--from", dest="start", metavar="WHEN", help=start)
    parser.add_argument("--to", dest="end", metavar="WHEN", help="the same (default: the last cycle)")
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--save-reference", action="store_true", help="save the period as an example of good control")
    job.add_argument("--reference", metavar="N|FILE", help="its number, or its file (default: the newest)")
    job.add_argument("--history", action="store_true", help="list the saved references and the kept findings")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--html", metavar="OUT", type=Path, help="write a page of plots")


def execute(options: argparse.Namespace) -> int:
    application = load_application(options.application)
    state = options.state or default_state_folder(application)
    archive = Archive(state)
    if options.history:
        return _list(archive, as_json=options.json)
    check_outputs(options.html)
    errors = console(errors=True)
    with errors.status("replaying the period"):
        period = _chosen_period(state, options.start, options.end)
        if period.application.name != application.name:
            raise InputError(f"the journal in {state} is that of {period.application.name}, not {application.name}")
        chosen = None if options.save_reference else _chosen_reference(archive, options.reference)
        comparison = Comparison(Study(period), Study(read_reference(chosen)) if chosen else None)
        diagnosis = diagnose(comparison)
    if changed := differences(period.application, Design.of(application).application):
        warn([f"the period is judged by the settings it ran with; the file differs in {', '.join(list(changed)[:5])}"])
    if options.html:
        from supervisor.console.reports.diagnosis import diagnosis_page  # plotly is slow to import

        diagnosis_page(diagnosis, comparison).write(options.html)
    if options.save_reference:
        return _save(archive, period, diagnosis, as_json=options.json)
    result = {"application": application.name, "reference": chosen and str(chosen)} | diagnosis.as_data()
    if options.json:
        print_json(result)
    else:
        _show(diagnosis, chosen)
    try:
        archive.keep(result)
    except OSError as error:
        warn([f"the findings could not be kept in {state}: {error.strerror}"])
    return 1 if diagnosis.findings else 0


def _chosen_period(state: Path, start: str | None, end: str | None) -> Period:
    if not (state / FILE_NAME).is_file():
        raise InputError(f"there is no journal in {state}; name the folder that `apc run` uses with --state")
    with Journal(state / FILE_NAME) as journal:
        oldest, newest = journal.span()
        last = min(_cycle(journal, end, ending=True), newest) if end else newest
        first = max(_cycle(journal, start, ending=False) if start else last - _DEFAULT_CYCLES + 1, oldest)
        if first > last:
            raise InputError(f"no cycle lies between --from and --to; the journal has cycles {oldest} to {newest}")
        return period_in_journal(journal, first, last)


def _cycle(journal: Journal, when: str, *, ending: bool) -> int:
    """The first cycle from that moment on; for the end of a period, the last one before it."""
    if (found := cycle_number(when)) is not None:
        return found
    return journal.first_at(int(seconds_at(when, CYCLE_FORMS) * 1e9)) - ending


def _chosen_reference(archive: Archive, wanted: str | None) -> Path | None:
    numbers = archive.reference_numbers()
    if wanted is None:
        return archive.reference_path(numbers[-1]) if numbers else None
    if wanted in map(str, numbers):
        return archive.reference_path(int(wanted))
    if not Path(wanted).is_file():
        saved = f"those saved are {', '.join(map(str, numbers))}" if numbers else "save one with --save-reference"
        raise InputError(f"--reference: {wanted} is neither a file nor the number of a reference; {saved}")
    return Path(wanted)


def _save(archive: Archive, period: Period, diagnosis: Diagnosis, *, as_json: bool) -> int:
    doubts = [symptom.text for symptom in diagnosis.symptoms] or [finding.summary for finding in diagnosis.findings]
    warn([*period.notes, *(f"this will count as good: {doubt}" for doubt in doubts)])
    saved = archive.save_reference(period)
    if as_json:
        print_json({"reference": saved, "from": period.began, "to": period.ended, "cycles": len(period)})
    else:
        print(f"Saved {len(period)} cycles, from {period.began} to {period.ended}, as {archive.reference_path(saved)}")
    return 0


def _list(archive: Archive, *, as_json: bool) -> int:
    periods = {each: read_reference(archive.reference_path(each)) for each in archive.reference_numbers()}
    references: list[dict[str, Any]] = [{"number": n, "from": p.began, "to": p.ended} for n, p in periods.items()]
    diagnoses = archive.diagnoses(most=100)
    if as_json:
        print_json({"references": references, "diagnoses": diagnoses})
        return 0
    saved, kept = table("reference", "from", "to"), table("diagnosed", "from", "to", "first finding")
    for each in references:
        saved.add_row(*map(str, each.values()))
    for each in diagnoses:
        kept.add_row(each["time"], each["from"], each["to"], next((f["summary"] for f in each["findings"]), "none"))
    console().print(
        saved if references else "No reference is saved.", kept if diagnoses else "No diagnosis is kept.", sep="\n"
    )
    return 0


def _show(diagnosis: Diagnosis, reference: Path | None) -> None:
    out, indices = console(), diagnosis.indices
    against = f", against {reference}" if reference else ""
    out.print(f"{indices.cycles} cycles from {diagnosis.began} to {diagnosis.ended}{against}\n")
    out.print(diagnosis.verdict, style="bold")
    if diagnosis.symptoms:
        out.print("\nSymptoms", style="bold")
    for symptom in diagnosis.symptoms:
        out.print(f"  {symptom.text}")
    for rank, finding in enumerate(diagnosis.findings, 1):
        out.print(f"\n{rank}. {finding.cause}: {finding.summary}", style="bold")
        for evidence in finding.evidence:
            out.print(f"   - {evidence}")
        if finding.rival:
            out.print(f"   {finding.doubt}")
        out.print(f"   Next: {finding.next_step}")
    headings = "prediction error", "times the reference", "oscillation", "period"
    listing = table("CV", *headings, numbers=headings)
    for name, cv in indices.cvs.items():
        values = cv.prediction_error, cv.prediction_error_ratio, cv.oscillation, cv.period
        listing.add_row(name, *(number(value, 3) for value in values))
    out.print(listing)
    out.print(f"Achieved cost {number(indices.achieved_cost, 3)}, designed cost {number(indices.designed_cost, 3)}")
    for note in diagnosis.notes:
        out.print(f"Note: {note}")
