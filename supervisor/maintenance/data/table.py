"""A file as a table: its header, and columns of cells and numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

from supervisor.arrays import Floats
from supervisor.errors import suggestion
from supervisor.maintenance.data.cells import decimal_mark, is_number, to_numbers
from supervisor.maintenance.data.rows import SPACES, Row, is_value, read_rows
from supervisor.text_file import refusal

_NO_VALUE = {"", "-", "?", "null", "nan", "na", "n/a", "#n/a", "none", "bad", "no data", "bad input", "i/o timeout"}


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]  # without a header, each column's number from 1
    headings: list[list[str]]  # of each column, its cell in every row of the header: group, name, unit
    columns: list[Sequence[str]]  # trimmed, and all of one length
    lines: list[int]  # of each row
    separator: str | None
    decimal: str | None  # the mark, if the user gave it
    notes: list[str]  # what was left out

    def index(self, name: str) -> int:
        """The column with this name, or this number from 1."""
        found = matching(name, self.names) or [
            index
            for index, cells in enumerate(self.headings)
            if matching(name, [*cells, " ".join(cells), " ".join(cells[:2])])
        ]
        if len(found) > 1 and any(self.columns[index] != self.columns[found[0]] for index in found):
            numbers = " and ".join(str(index + 1) for index in found)
            raise refusal(self.path, f"columns {numbers} are all named like {name!r}; choose one by its number")
        if found:
            return found[0]
        if name.isdecimal() and 1 <= int(name[:9]) <= len(self.names):
            return int(name) - 1
        if not any(self.headings):
            raise refusal(self.path, f"has no header, so choose {name!r} by its number, from 1 to {len(self.names)}")
        raise refusal(self.path, f"has no column {name!r}; {remedy(name, self.names)}")

    def numbers(self, index: int) -> Floats:
        """NaN where a cell is not a finite number."""
        cells = self.columns[index]
        mark = self.decimal or decimal_mark(sample_of(cells, 500)) or self._usual_mark
        if mark is None and (commas := [row for row, cell in enumerate(cells) if "," in cell and is_number(cell)]):
            mark = decimal_mark(cells) or ("," if self.separator == ";" else None)
            if mark is None:
                message = f"the comma in {cells[commas[0]]!r} may mark decimals or thousands; give --decimal , or ."
                raise refusal(self.path, message, self.lines[commas[0]])
        return to_numbers(cells, mark or ".")

    @cached_property
    def _usual_mark(self) -> str | None:
        return decimal_mark(cell for cells in self.columns for cell in sample_of(cells))


def remedy(name: str, names: Sequence[str]) -> str:
    """For a name that is not among them."""
    recode = "" if "".join([name, *names]).isascii() else " (if the names look garbled, give --encoding)"
    return suggestion(name, filter(None, names)) + recode


def sample_of(cells: Sequence[str], count: int = 100) -> list[str]:
    """Some of the cells that are not empty, from all along the column."""
    filled = list(filter(None, cells))
    return filled[:: len(filled) // count + 1]


def simplified(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", unicodedata.normalize("NFKC", name))


def matching(name: str, names: Sequence[str]) -> list[int]:
    """The exact matches; else those but for case and punctuation; else those but for a unit in brackets."""
    for form in (str, simplified, lambda text: simplified(without_unit(text))):
        if form(name) and (found := [index for index, each in enumerate(names) if form(each) == form(name)]):
            return found
    return []


def read_table(path: Path, *, encoding: str | None = None, decimal: str | None = None) -> Table:
    """Reads delimited text or a workbook. Title rows are passed over, and so are repeats of the header."""
    rows, separator = read_rows(path, encoding)
    valued = _valued_columns(rows)
    if not valued:
        raise refusal(path, "holds no rows of numbers" if rows else "is empty")
    start = _first_data_row(rows, valued)
    header = _header(rows[:start], valued)
    body = [row for row in rows[start:] if row[1] not in header and not row[1][0].startswith(("```", "# "))]
    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    skipped = len(rows) - start - len(body)
    notes = [f"{skipped} rows are comments or repeat the header"] if skipped > 0 else []
    header = [_aligned(cells, width, separator) for cells in header]
    widest = max([width, *map(len, header)])
    # A cell too many, or between spaces one too few, would put every later value under the wrong name.
    broken = {line for line, cells in body if any(cells[widest:]) or (separator == SPACES and len(cells) != width)}
    if broken:
        notes.append(f"{len(broken)} rows do not have {width} cells and are left out (first on line {min(broken)})")
        body = [row for row in body if row[0] not in broken]
    if header and separator == "," and any(any(cells[max(map(len, header)) + 1 :]) for _, cells in body[:20]):
        message = "has more cells than its header; if commas also mark decimals, export it with semicolons"
        raise refusal(path, message, body[0][0])
    columns: list[Sequence[str]] = list(zip_longest(*(cells for _, cells in body), fillvalue=""))
    columns += [("",) * len(body)] * (widest - len(columns))
    header = [cells + [""] * (len(columns) - len(cells)) for cells in header]
    numbers = [str(number + 1) for number in range(len(columns))]
    names = max(header, key=_merit_as_names, default=numbers)
    headings = [[cells[index] for cells in header] for index in range(len(columns))]
    return Table(path, names, headings, columns, [line for line, _ in body], separator, decimal, notes)


def _valued_columns(rows: list[Row]) -> list[int]:
    """Those that hold numbers or times."""
    sample = [cells for _, cells in rows[len(rows) // 4 :: len(rows) // 200 + 1]]
    counts = Counter(index for cells in sample for index, cell in enumerate(cells) if is_value(cell))
    return sorted(index for index, count in counts.items() if count > len(sample) // 10)


def _picked(cells: list[str], valued: list[int]) -> list[str]:
    return [cells[index] if index < len(cells) else "" for index in valued]


def _first_data_row(rows: list[Row], valued: list[int]) -> int:
    """The first full row, or an earlier one that only lacks values. Details of the export have words in them."""
    counts = [sum(map(is_value, _picked(cells, valued))) for _, cells in rows[:500]]
    start = next(row for row, count in enumerate(counts) if count >= 0.8 * max(counts))
    while start:
        first, *others = cells = _picked(rows[start - 1][1], valued)
        lacking = [is_value(cell) or cell.lower() in _NO_VALUE for cell in cells]
        if not (is_value(first) or (all(lacking) and any(others))):
            break
        start -= 1
    return start


def _header(above: list[Row], valued: list[int]) -> list[list[str]]:
    """The rows just above the data that label its columns."""
    header: list[list[str]] = []
    for _, cells in reversed(above[-6:]):
        if not "".join(cells).strip("-=:+ "):
            continue  # a rule
        if sum(map(bool, cells)) < min(2, len(valued)) or not any(_picked(cells, valued)):
            if header:
                break
        else:
            header.insert(0, cells)
    return header


def _aligned(cells: list[str], width: int, separator: str | None) -> list[str]:
    """A header row without its comment sign, or the quote that guards a formula, and with its cells over their data."""
    cells = [re.sub(r"^'(?=[-+=@])", "", cell) for cell in [re.sub(r"^[#%] *(?=\w)", "", cells[0]), *cells[1:]]]
    if separator != SPACES:
        return cells
    cells = re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(cells).lstrip("#% ")) if len(cells) > width else cells
    return ["", *cells] if len(cells) == width - 1 else cells  # the date and the time have one name


def _merit_as_names(cells: list[str]) -> tuple[int, bool]:
    names = {cell for cell in cells if cell and not is_value(cell) and cell[0] not in "(["}
    return len(names), any(re.search("time|date|zeit", name.lower()) for name in names)
