"""Writes docs/plant-figures.md: python -m benchmarks.plants.figures

It exits 1 if a figure that should reproduce does not, or one that is listed as different now agrees.
"""

import sys
from pathlib import Path

from benchmarks.plants import control_figures as control
from benchmarks.plants import linear_figures as linear
from benchmarks.plants import nonlinear_figures as nonlinear

PLANTS = {
    "Shell fractionator": linear.shell,
    "Marlin column (Olvera 2009)": linear.marlin,
    "Ogunnaike column (Olvera 2009)": linear.ogunnaike,
    "Lu's plant (Olvera 2009)": linear.lu,
    "Fired heater (Olvera 2009)": linear.heater,
    "LV column (Pich 2011)": linear.lv_column,
    "Wood–Berry column": linear.wood_berry,
    "CSTR (Jimoh 2013)": nonlinear.cstr,
    "Evaporator (Jimoh 2013)": nonlinear.evaporator,
    "Two reactors (Mohseni 2013)": nonlinear.reactors,
    "Cracker (Jimoh 2013)": nonlinear.fcc,
}
UNDER_CONTROL = {
    "Shell test cases": control.shell_cases,
    "Columns under control (Olvera 2009, Pich 2011)": control.block_examples,
    "CSTR under control": control.cstr_cases,
    "Evaporator under control": control.evaporator_cases,
    "Cracker under control": control.fcc_cases,
}

_HEAD = """# Published figures against ours

`python -m benchmarks.plants.figures` writes this page. {agreeing} of its {count} rows reproduce.

A *printed* figure is the source's. A *reference* figure comes from an independent program, or from a hand calculation,
on the same equations. A row reproduces if every number is within one unit of the last digit shown, or within the row's
tolerance: 0.5 % on the CSTR and the evaporator, 1 % of a row's largest gain on the cracker, and 25 % on settling times.
A complex pair of eigenvalues is given as its real and then its imaginary part.
"""


def main():
    sections = {title: list(figures()) for title, figures in (PLANTS | UNDER_CONTROL).items()}
    figures = [figure for section in sections.values() for figure in section]
    lines = [_HEAD.format(agreeing=sum(figure.agrees for figure in figures), count=len(figures))]
    for title, section in sections.items():
        lines += [f"## {title}\n", "| quantity | source | theirs | ours | reproduces |", "|---|---|---|---|---|"]
        lines += [*(figure.row() for figure in section), ""]
    (Path(__file__).parents[2] / "docs/plant-figures.md").write_text("\n".join(lines), encoding="utf-8")
    surprises = [figure.row() for figure in figures if figure.agrees == bool(figure.differs)]
    sys.exit("\n".join(surprises) or 0)


if __name__ == "__main__":
    main()
