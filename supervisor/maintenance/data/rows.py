"""The rows of a text file or a workbook, whatever separates their cells."""

import csv
import io
import re
import shlex
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

from supervisor.errors import InputError
from supervisor.maintenance.data.cells import is_number
from supervisor.maintenance.data.dates import parts_of
from supervisor.text_file import decode, read_bytes, refusal

LARGEST_FILE = 200_000_000  # bytes; of a workbook, once unpacked
SPACES = " "

Row = tuple[int, list[str]]  # with its line


def is_value(cell: str) -> bool:
    return is_number(cell) or any(parts_of(cell))


def read_rows(path: Path, encoding: str | None) -> tuple[list[Row], str | None]:
    """The rows that are not empty, and their separator. A workbook has none."""
    content = read_bytes(path, LARGEST_FILE)
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(path, content), None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(path, "is an old or protected Excel workbook; save it as .xlsx or CSV")
    try:
        text = decode(path, content, encoding)
    except InputError:
        if encoding:
            raise
        text = content.decode("cp1252", "replace")  # the numbers are the same in every code page
    if text[:10_000].rstrip("\0").count("\0") > 2:
        raise refusal(path, "is neither text nor a workbook; export it as CSV")
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a").replace("\0", ""))
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        lines[0] = ""
    filled = [line for line in lines if line.strip()]
    sample = [line for line in filled[:: len(filled) // 60 + 1] if len(line) < 50_000]
    separator = declared[1] if declared else max("\t;|," + SPACES, key=lambda each: _merit(sample, each))
    try:
        return list(_split(lines, separator)), separator
    except csv.Error as error:
        raise refusal(path, f"is not a table: {error}; look for a quote that is never closed") from None


def _merit(sample: list[str], separator: str) -> float:
    """How much of the text falls into numbers and times, in rows of one width."""
    rows = [cells for line in sample for _, cells in _split([line], separator) if len(cells) > 1]
    widths = Counter(len(cells) for cells in rows)
    shares = [sum(map(is_value, cells)) / sum(map(bool, cells)) for cells in rows]
    # Spaces also cut dates and names apart, so they must win clearly.
    return (sum(shares) + max(widths.values(), default=0)) * (0.85 if separator == SPACES else 1.0)


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == SPACES:
        for number, line in enumerate(lines, 1):
            quoted = line.count('"') % 2 == 0 and '"' in line and not {"'", "\\"} & set(line)
            if cells := shlex.split(line) if quoted else line.split():
                yield number, cells
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    for row in reader:
        if reader.line_num - start > 5:
            raise csv.Error(f"a cell runs from line {start} to line {reader.line_num}")
        if any(cells := [cell.strip() for cell in row]):
            yield start, cells
        start = reader.line_num + 1


def _workbook_rows(path: Path, content: bytes) -> list[Row]:
    """Those of the sheet with the most numbers."""
    import openpyxl  # slow to import, and seldom needed

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > LARGEST_FILE:
            raise refusal(path, f"unpacks to more than {LARGEST_FILE // 10**6} MB; export a shorter period as CSV")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = [list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets]
        sheet = max(sheets, key=lambda rows: sum(isinstance(cell, int | float) for row in rows for cell in row))
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        raise refusal(path, "is an archive, but not a readable .xlsx workbook; unpack it, or export CSV") from None
    rows = [(number, [_as_cell(value) for value in row]) for number, row in enumerate(sheet, 1)]
    return [row for row in rows if any(row[1])]


def _as_cell(value: object) -> str:
    if isinstance(value, timedelta):
        value = datetime(1970, 1, 1) + value
    return "" if value is None else str(value).strip()
