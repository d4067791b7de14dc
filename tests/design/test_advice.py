import pytest

from supervisor.design.advice import advice
from supervisor.design.conditioning import analyse
from supervisor.design.review import collinear_cvs
from tests.support.cases import design, lags, plain

SOUND = lags([[1, 0.3], [-0.2, 1]])


def said(model, changes=None):
    built = design(plain(model), changes)
    return "\n".join(map(str, advice(built, analyse(built, 20))))


def test_a_sound_design_gets_none():
    assert said(SOUND) == ""


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (lags([[0.878, -0.864], [1.082, -1.096]]), {}, "cvs.y2: is nearly collinear with y1"),
        (lags([[0.878, -0.864], [1.082, -1.096]]), {}, "an error of 2.9% in a single gain"),
        (SOUND, {"y2.weight": 1e-6}, "cvs.y2.weight: is tiny"),
        (SOUND, {"u1.move_weight": 0}, "mvs.u1.move_weight: is tiny"),
        (SOUND, {"controller.horizon": 5}, "only 63% of its response"),
        (SOUND, {"y1.scale": 1e-3}, "is badly scaled"),
        (SOUND, {"y2.setpoint": None}, "cvs.y2: has neither setpoint nor limit"),
    ],
)
def test_warnings(model, changes, message):
    assert message in said(model, changes)


def test_only_cvs_with_setpoints_can_conflict():
    data = plain(lags([[3, 4], [-4, -3], [3, 4.1]]))
    assert collinear_cvs(design(data, {"y3.setpoint": None})) == [("y1", "y2", pytest.approx(-24 / 25))]
