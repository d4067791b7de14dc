import pytest

from supervisor.design.review import review
from tests.support.cases import design, example, lags, marlin, plain


@pytest.mark.parametrize("name", ["shell-square", "shell-block", "marlin-block"])
def test_the_examples_are_clean(name):
    verdict = review(design(example(name)))
    assert (verdict.faults, verdict.warnings) == ([], [])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: design(plain(lags([[1, 2], [2, 4]]))), "gains of y1, y2 are singular"),
        (lambda: design(plain(lags([[1, 2]]), move_weight=0)), "leave some moves undetermined"),
        (lambda: design(plain(lags([[1, 2], [2, 4]]), kind="square", square={"rows": ["y1", "y2"]})), "singular"),
        (lambda: design(plain(lags([[1]], dead_time=30), horizon=10)), "would never move"),
        (lambda: marlin(changes={"model.bottom.boilup.gain": 0}), "put a small gain into the model"),
        (lambda: marlin("independent", negative=True), "spectral radius 1.009"),
    ],
)
def test_faults(build, message):
    assert message in str(review(build()).faults[0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "2 setpoints for 1 MVs"),
        ({"u1.cost": 2}, "mvs.u1.cost: has no effect, because controller.targets is none"),
        ({"y1.limit_weight": 2}, "cvs.y1.limit_weight: has no effect, because there are no limits"),
        ({"controller.cooperation": 0.5}, "controller.cooperation: has no effect, because the kind is central"),
    ],
)
def test_warnings(changes, message):
    verdict = review(design(plain(lags([[1], [2]])), changes))
    assert not verdict.faults
    assert any(message in str(warning) for warning in verdict.warnings)
