"""Compare a period with a saved good one, and rank the causes of what is worse."""

import argparse
import re
from pathlib import Path
from typing import Any

from supervisor.application.application import Application, load_application
from supervisor.application.scenario import load_scenario
from supervisor.cli._simulated import offline_plant
from supervisor.cli._terminal import console, number, positive_count, print_json, table, warn
from supervisor.design.design import Design
from supervisor.errors import InputError
from supervisor.maintenance.diagnosis.comparison import Comparison
from supervisor.maintenance.diagnosis.diagnosis import Diagnosis, diagnose
from supervisor.maintenance.diagnosis.period import Period, differences, period_of_run
from supervisor.maintenance.diagnosis.span import chosen_period
from supervisor.maintenance.diagnosis.store import Store
from supervisor.maintenance.diagnosis.study import Study
from supervisor.runtime.simulation import run_offline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("application", metavar="APP", type=Path, help="the application file")
    parser.add_argument("--state", metavar="DIR", type=Path, help="as for `apc run` (default: apc-state/NAME)")
    when = "a date and time, an age such as 8h, or a cycle's number"
    parser.add_argument("--from", dest="start", metavar="WHEN", help=f"{when} (default: 500 cycles before the end)")
    parser.add_argument("--to", dest="end", metavar="WHEN", help="the same (default: the last cycle)")
    parser.add_argument("--scenario", metavar="FILE", type=Path, help="for practice: simulate the period offline")
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--save-reference", action="store_true", help="save the period as an example of good control")
    job.add_argument("--reference", metavar="N", type=positive_count, help="the one to use (default: the newest)")
    job.add_argument("--history", action="store_true", help="list the saved references and the kept findings")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--html", metavar="OUT", type=Path, help="write a page of plots")


def execute(options: argparse.Namespace) -> int:
    application = load_application(options.application)
    state = options.state or Path("apc-state", re.sub(r"[^\w-]", "_", application.name))
    # Practice is kept apart, so that a simulation never becomes the plant's reference.
    store = Store(state / "practice" if options.scenario else state)
    if options.history:
        return _list(store, as_json=options.json)
    errors = console(errors=True)
    with errors.status("replaying the period"):
        period = _period(application, state, options)
        chosen = None if options.save_reference else options.reference or max(store.reference_numbers(), default=None)
        comparison = Comparison(Study(period), Study(store.reference(chosen)) if chosen else None)
        diagnosis = diagnose(comparison)
    if changed := differences(period.application, Design.of(application).application):
        warn([f"the period is judged by the settings it ran with; the file differs in {', '.join(list(changed)[:5])}"])
    if options.html:
        from supervisor.console.reports.diagnosis import diagnosis_page  # plotly is slow to import

        diagnosis_page(diagnosis, comparison).write(options.html)
    if options.save_reference:
        return _save(store, period, diagnosis, as_json=options.json)
    result = {"application": application.name, "reference": chosen} | diagnosis.as_data()
    if options.json:
        print_json(result)
    else:
        _show(diagnosis, chosen)
    try:
        store.keep(result)
    except OSError as error:
        warn([f"the findings could not be kept in {state}: {error.strerror}"])
    return 1 if diagnosis.findings else 0


def _period(application: Application, state: Path, options: argparse.Namespace) -> Period:
    if not options.scenario:
        period = chosen_period(state, options.start, options.end)
        if period.application.name != application.name:
            raise InputError(f"the journal in {state} is that of {period.application.name}, not {application.name}")
        return period
    if options.start or options.end:
        raise InputError("--from and --to choose from the journal, and --scenario takes its place; leave one out")
    design, scenario = Design.of(application), load_scenario(options.scenario)
    return period_of_run(run_offline(design, scenario, offline_plant(design.application, scenario)))


def _save(store: Store, period: Period, diagnosis: Diagnosis, *, as_json: bool) -> int:
    doubts = [symptom.text for symptom in diagnosis.symptoms] + [finding.summary for finding in diagnosis.findings]
    warn([*period.notes, *(f"this will count as good: {doubt}" for doubt in doubts)])
    saved = store.save_reference(period)
    if as_json:
        print_json({"reference": saved, "from": period.began, "to": period.ended, "cycles": len(period)})
    else:
        print(f"Saved reference {saved}: {len(period)} cycles, from {period.began} to {period.ended}.")
    return 0


def _list(store: Store, *, as_json: bool) -> int:
    periods = {each: store.reference(each) for each in store.reference_numbers()}
    references: list[dict[str, Any]] = [{"number": n, "from": p.began, "to": p.ended} for n, p in periods.items()]
    diagnoses = store.diagnoses(most=100)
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


def _show(diagnosis: Diagnosis, reference: int | None) -> None:
    out, indices = console(), diagnosis.indices
    against = f", against reference {reference}" if reference else ""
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
