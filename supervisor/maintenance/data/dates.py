"""Dates and clock times as historians write them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from functools import lru_cache

import numpy as np

from supervisor.arrays import Floats

HOUR, DAY = 3600.0, 86400.0

_STAMP = re.compile(
    r"(?:[a-z]{3,9},? (?=[a-z]|\d\d? [a-z]))??"  # a weekday
    r"(?P<date>\d{1,4}(?P<mark>[-/.]) ?\d\d?(?P=mark) ?\d{1,4}\.?|\d\d?\.?[-/ ]?[^\W\d]{3,9}\.?[-/ ]?\d{2,4}"
    r"|[^\W\d]{3,9}\.?[-/ ]\d\d?,?[-/ ]\d{2,4}|\d{4}[-/ ][^\W\d]{3}[-/ ]\d\d?|\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]"
    r"|\d{8}(?=[ t_]))?"
    r"(?:(?:^|[ t_,:-]{1,3})(?P<clock>\d{1,4}:\d\d(?::\d\d(?:[.,:]\d+)?)?|(?<=[ t_])\d\d\.?\d\d\.?\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>[a-z]{1,4})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?(?: [a-z]{3,4}|\[.*\])?)?"
)
_MONTHS = "jan ene|feb fév|mar mär mrz|apr avr abr|may mai|jun juin|jul juil|aug aoû ago|sep set"
_MONTHS += "|oct okt out|nov|dec dez déc dic"
_MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
# Only the steps between times matter, so it does no harm that some of these letters name a second zone too.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONES |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "jst": 9}


class AmbiguousDateError(ValueError):
    """The day cannot be told from the month. `row` is that of an example."""

    def __init__(self, row: int, text: str) -> None:
        super().__init__(f"the date {text!r} may have the day or the month first; give --date-order dmy or mdy")
        self.row = row


@dataclass(frozen=True)
class Stamps:
    seconds: Floats  # since 1970; NaN for a cell that is no time
    dated: bool  # false for clock times alone
    local: bool  # no cell says what its zone is
    doubt: str = ""  # an ambiguity that changes no step between two times


def _match(cell: str) -> re.Match[str] | None:
    plain = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    match = _STAMP.fullmatch(" ".join(plain.lower().split())) if len(cell) < 70 else None
    return match if match and (match["date"] or match["clock"]) else None


def parts_of(cell: str) -> tuple[bool, bool]:
    """Whether the cell holds a date, and whether it holds a clock time."""
    match = _match(cell)
    return bool(match and match["date"]), bool(match and match["clock"])


def parse_stamps(cells: Sequence[str], order: str | None = None) -> Stamps:
    """`order` is dmy, mdy or ymd, for dates that do not show it themselves."""
    matches = [_match(cell) for cell in cells]
    dates = {match["date"]: row for row, match in enumerate(matches) if match and match["date"]}
    doubt = ""
    if order is None:
        readable = {each: sum(not np.isnan(_midnight(text, each)) for text in dates) for each in ("dmy", "mdy")}
        order = max(readable, key=lambda each: readable[each])
        unclear = [text for text in dates if abs(_midnight(text, "dmy") - _midnight(text, "mdy")) > 0]
        if readable["dmy"] == readable["mdy"] and unclear and "." not in unclear[0]:  # dots mean day first
            error = AmbiguousDateError(dates[unclear[0]], unclear[0])
            if len(dates) > 1:
                raise error
            doubt = str(error)
    midnights = {text: _midnight(text, order) for text in dates} | {None: np.nan if dates else 0.0}
    seconds = [midnights[match["date"]] + _clock(*match.groups()[2:]) if match else np.nan for match in matches]
    local = not any(match["zone"] in _ZONES or match["offset"] for match in matches if match)
    return Stamps(np.array(seconds), bool(dates), local, doubt)


def _midnight(text: str, order: str) -> float:
    parts = re.findall(r"\d+|[^\W\d]{3,}", text) if not text.isdigit() else [text[:4], text[4:6], text[6:]]
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha() and order != "ymd":
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        number = _MONTH_NUMBERS.get(month[:4]) or _MONTH_NUMBERS.get(month[:3]) or int(month)
        century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
        return (date(century + int(year), number, int(day)) - date(1970, 1, 1)).days * DAY
    except ValueError:
        return np.nan


@lru_cache(maxsize=100_000)
def _clock(clock: str | None, half: str | None, zone: str | None, offset: str | None) -> float:
    """Seconds after midnight UTC."""
    if clock is None:
        return 0.0
    fields = re.findall(r"\d+", clock if ":" in clock else re.sub(r"^(\d\d)\.?(\d\d)\.?", r"\1:\2:", clock))
    hours, minutes, whole, fraction = [*fields, "0", "0"][:4]
    if int(minutes) > 59 or int(whole) > 60:
        return np.nan
    hour = int(hours) % 12 + 12 * (half[0] == "p") if half else int(hours)
    ahead = float(_ZONES.get(zone or "", 0))
    if offset:
        digits = offset[1:].replace(":", "")
        size = int(digits) if len(digits) < 3 else int(digits[:-2]) + int(digits[-2:]) / 60
        ahead = size if offset[0] == "+" else -size
    return (hour - ahead) * HOUR + int(minutes) * 60 + float(f"{whole}.{fraction}")


def from_local(seconds: Floats, zone: tzinfo | None) -> tuple[Floats, list[str]]:
    """Local times, oldest row first, as a clock that daylight saving does not move; and what was assumed.

    The hour that comes twice is told apart by the order of the rows.
    """
    steps = np.diff(seconds)
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    at_night = (seconds[1:] // DAY % 7 == 3) & (seconds[1:] % DAY < 4 * HOUR)  # 1970 began on a Thursday
    back = np.flatnonzero((steps < 0) & (steps >= -HOUR) & (steps <= 5 * usual - HOUR)) + 1
    if zone is not None:
        quarters, index = np.unique(seconds // 900, return_inverse=True)
        moments = [datetime.fromtimestamp(quarter * 900, UTC).replace(tzinfo=zone) for quarter in quarters]
        first, second = (np.array([each.replace(fold=fold).timestamp() for each in moments]) for fold in (0, 1))
        again = np.zeros(len(seconds), dtype=bool)
        for row in np.flatnonzero(steps <= 0) + 1:
            if second[index[row]] > first[index[row]] and (steps[row - 1] < 0 or usual >= HOUR):
                again[row:] |= seconds[row:] < seconds[row] + 2 * HOUR
        return np.where(again, second[index], first[index]) + seconds % 900, []
    notes, result = [], seconds.copy()
    for row in back[at_night[back - 1]]:
        result[row:] += HOUR
        notes.append(f"the clock goes back an hour at {written(seconds[row])}, taken as the end of daylight saving")
    for row in np.flatnonzero(at_night & (np.abs(steps - HOUR - usual) < usual / 2) & (usual < HOUR))[:1]:
        notes.append(f"an hour is missing after {written(seconds[row])}; if that is daylight saving, give --timezone")
    return result, notes


def written(seconds: float) -> str:
    return f"{datetime.fromtimestamp(round(seconds), UTC):%Y-%m-%d %H:%M:%S}"
