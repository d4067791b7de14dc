from dataclasses import replace

import numpy as np
import pytest

from supervisor.design.stability import spectral_radius
from supervisor.design.uncertainty import Uncertainty, corners
from supervisor.design.verdicts import best_response_radius, judge
from supervisor.errors import InputError
from tests.support.cases import blocks, design, lags, marlin, ogunnaike, plain, run, shell
from tests.support.studies import SHELL_GAIN_ERROR, bench_of, lu


def verdicts(built):
    return judge(built, bench_of(built), lambda step: None)


def test_best_response_radii():
    """The first is printed. For the second Olvera prints 1.141, and an independent program gives 1.051."""
    radii = [best_response_radius(built) for built in (ogunnaike(), marlin(negative=True))]
    assert radii == pytest.approx([1.359, 1.051], abs=5e-4)


@pytest.mark.parametrize("interval", [1, 2])
def test_lus_plant_is_stable_with_the_printed_tuning(interval):
    """The thesis does not print its sample time."""
    assert spectral_radius(lu(interval)) < 1


def test_a_loop_that_can_be_solved_by_hand():
    """With y = u and no move weight, a gain of 1 + e puts the pole at −e, and one more cycle of delay at |z| = 1."""
    found = verdicts(design(plain(lags([[1]], lag=0), move_weight=0, horizon=1, moves=1), {"gain_error": "30%"}))
    assert found.at_corners == pytest.approx([0.3, 0.3])
    assert found.when_late == pytest.approx(1)
    assert [found.response_time, found.worst_response_time] == pytest.approx([1, 1 / 0.7])


def test_the_tolerated_gain_error_is_where_a_simulation_turns_from_settling_to_growing():
    built = design(plain({"y1": {"u1": {"gain": 1, "integrating": True, "dead_time": 4}}}))
    tolerated = verdicts(built).tolerated_error

    def growth(percent):
        plant = {"y1": {"u1": {"gain": 1 + percent / 100, "integrating": True, "dead_time": 4}}}
        level = run(built, 400, plant={"model": plant}, events=[{"at": 1, "offset": {"y1": 1}}])["y1"]
        return np.ptp(level[300:]) / np.ptp(level[200:300])

    assert growth(tolerated) < 1 < growth(tolerated + 1)


def test_switching_a_block_off_reveals_a_negative_relative_gain():
    """Every loop's own gain and the determinant are positive, but loops 1 and 2 alone have determinant −1."""
    names = ["y1", "y2", "y3"], ["u1", "u2", "u3"]
    loops = blocks([([at], [at]) for at in range(3)], *names)
    data = plain(lags([[1, 2, -1], [1, 1, 0], [2, 0, 1]]), move_weight=300, kind="independent", blocks=loops)
    radii = verdicts(design(data)).switched_off
    assert [name for name, radius in radii.items() if radius > 1] == ["block 2"]


def test_a_heavy_limit_weight_is_found_to_cycle_against_its_limit():
    level = {"gain": 1, "integrating": True, "dead_time": 4}
    data = plain({"y1": {"u1": level}}, move_weight=1e4) | {"gain_error": "60%"}
    for weight, stable in ((1, True), (1e4, False)):
        data["cvs"]["y1"] = {"limits": [None, 0], "limit_weight": weight}
        assert (verdicts(design(data)).at_limits["y1"] < 1) == stable


def test_reference_determinants_at_the_corners_of_the_shell():
    bench = bench_of(shell(changes={"gain_error": SHELL_GAIN_ERROR}))
    determinants = [np.linalg.det(plant.mv_gain) for plant in bench.corner_plants]
    assert (len(determinants), min(determinants), max(determinants)) == pytest.approx((8, 6.798, 33.886), abs=1e-3)


def test_a_pairs_error_is_a_gain_or_a_percentage():
    model = lags([[-4, 1], [1, 2]]) | {"y2": {"u2": {"gain": 2, "integrating": True}}}
    errors = {"y1": {"u1": 1, "u2": "-10 %"}, "y2": {"u2": 1}}
    shares = Uncertainty.of(design(plain(model, interval=5), {"gain_error": errors})).shares
    assert shares == pytest.approx(np.array([[0.25, -0.1], [0, 0.5]]))


@pytest.mark.parametrize(
    ("error", "message"),
    [(20, "such as 20%"), ("100%", "below 100"), ({"y1": {"u1": 20}}, "sign is unknown"), ({"y1": {"u9": 1}}, "u9")],
)
def test_an_unclear_gain_error_is_refused(error, message):
    with pytest.raises(InputError, match=message):
        Uncertainty.of(design(plain(lags([[1]])), {"gain_error": error}))


def test_sampled_corners_are_distinct_and_start_with_the_extremes():
    sample = corners(np.random.default_rng(0).normal(size=(9, 7)), 16)
    assert len(np.unique(sample, axis=0)) == 16
    assert sample[:2].sum(axis=1).tolist() == [7, -7]


@pytest.mark.parametrize("structure", ["S.2", "S.6"])
def test_radii_estimated_from_a_simulation_agree_with_the_poles(structure):
    built = shell(structure, changes={"gain_error": SHELL_GAIN_ERROR})
    bench = bench_of(built)
    exact = np.array(list(bench.radii(built, bench.corner_plants)))
    bench.effort = replace(bench.effort, exact=False)
    estimated = np.array(list(bench.quick_radii(built, bench.corner_plants)))
    assert estimated == pytest.approx(exact, abs=0.01)
    assert ((estimated > 1) == (exact > 1)).all()


def test_the_moves_that_noise_causes():
    """With y = u, one move and R = 1, each move is −error/2. A blip gives −1/2, and then 1/4, 1/8, …: Σ² = 1/3."""
    built = design(plain(lags([[1]], lag=0), move_weight=1, horizon=1, moves=1))
    assert verdicts(built).noise_gain == pytest.approx(3**-0.5)
