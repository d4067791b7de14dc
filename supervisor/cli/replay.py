"""Recompute journalled cycles and confirm their moves, explain them, or try other settings on them."""

import argparse
import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from rich.progress import track

from supervisor.application.document import read_value
from supervisor.cli._moments import CYCLE_FORMS, cycle_number, seconds_at
from supervisor.cli._new_files import check_outputs
from supervisor.cli._terminal import console, number, print_json, table, warn
from supervisor.console.analysis import reasons_of
from supervisor.console.reasons.causes import CAUSES
from supervisor.console.reports.replay import replay_page
from supervisor.errors import ApcError, InputError
from supervisor.runtime.export import csv_pieces, iso_time
from supervisor.runtime.journal import Journal, JournalError, find
from supervisor.runtime.replay import SAME_WITHIN, Replay, Replayed
from supervisor.runtime.what_if import Comparison, what_if
from supervisor.spreadsheet import as_text

_MOST_DIFFERENCES_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("state", metavar="STATE", type=Path, help="the service's state directory, or its journal")
    parser.add_argument("--from", dest="first", metavar="WHEN", help=f"{CYCLE_FORMS}; default: the oldest cycle")
    parser.add_argument("--to", dest="last", metavar="WHEN", help="default: the newest cycle")
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--set", metavar="SETTING=VALUE", action="append", help="try this, as in top.setpoint=0.98")
    job.add_argument("--why", metavar="WHEN", nargs="?", const="", help="give a cycle's reasons; default: the newest")
    parser.add_argument("--csv", metavar="OUT", type=Path, help="export the period; with --set, both runs")
    parser.add_argument("--html", metavar="OUT", type=Path, help="write a page of plots")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def execute(options: argparse.Namespace) -> int:
    path = find(options.state)
    if not path.is_file() or path.suffix in (".yaml", ".yml"):
        raise InputError(f"{options.state} holds no journal; give the directory that `apc run --state` was given")
    if any(out and out.resolve() == path.resolve() for out in (options.csv, options.html)):
        raise InputError(f"{path} is the journal itself; write to another file")
    check_outputs(options.csv, options.html)
    try:
        journal = Journal(path)
    except JournalError as error:
        raise InputError(str(error)) from None
    with journal:
        if options.why is not None:
            return _explain(journal, options)
        first, last = _cycle_at(journal, options.first, later=True), _cycle_at(journal, options.last, later=False)
        if first > last:
            raise InputError(f"--from is cycle {first}, which is after --to, cycle {last}")
        if options.set:
            return _try(what_if(_replayed(journal, first, last), dict(map(_change, options.set))), options)
        if options.csv:
            with options.csv.open("w", newline="", encoding="utf-8") as file:
                file.writelines(csv_pieces(path, first, last))
        if options.html:
            replay_page(what_if(_replayed(journal, first, last), {}), []).write(options.html)
        return _confirm(journal, first, last, options.json)


def _cycle_at(journal: Journal, when: str | None, *, later: bool) -> int:
    """A time between two cycles means the `later` one, or else the earlier."""
    oldest, newest = journal.span()
    if not newest:
        raise ApcError(f"{journal.path} holds no cycle yet")
    if not when:
        return oldest if later else newest
    if (found := cycle_number(when)) is None:
        seconds = seconds_at(when, CYCLE_FORMS)
        # Times are printed to the millisecond, and one that is pasted back must mean its own cycle.
        query = "min(id) FROM cycles WHERE time_ns >= ?" if later else "max(id) FROM cycles WHERE time_ns < ? + 1e6"
        found = journal.database.execute(f"SELECT {query}", [1e9 * seconds - 1e3 * later]).fetchone()[0] or 0
    if not oldest <= found <= newest:
        times = map(iso_time, journal.database.execute("SELECT min(time_ns), max(time_ns) FROM cycles").fetchone())
        raise InputError(f"{when} is outside the journal: cycles {oldest} to {newest}, {' to '.join(times)}")
    return found


def _change(text: str) -> tuple[str, Any]:
    setting, equals, value = text.partition("=")
    try:
        if equals and value.strip():
            return setting.strip(), read_value(value)
    except yaml.YAMLError:
        pass
    raise InputError(f"--set {text}: write SETTING=VALUE, as in top.setpoint=0.98 or 'reflux.limits=[7, 9]'")


def _replayed(journal: Journal, first: int, last: int) -> Iterable[Replayed]:
    errors, cycles = console(errors=True), Replay().between(journal, first, last)
    return track(cycles, "replaying", last - first + 1, console=errors, transient=True, disable=not errors.is_terminal)


def _confirm(journal: Journal, first: int, last: int, as_json: bool) -> int:
    replayed, differing, largest, differences = 0, 0, 0.0, list[dict[str, Any]]()
    for each in _replayed(journal, first, last):
        replayed, largest = replayed + 1, max(largest, each.difference.max())
        found = list(_differences(each))
        differing, differences = differing + bool(found), (differences + found)[:_MOST_DIFFERENCES_LISTED]
    query = "SELECT count(*) FROM cycles WHERE id BETWEEN ? AND ? AND length(columns) = 0"
    (failed,) = journal.database.execute(query, [first, last]).fetchone()
    skipped, same = last - first + 1 - replayed - failed, replayed > 0 and not differing
    if as_json:
        counts = {"replayed": replayed, "never_computed": failed, "skipped": skipped, "differing": differing}
        found_in_all = {"same": same, "largest_difference": largest, "differences": differences}
        print_json({"first": first, "last": last, **counts, **found_in_all})
        return int(not same)
    notes = [f"{failed} had failed before they were computed"] * bool(failed)
    notes += [f"{skipped} lack their checkpoint or are damaged"] * bool(skipped)
    print("; ".join([f"Cycles {first} to {last}: {replayed} recomputed", *notes]) + ".")
    if same:
        print(f"Every move is the same. The largest difference is {largest:.3g}.")
    elif differing:
        listing = table("cycle", "MV", "journalled", "recomputed", numbers=["cycle", "journalled", "recomputed"])
        for row in differences:
            listing.add_row(str(row["cycle"]), row["mv"], number(row["journalled"], 12), number(row["recomputed"], 12))
        console().print(f"The moves differ in {differing} of them, first in these:", listing)
    return int(not same)


def _differences(each: Replayed) -> Iterator[dict[str, Any]]:
    then, now, names = each.record.columns["mv_setpoint"], each.decision.setpoints, list(each.design.application.mvs)
    # A setpoint in the millions is not even stored to 1e-9.
    for at in np.flatnonzero(each.difference > np.fmax(SAME_WITHIN, 1e-13 * np.abs(then))):
        yield {"cycle": each.record.id, "mv": names[at], "journalled": then[at], "recomputed": now[at]}


def _try(comparison: Comparison, options: argparse.Namespace) -> int:
    warn(comparison.warnings)
    variables, first, last = comparison.variables(), comparison.cycles[0], comparison.cycles[-1]
    if options.csv:
        names = [as_text(f"{each['name']}{run}") for each in variables for run in ("", ".what_if")]
        rows = np.column_stack([each[run] for each in variables for run in ("actual", "what_if")]).tolist()
        with options.csv.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerow(["time", "cycle", *names])
            for seconds, cycle, row in zip(comparison.seconds, comparison.cycles, rows, strict=True):
                csv.writer(file).writerow([iso_time(1e9 * seconds), cycle, *(x if np.isfinite(x) else "" for x in row)])
    if options.html:
        replay_page(comparison, options.set).write(options.html)
    if options.json:
        brief = {each["name"]: {key: each[key] for key in ("last", "largest_difference")} for each in variables}
        print_json({"first": first, "last": last, "warnings": comparison.warnings, "variables": brief})
        return 0
    headings = "ended at", "would end at", "largest difference"
    listing = table("variable", *headings, "unit", numbers=headings)
    for each in variables:
        numbers = (number(round(value, 9)) for value in (*each["last"], each["largest_difference"]))
        listing.add_row(each["name"], *numbers, each["unit"])
    console().print(f"Cycles {first} to {last}, with {', '.join(options.set)}:", listing)
    return 0


def _explain(journal: Journal, options: argparse.Namespace) -> int:
    if options.first or options.last or options.csv or options.html:
        raise InputError("--why explains one cycle, so it goes with --json alone")
    found = reasons_of(journal, Replay(), _cycle_at(journal, options.why, later=False))
    if not found["moves"]:
        raise ApcError(f"cycle {found['cycle']} was never computed, or the journal no longer has its checkpoint")
    if options.json:
        print_json(found)
        return 0
    print(f"Cycle {found['cycle']}, at {iso_time(1e9 * found['time'])}\n")
    print(*(each["text"] for group in ("moves", "given_up", "limits") for each in found[group]), sep="\n")
    headings = "move", "already under way", "settings", "measured disturbance", "prediction error"
    listing = table("MV", *headings, "unit", numbers=headings)
    for mv in found["causes"]["moves"]:
        listing.add_row(mv["name"], *(number(round(mv[part], 9)) for part in ("move", *CAUSES)), mv["unit"])
    console().print(f"\nCauses since {found['causes']['span']} before:", listing)
    return 0
