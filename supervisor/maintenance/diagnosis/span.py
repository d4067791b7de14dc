"""Finds the period that a user means in the journal."""

import re
import time
from datetime import datetime
from pathlib import Path

from supervisor.application.section import SECONDS
from supervisor.errors import InputError
from supervisor.maintenance.diagnosis.period import Period, period_in_journal
from supervisor.runtime.journal import FILE_NAME, Journal

_DEFAULT_CYCLES = 500
_UNITS = SECONDS | {"d": 86400.0}


def chosen_period(state: Path, start: str | None, end: str | None) -> Period:
    if not (state / FILE_NAME).is_file():
        raise InputError(f"there is no journal in {state}; name the folder that `apc run` uses with --state")
    with Journal(state / FILE_NAME) as journal:
        oldest, newest = journal.span()
        last = min(_cycle(journal, "--to", end), newest) if end else newest
        first = max(_cycle(journal, "--from", start) if start else last - _DEFAULT_CYCLES + 1, oldest)
        if first > last:
            raise InputError(f"no cycle lies between --from and --to; the journal has cycles {oldest} to {newest}")
        return period_in_journal(journal, first, last)


def _cycle(journal: Journal, option: str, when: str) -> int:
    """The first cycle from that moment on; for the end of a period, the last one before it."""
    when = when.strip()
    if re.fullmatch(r"[0-9]{1,15}", when):
        return int(when)
    try:
        if age := re.fullmatch(r"([0-9]+\.?[0-9]*) ?(s|min|h|d)", when):
            seconds = time.time() - float(age[1]) * _UNITS[age[2]]
        else:
            seconds = datetime.fromisoformat(when).timestamp()
    except (ValueError, OverflowError):
        forms = "write a date and time as 2026-03-01T08:00, an age such as 90min, 8h or 2d, or a cycle's number"
        raise InputError(f"{option}: cannot read {when[:40]!r}; {forms}") from None
    return journal.first_at(int(min(max(seconds, 0), 9e9) * 1e9)) - (option == "--to")
