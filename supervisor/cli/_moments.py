"""The times that `--from` and `--to` name."""

import re
import time
from datetime import datetime, tzinfo

from supervisor.application.section import SECONDS
from supervisor.errors import InputError
from supervisor.maintenance.data.history import ALWAYS

TIME_FORMS = "a date and time such as 2026-03-01T08:00, or an age such as 90min, 8h or 2d"
CYCLE_FORMS = f"a cycle's number, {TIME_FORMS}"
_UNITS = SECONDS | {"d": 86400.0}


def seconds_at(when: str, forms: str = TIME_FORMS, zone: tzinfo | None = None) -> float:
    """Since 1970. A time that names no zone is in `zone`, or else in this computer's."""
    when = when.strip()
    try:
        if age := re.fullmatch(r"([0-9]+\.?[0-9]*) ?(s|min|h|d)", when):
            seconds = time.time() - float(age[1]) * _UNITS[age[2]]
        else:
            given = datetime.fromisoformat(when)
            seconds = given.replace(tzinfo=given.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"cannot read {when[:40]!r} as a time; write {forms}") from None
    return min(max(seconds, ALWAYS[0]), ALWAYS[1])


def cycle_number(when: str) -> int | None:
    return int(when) if re.fullmatch(r" *[0-9]{1,15} *", when) else None
