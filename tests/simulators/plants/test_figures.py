"""Each plant's steady states, gains and eigenvalues, as docs/plant-figures.md lists them."""

import pytest

from benchmarks.plants import control_figures
from benchmarks.plants.figure import PRINTED, Figure
from benchmarks.plants.figures import PLANTS

SECTIONS = [*PLANTS.values(), control_figures.evaporator_cases]


@pytest.mark.parametrize("figures", SECTIONS, ids=lambda figures: figures.__name__)
def test_figures_reproduce_unless_they_are_known_not_to(figures):
    found = list(figures())
    assert found
    assert [figure.row() for figure in found if figure.agrees == bool(figure.differs)] == []


@pytest.mark.parametrize(("ours", "agrees"), [([1.239, 0], True), ([1.241, 0], False), ([1.23, 0.001], False)])
def test_a_figure_is_held_to_its_last_digit(ours, agrees):
    assert Figure("", PRINTED, "1.23 0", ours).agrees == agrees
