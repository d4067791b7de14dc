"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from supervisor.arrays import Floats

_NUMBER = re.compile(
    r"(?P<before>[-+(]?)[$€£]? ?(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]{0,60})"
    r"(?:[eEdD](?P<exponent>[-+]?\d{1,4}))?(?P<after>[-)]?) ?(?P<unit>[^\d\s.,:/+-][^\s,;|]{0,11})?"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def _match(cell: str) -> re.Match[str] | None:
    plain = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x2013: "-"})
    return _NUMBER.fullmatch(plain.replace("’", "'"))


def is_number(cell: str) -> bool:
    """With either decimal mark. A unit must stand apart, or a tag such as `21FC` would pass."""
    match = _match(cell)
    return bool(match and (not match["unit"] or " " in cell or match["unit"][0] in "%°"))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove, if any does. `1,234` and `1.234` prove nothing."""
    votes: Counter[str] = Counter()
    for match in filter(None, map(_match, cells)):
        digits = match["digits"]
        if mark := digits.rstrip("0123456789")[-1:].strip(" '"):
            if digits.count(mark) > 1:
                votes[_OTHER[mark]] += bool(_GROUPED[mark].fullmatch(digits))
            elif match["exponent"] or not _GROUPED[mark].fullmatch(digits):
                votes[mark] += 1
    return max(votes, key=lambda mark: votes[mark]) if votes.total() else None


def to_numbers(cells: Sequence[str], mark: str) -> Floats:
    """NaN where a cell is not a finite number. A unit is accepted if most of the cells have it."""
    try:
        if mark == "," and any("." in cell for cell in cells):
            raise ValueError
        values = np.array(cells if mark == "." else [cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError:
        parsed = {cell: _with_unit(cell, mark) for cell in set(cells)}
        units = Counter(parsed[cell][1] for cell in cells if not math.isnan(parsed[cell][0]))
        accepted = {"", *(unit for unit, _ in units.most_common(1))}
        values = np.array([parsed[cell][0] if parsed[cell][1] in accepted else math.nan for cell in cells])
    return np.where(np.isfinite(values), values, np.nan)


def _with_unit(cell: str, mark: str) -> tuple[float, str]:
    if not (match := _match(cell)):
        return math.nan, ""
    whole, _, fraction = re.sub("[ ']", "", match["digits"]).partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    sign = {"": "", "+": "", "-": "-", "()": "-"}.get(match["before"] + match["after"], "?")
    try:
        return float(f"{sign}{whole}.{fraction}e{match['exponent'] or 0}"), match["unit"] or ""
    except ValueError:
        return math.nan, ""
