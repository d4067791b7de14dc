"""Pich's (2011) LV column. The figures are reference values from an independent program, good to 0.5 %."""

import numpy as np
import pytest

from tests.support.cases import design, lags, plain, run

GAINS = 75 * np.array([[0.878, -0.864], [1.082, -1.096]])
STRONG, WEAK = (0.6246, 0.7809), (-0.7809, 0.6246)
TUNINGS = {"base": (0, 0), "abs": (13.2, 0), "weak": (0, 5600), "both": (5.8, 1200)}


def column(tuning="base", changes=None):
    """The thesis's 30 outputs start with the present one, so there are 29 to predict."""
    level, weak = TUNINGS[tuning]
    estimator = {"output": 10, "input": 0, "noise": 0.1}
    data = plain(lags(GAINS, 75), 0.5, horizon=29, moves=30, estimator=estimator, weak_directions={"move_weight": weak})
    for mv in data["mvs"].values():
        mv |= {"resting_value": 0, "resting_weight": level}
    return design(data, {"y1.weight": 10, "y2.weight": 10} | (changes or {}))


def setpoints(at, values):
    return {"at": at, "set": {"y1.setpoint": values[0], "y2.setpoint": values[1]}}


def upset(at, values):
    return {"at": at, "offset": {"y1": values[0], "y2": values[1]}}


def measures(built, events, minutes=300, gain_error=False):
    """The run starts one cycle early, so that the filter has a prediction to compare its first step with."""
    plant = {"model": lags(GAINS * ([1.2, 0.8] if gain_error else 1), 75)}
    result = run(built, minutes, plant=plant, events=[event | {"at": event["at"] + 0.5} for event in events])
    errors, inputs = (result.columns["cv_setpoint"] - result.columns["cv_value"])[1:], result.columns["mv_value"][1:]
    return {
        "first move": inputs[0],
        "peak": np.abs(inputs).max(),
        "range": [inputs.min(), inputs.max()],
        "iae": 0.5 * np.abs(errors).sum(),
        "last error": errors[-1],
    }


def assert_reference(found, expected):
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, rel=0.005, abs=1e-3), name


HARD = [upset(0, (-1, 1))]
TRACKING = [
    setpoints(50 + 100 * n, r) for n, r in enumerate([(1, 0), (0, 0), (0, 1), (0, 0), STRONG, (0, 0), WEAK, (0, 0)])
]
TABLE = {
    "first setpoint": (
        {"events": [setpoints(0, (1, 0))]},
        {
            "first move": [[1.9216, 1.1882], [0.3116, -0.1702], [0.3680, -0.3630], [0.2960, -0.2819]],
            "peak": [5.541, 0.312, 0.615, 0.296],
            "iae": [5.965, 296.6, 133.3, 284.6],
        },
    ),
    "with gain error": ({"events": [setpoints(0, (1, 0))], "gain_error": True}, {"iae": [20.46, 297.8, 138.6, 286.3]}),
    "strong direction": ({"events": [setpoints(0, STRONG)]}, {"iae": [0.864, 1.298, 0.864, 1.058]}),
    "easy disturbance": ({"events": [upset(0, (0.9, 1.1))]}, {"iae": [1.309, 7.740, 3.880, 7.202]}),
    "hard disturbance": (
        {"events": HARD},
        {
            "peak": [9.967, 0.186, 1.101, 0.189],
            "iae": [10.86, 534.0, 240.0, 512.4],
            "last error": [[0, 0], [0.960, -0.768], [-0.083, 0.067], [0.906, -0.725]],
        },
    ),
    "hard, with gain error": (
        {"events": HARD, "gain_error": True},
        {"peak": [12.0, 0.186, 1.359, 0.227], "iae": [36.98, 536.9, 249.9, 516.1]},
    ),
    "tracking": (
        {"events": TRACKING, "minutes": 850},
        {
            "range": [[-7.092, 6.414], [-0.385, 0.386], [-0.825, 0.809], [-0.460, 0.465]],
            "iae": [38.85, 340.7, 531.5, 343.9],
        },
    ),
    "rejection": (
        {"events": [setpoints(50, STRONG), upset(150, (0.9, 1.1)), upset(350, (1, -1))], "minutes": 650},
        {
            "range": [[-9.979, 0.788], [-0.539, 0.537], [-1.113, 0.819], [-0.646, 0.647]],
            "iae": [13.03, 546.9, 244.4, 524.3],
        },
    ),
}


@pytest.mark.parametrize("scenario", TABLE)
@pytest.mark.parametrize("tuning", TUNINGS)
def test_the_four_tunings(scenario, tuning):
    conditions, expected = TABLE[scenario]
    at = list(TUNINGS).index(tuning)
    assert_reference(measures(column(tuning), **conditions), {name: row[at] for name, row in expected.items()})


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"controller.weak_directions.move_weight": 100}, {"peak": 3.826, "iae": 45.21}),
        ({"u1.move_weight": 100, "u2.move_weight": 100}, {"peak": 3.835, "iae": 44.99}),
        ({"controller.weak_directions.drop": True}, {"peak": 0.091, "iae": 592.7}),
        ({"y2.weight": 0}, {"peak": 0.787, "iae": 674.9}),
        ({"controller.estimator": {"output": 0, "input": 10, "noise": 0.1}}, {"peak": 19.577, "iae": 13.30}),
        ({"u1.limits": [-1, 1], "u2.limits": [-1, 1]}, {"first move": [0.7889, 1], "iae": 126.2, "last error": [0, 0]}),
        ({"controller.moves": [0, 1, 2, 4, 8, 16]}, {"iae": 12.80}),
        (
            {"controller.targets": "plant", "u1.resting_weight": 13.2, "u2.resting_weight": 13.2},
            {"peak": 1.100, "iae": 130.2},
        ),
    ],
)
def test_other_methods_on_the_hard_disturbance(changes, expected):
    assert_reference(measures(column(changes=changes), HARD), expected)


def test_the_penalty_changes_nothing_on_a_plant_without_a_weak_direction():
    wood_berry = plain(lags([[12.8, -18.9], [6.6, -19.4]], [[16.7, 21], [10.9, 14.4]], [[1, 3], [7, 3]]))
    runs = [
        run(design(wood_berry, {"y1.setpoint": 1, "controller.weak_directions.move_weight": weight}), 30)["u1"]
        for weight in (0, 1e4)
    ]
    assert np.array_equal(*runs)


def test_a_dropped_direction_still_serves_to_get_inside_the_limits():
    built = column(changes={"controller.weak_directions.drop": True, "u1.limits": [1, 2], "u2.limits": [1, 2]})
    assert (run(built, 1).columns["mv_value"] >= 1).all()
