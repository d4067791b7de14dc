import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from supervisor.design.candidates import ranked_blocks, ranked_squares
from supervisor.design.squaring import candidate_rows, other_squares
from supervisor.design.structures import partitions, shortlist
from tests.support.cases import SHELL_CVS, design, example, heater, lags, plain, shell


def test_every_structure_is_listed_once():
    """OEIS A023998: the number of block permutations of n things."""
    assert [len(set(partitions(*[tuple(range(size))] * 2))) for size in range(1, 6)] == [1, 3, 16, 131, 1496]


def test_the_shells_structures_rank_by_their_printed_block_relative_gains():
    ranked, exhaustive = ranked_blocks(shell("S.6"))
    gains = [round(each.figures["least_brg"], 2) for each in ranked if len(each.blocks) == 2]
    assert exhaustive
    assert [gain for gain in gains if gain in (0.93, 2.08, 4.71, -4.5)] == [0.93, 2.08, 4.71, -4.5]
    assert [each.figures["least_brg"] for each in ranked if each.present] == [pytest.approx(-4.5, abs=0.005)]


def test_the_heaters_best_structure_is_the_one_with_the_least_printed_error():
    best = ranked_blocks(heater([[0, 1, 2, 3]]))[0][0]
    assert best.blocks == [(["y1", "y2"], ["u1", "u2"]), (["y3", "y4"], ["u3", "u4"])]


def test_separate_units_are_found_in_a_plant_too_large_to_search():
    random = np.random.default_rng(3)
    gain = block_diag(*(random.uniform(0.5, 2, (size, size)) for size in (4, 3, 3))) + 1e-3 * random.random((10, 10))
    order = random.permutation(10)
    found, exhaustive = shortlist(gain[:, order], np.abs(gain[:, order]), np.ones(10, bool))
    units = [range(4), range(4, 7), range(7, 10)]
    assert not exhaustive
    assert tuple((tuple(unit), tuple(np.flatnonzero(np.isin(order, unit)))) for unit in units) in found


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 5))
@settings(max_examples=15)
def test_every_candidate_is_a_valid_application(seed, cvs, mvs):
    random = np.random.default_rng(seed)
    built = design(plain(lags(random.integers(-2, 3, (cvs, mvs)))))
    for candidate in ranked_blocks(built)[0]:
        assert len(built.application.revised(candidate.changes).controller.blocks) == len(candidate.blocks) > 1


def test_the_shells_best_square_is_the_papers():
    ranked, exhaustive = ranked_squares(design(example("shell-square")))
    assert (exhaustive, ranked[0].changes) == (True, {"controller.square.rows": SHELL_CVS})
    conditions = [each.figures["condition_number"] for each in ranked]
    assert conditions[:4] == pytest.approx([24.33, 27.15, 15.19, 24.48], abs=0.005)


def test_of_two_equal_rows_the_faster_wins():
    data = plain(lags([[1, 0], [0, 1], [0, 1]], lag=[[5], [30], [3]]), kind="square")
    best = ranked_squares(design(data, {"y2.setpoint": None, "y3.setpoint": None}))[0][0]
    assert best.changes == {"controller.square.rows": ["y1", "y3"]}


def test_the_full_search_finds_a_square_that_the_greedy_one_misses():
    data = plain(lags([[1, 1], [1, 0], [0, 1]]), kind="square") | {"cvs": {f"y{at}": {} for at in (1, 2, 3)}}
    best = ranked_squares(design(data))[0][0]
    assert (best.present, best.figures["condition_number"]) == (False, pytest.approx(1))


def test_a_large_search_offers_the_exchange_that_enlarges_the_determinant_most():
    gain, rows = np.random.default_rng(0).normal(size=(20, 8)), list(range(8))
    squares, exhaustive = other_squares(gain, rows, [0])
    sizes = [abs(np.linalg.det(candidate_rows(gain)[square])) for square in squares[1:]]
    assert (exhaustive, np.argmax(sizes), all(0 in square for square in squares)) == (False, 0, True)
