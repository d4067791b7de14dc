import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from supervisor.design.conditioning import Conditioning
from supervisor.design.defaults import block_gains
from supervisor.design.gains import (
    condition_number,
    disturbance_condition_number,
    minimised_condition_number,
    relative_gain_array,
    relative_weight_array,
    rga_number,
)
from tests.support.cases import heater, marlin, ogunnaike, shell


@pytest.mark.parametrize(
    ("structure", "printed", "digit"),
    [("S.2", 4.71, 0.01), ("S.3", 2.08, 0.01), ("S.4", 0.934, 1e-3), ("S.6", -4.5, 0.1)],
)
def test_table_5_7(structure, printed, digit):
    built = shell(structure)
    assert list(block_gains(built.application, built.model).values()) == pytest.approx([printed] * 2, abs=digit / 2)
    assert built.tuning.method == ("exact" if printed > 0 else "heuristic")


@pytest.mark.parametrize(("groups", "printed"), [([[0, 1], [2, 3]], 1.213), ([[0, 1, 2], [3]], 1.748)])
def test_table_5_14(groups, printed):
    built = heater(groups)
    assert block_gains(built.application, built.model)["block 0"] == pytest.approx(printed, abs=5e-4)


def test_printed_relative_gains():
    corners = [relative_gain_array(built.model.mv_gain)[0, 0] for built in (marlin(), ogunnaike())]
    assert corners == pytest.approx([6.094, -1.087], abs=5e-4)
    # The thesis cuts these off after three decimals, and does not round.
    rows = [[1.748, -0.686, -0.096, 0.034], [-0.727, 1.874, -0.092, -0.055]]
    assert relative_gain_array(heater([[0, 1, 2, 3]]).model.mv_gain)[:2] == pytest.approx(np.array(rows), abs=1e-3)


# Reference values from an independent program: σ, γ, γ*, Λ11 and the diagonal pairing's RGA number.
MEASURES = {
    "small": ([[5, 4], [3, 2]], [7.34342, 0.27235], 26.9629, 21.9545, -5, 24),
    "LV column": ([[0.878, -0.864], [1.082, -1.096]], [1.97209, 0.01391], 141.7320, 138.2680, 35.0688, 136.2752),
    "Wood-Berry": ([[12.8, -18.9], [6.6, -19.4]], [30.4048, 4.0645], 7.4806, 5.8671, 2.0094, 4.0375),
    "Shell": (
        [[4.05, 1.77, 5.88], [5.39, 5.72, 6.90], [4.38, 4.42, 7.20]],
        [15.7955, 2.0329, 0.6493],
        24.3262,
        19.9495,
        2.0757,
        17.9996,
    ),
}


@pytest.mark.parametrize("plant", MEASURES)
def test_reference_measures(plant):
    gain, singular_values, *figures = MEASURES[plant]
    found, diagonal = Conditioning.of(np.array(gain, dtype=float)), np.arange(len(gain))
    assert found.singular_values == pytest.approx(singular_values, abs=1e-4)
    assert [
        found.condition_number,
        found.minimised_condition_number,
        found.rga[0, 0],
        rga_number(found.rga, diagonal, diagonal),
    ] == pytest.approx(figures, abs=1e-4)
    assert len(found.weak(10)) == (plant != "Wood-Berry")


def test_printed_measures_of_the_lv_column():
    gain = np.array(MEASURES["LV column"][0])
    found = Conditioning.of(gain)
    assert found.input_directions == pytest.approx(np.array([[-0.7066, 0.7077], [0.7077, 0.7066]]), abs=1e-4)
    assert found.output_directions == pytest.approx(np.array([[-0.6246, -0.7809], [0.7809, -0.6246]]), abs=1e-4)
    assert rga_number(found.rga, [0, 1], [1, 0]) == pytest.approx(140.2752, abs=1e-4)
    disturbances = [disturbance_condition_number(gain, np.array(effect)) for effect in ([0.9, 1.1], [-1, 1])]
    assert disturbances == pytest.approx([1.8648, 140.8633], abs=1e-4)
    assert found.accuracy_needed == pytest.approx(0.029, abs=5e-4)
    rescaled = Conditioning.of(gain * [[100], [1]])
    assert [rescaled.condition_number, rescaled.minimised_condition_number] == pytest.approx(
        [5530.67, 138.268], abs=0.01
    )


@given(st.integers(0, 10**6), st.integers(3, 5))
@settings(max_examples=15)
def test_the_minimised_condition_number_ignores_units_and_respects_its_bounds(seed, size):
    """γ ≥ γ* ≥ μ + √(μ² − 1), with μ the largest absolute row or column sum of the RGA."""
    random = np.random.default_rng(seed)
    gain = random.normal(size=(size, size))
    least, relative = minimised_condition_number(gain), np.abs(relative_gain_array(gain))
    largest = max(relative.sum(axis=0).max(), relative.sum(axis=1).max())
    assert condition_number(gain) >= least >= (largest + np.sqrt(largest**2 - 1)) * (1 - 1e-9)
    units = np.outer(*10 ** random.uniform(-2, 2, (2, size)))
    assert minimised_condition_number(gain * units) == pytest.approx(least, rel=2e-3)


def test_printed_arrays_of_a_plant_with_more_cvs_than_mvs():
    weights = relative_weight_array(np.array([[1.5, 0.5], [2.0, 1.7], [3.4, 2.9]]))
    assert weights == pytest.approx(np.array([[2.27, 5.80], [1.70, 1.71], [1, 1]]), abs=5e-3)
    gain = np.array([[0.6104, 0.6104], [2.1270, -1.0317], [2.2102, -0.8503]])
    printed = np.array([[0.2939, 0.6761, 3.6209, 1.6902], [0.2221, 0.3082, 1.0391, 1], [0.4840, 0.0157, 1, 1.2133]])
    assert np.hstack([relative_gain_array(gain), relative_weight_array(gain)]) == pytest.approx(printed, abs=1e-4)
    assert [condition_number(gain[rows]) for rows in ([0, 1], [0, 2], [1, 2])] == pytest.approx(
        [2.9, 3.1, 23.7], abs=0.05
    )
    assert relative_weight_array(np.array([[0.0], [2.0]])).tolist() == [[np.inf], [1]]


def test_a_singular_gain_has_no_relative_gains():
    found = Conditioning.of(np.array([[1.0, 2], [2, 4]]))
    assert (found.condition_number, found.minimised_condition_number, found.rga) == (np.inf, np.inf, None)
