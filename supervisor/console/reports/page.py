"""A page of text, tables and plots in one file, which needs no internet."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader
from plotly.offline import get_plotlyjs

# Calm by default; colour is for telling series apart, and ALARM for what is wrong.
INK, GREY, ALARM = "#1f2933", "#8a94a0", "#c2410c"
SERIES = ("#1f4e79", "#b7791f", "#2f855a", "#805ad5", "#0e7490", "#9b2c2c")


def label(text: str) -> str:
    """A user's text for a title, legend or tick of a plot, where plotly would read it as markup."""
    return escape(text, quote=False).replace("%{", "%&#123;")


class Page:
    """Text and cells are escaped here. Text inside a figure must go through `label`."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._parts.append({"heading": text})

    def text(self, text: str, *, warning: bool = False) -> None:
        self._parts.append({"text": text, "warning": warning})

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
        """Numbers are shown to four digits, aligned to the right."""
        self._parts.append({"headings": headings, "rows": list(rows)})

    def figure(self, figure: Any) -> None:
        """A plotly figure."""
        figure.update_layout(template="simple_white", colorway=SERIES, font={"family": "sans-serif", "color": INK})
        self._parts.append({"figure": figure.to_json()})

    def write(self, path: Path) -> None:
        template = Environment(loader=PackageLoader(__package__, "."), autoescape=True).get_template("page.html")
        path.write_text(template.render(title=self._title, parts=self._parts, plotly=get_plotlyjs()), encoding="utf-8")
