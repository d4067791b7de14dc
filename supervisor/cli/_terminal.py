"""Output and argument types that the commands share."""

import argparse
import json
import math
import sys
from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from supervisor.errors import Fault
from supervisor.jsonable import jsonable


def console(*, errors: bool = False) -> Console:
    """Names come from users' files, so nothing in them is taken as markup."""
    terminal = (sys.stderr if errors else sys.stdout).isatty()
    return Console(stderr=errors, markup=False, emoji=False, highlight=False, width=None if terminal else 160)


def table(*headings: str, numbers: Iterable[str] = (), title: str | None = None) -> Table:
    """The columns named in `numbers` are aligned to the right."""
    result = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left", title_style="bold", pad_edge=False)
    for heading in headings:
        result.add_column(heading, justify="right" if heading in numbers else "left", overflow="fold")
    return result


def number(value: float, digits: int = 4) -> str:
    """Blank where there is no value."""
    return f"{value + 0.0:.{digits}g}" if math.isfinite(value) else ""


def warn(warnings: Iterable[Fault | str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(jsonable(result), indent=2))


def positive_number(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be above zero, not {text}")
    return value


def positive_count(text: str) -> int:
    positive_number(text)
    return int(text)
