"""Tunings are judged here on plants built from the published numbers, and by full simulations."""

from itertools import product

import numpy as np
import pytest

from supervisor.application.application import parse_application
from supervisor.design.assembly import process_model
from supervisor.design.proposal import propose
from supervisor.design.stability import spectral_radius
from supervisor.design.study import study
from tests.support.cases import (
    MARLIN_AT_REST,
    SHELL_CVS,
    SHELL_MVS,
    design,
    example,
    final,
    lags,
    marlin,
    plain,
    run,
    shell,
)
from tests.support.studies import SHELL_GAIN_ERROR, bench_of, sparse_plant


def tuned(built):
    return propose(built.application, {}, bench_of(built), lambda step: None)


def shell_corners(application):
    for corner in product([-1, 1], repeat=3):
        yield {
            cv: {
                mv: (pair := application.model[cv][mv]).model_copy(update={"gain": pair.gain + sign * errors[mv]})
                for mv, sign in zip(SHELL_MVS, corner, strict=True)
            }
            for cv, errors in SHELL_GAIN_ERROR.items()
        }


def tuned_for_the_corners(built):
    """The design, and its radius on each of the eight plants."""
    built = tuned(built.revised({"gain_error": SHELL_GAIN_ERROR})).design
    plants = shell_corners(built.application)
    return built, [(spectral_radius(built, process_model(built.application, plant)), plant) for plant in plants]


@pytest.mark.parametrize("structure", ["S.2", "S.6"])
def test_the_shells_tuned_blocks_are_stable_at_all_eight_corners(structure):
    assert [radius < 1 for radius, _ in tuned_for_the_corners(shell(structure))[1]] == [True] * 8


def test_the_shells_tuned_square_is_too_and_settles_at_the_worst_with_its_targets_and_limits():
    built, corners = tuned_for_the_corners(design(example("shell-square")))
    radius, worst = max(corners, key=lambda corner: corner[0])
    result = run(built, 2000, plant={"model": worst}, events=[{"at": 5, "offset": {"top_end_point": 0.3}}])
    assert radius < 1
    assert final(result, *SHELL_CVS[:2]) == pytest.approx([0, 0], abs=1e-4)


def test_it_stabilises_the_columns_negative_pairing():
    column = marlin(negative=True, changes={"reflux.move_weight": 0.4, "boilup.move_weight": 0.4})
    assert spectral_radius(column) > 1
    result = run(tuned(column).design, 400, initial=MARLIN_AT_REST)
    assert final(result, "top", "bottom") == pytest.approx([0.99, 0.01], abs=1e-6)


def test_it_stabilises_the_shells_negative_structure():
    unstable = shell("S.6", changes={f"{mv}.move_weight": r for mv, r in zip(SHELL_MVS, [1, 1, 100], strict=True)})
    assert spectral_radius(unstable) > 1
    result = run(tuned(unstable).design, 1500, events=[{"at": 5, "offset": {"top_end_point": 0.1}}])
    assert final(result, *SHELL_CVS) == pytest.approx([0, 0, 0], abs=1e-4)


def test_more_gain_error_gives_a_slower_loop_and_both_beat_a_sluggish_one():
    level = {"y1": {"u1": {"gain": 1, "integrating": True, "dead_time": 4}}}
    sluggish = design(plain(level, move_weight=1e6))
    designs = [tuned(sluggish.revised({"gain_error": error})).design for error in ("10%", "70%")]
    errors = [np.abs(run(each, 150, initial={"y1": 1})["y1"]).sum() for each in (*designs, sluggish)]
    assert errors[0] < errors[1] < errors[2]


def test_a_tuned_design_stays_as_it_is():
    once = tuned(design(plain(lags([[1, 0.5], [0.3, 1]], dead_time=2), move_weight=100))).design
    assert tuned(once).design.tuning.move_weight.tolist() == once.tuning.move_weight.tolist()


def test_faster_weights_that_are_stable_everywhere_are_kept():
    """They ring with one more cycle of dead time, where their poles are at √(10/11)."""
    built = design(plain(lags([[1]], lag=0), move_weight=0.1, horizon=1, moves=1))
    assert tuned(built).changes == {"u1.move_weight": 0.1}


def test_a_zero_brg_gets_a_small_gain_of_the_stable_sign():
    """The reference radii on this plant are 0.974 for ε = +0.001 and 1.040 for −0.001."""
    column = marlin(changes={"model.bottom.boilup.gain": 0})
    proposal = tuned(column)
    (gain,) = proposal.small_gains
    assert (gain.cv, gain.mv, 0 < gain.response["gain"] < 0.002) == ("bottom", "boilup", True)
    result = run(proposal.design, 400, initial=MARLIN_AT_REST, plant={"model": column.application.model})
    assert final(result, "top", "bottom") == pytest.approx([0.99, 0.01], abs=1e-6)


def test_the_sign_follows_the_plant_where_the_pair_is_missing():
    data = example("marlin-block")
    del data["model"]["bottom"]["boilup"]
    (gain,) = tuned(design(data, {"model.top.boilup.gain": 0.0667})).small_gains
    assert gain.response["gain"] < 0


def test_a_horizon_within_the_dead_time_is_lengthened():
    assert tuned(design(plain(lags([[1]], dead_time=30), horizon=10))).changes["controller.horizon"] > 45


def test_a_structure_that_no_weights_stabilise_gives_way_to_the_best():
    found = study(marlin("independent", negative=True).application)
    assert (found.verdicts.stable, found.obstacle) == (False, None)
    assert found.choice.structure.blocks == [(["top"], ["reflux"]), (["bottom"], ["boilup"])]


def test_a_gain_error_that_can_flip_the_determinant_has_no_tuning():
    data = plain(lags([[0.878, -0.864], [1.082, -1.096]], lag=1), horizon=10) | {"gain_error": {"y1": {"u2": "5%"}}}
    assert "no weights were found that stay stable" in study(parse_application(data)).obstacle


def test_a_larger_plant_gets_a_bounded_study_and_says_so():
    found = study(parse_application(sparse_plant(10, 20, kind="square", horizon=30)))
    assert (found.bench.effort.exact, found.obstacle) == (False, None)
    assert any("8 of 2^10" in line for line in found.skipped())
    assert found.choice.verdicts.robust
