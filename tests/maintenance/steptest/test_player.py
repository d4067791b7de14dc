"""The player in the real cycle, on an offline plant."""

from dataclasses import replace

import numpy as np
import pytest

from connectors.quality import Quality
from supervisor.application.application import parse_application
from supervisor.errors import InputError
from supervisor.maintenance.steptest.plan import plan_test
from supervisor.maintenance.steptest.player import Stage, design_for_test
from supervisor.runtime import cycle
from supervisor.runtime.readings import Readings


def application(mvs="ab", **cv):
    loops = {name: {"limits": [0, 100], "max_move": 2} for name in mvs}
    data = {"format": 1, "name": "x", "time_unit": "min", "interval": 1, "mode": "control"}
    return parse_application(data | {"mvs": loops, "cvs": {"y": {"setpoint": 0, **cv}}})


def play(application, signal="prbs", sizes=None, start=(50, 50), meddle=lambda now, player, readings: readings):
    """y follows a − 50 with a gain of 1 and a lag of 10 cycles. Returns rows of a, b and y."""
    design, player = design_for_test(application, plan_test(application, signal, sizes or {}, settling=40))
    state, mvs, y, rows = cycle.start(design), np.array(start, dtype=float), 0.0, []
    while player.progress.stage != Stage.ENDED:
        readings = meddle(len(rows), player, Readings.healthy(np.array([y]), mvs, np.zeros(0)))
        state, decision = cycle.step(design, state, readings)
        player.commit()
        mvs = np.where(np.isnan(decision.setpoints), readings.mv_readback, decision.setpoints)
        y += 0.1 * (mvs[0] - start[0] - y)
        rows.append([*mvs, y])
        assert len(rows) < 5000
    return np.array(rows), player.progress


@pytest.mark.parametrize("count", [1, 2, 3, 8])
def test_the_sequences_are_balanced_and_uncorrelated_at_every_lag_within_the_settling_time(count):
    plan = plan_test(application("abcdefgh"[:count]), "prbs", {}, settling=40)
    bits = plan.levels[plan.levels.any(axis=1)][:: plan.hold]
    assert np.abs(bits.sum(axis=0)).tolist() == [1] * count
    for lag in range(40 // plan.hold + 1):
        products = np.roll(bits, lag, axis=0).T @ bits
        assert (products[~np.eye(count, dtype=bool)] == -1).all()


@pytest.mark.parametrize("signal", ["prbs", "steps"])
def test_the_duration_is_kept(signal):
    assert 900 < len(plan_test(application(), signal, {}, 40, cycles=1000).levels) <= 1000
    with pytest.raises(InputError, match="too short"):
        plan_test(application(), signal, {}, 40, cycles=45)


def test_steps_move_one_mv_at_a_time_within_its_move_limit_and_its_limits():
    rows, _ = play(application(), "steps", start=(50, 98))
    assert (rows[:, :2].min(axis=0).tolist(), rows[:, :2].max(axis=0).tolist()) == ([45, 93], [55, 100])
    assert np.abs(np.diff(rows[:, :2], axis=0)).max() == 2
    assert not ((rows[:, 0] != 50) & (rows[:, 1] != 98)).any()
    assert rows[-1, :2].tolist() == [50, 98]


def test_only_the_named_mvs_move():
    rows, _ = play(application(), sizes={"b": 1.5})
    assert np.ptp(rows[:, :2], axis=0).tolist() == [0, 3]


def test_it_backs_off_before_a_limit_that_the_plan_would_break():
    assert play(application())[0][:, 2].max() > 4.5
    rows, progress = play(application(limits=[None, 2]))
    assert 1 < rows[:, 2].max() < 2
    assert progress.share < 0.5
    assert not progress.trouble


def test_it_gives_up_while_a_cv_with_limits_stays_unmeasured():
    def blind(now, player, readings):
        return replace(readings, cv_quality=np.array([Quality.BAD])) if now > 30 else readings

    rows, progress = play(application(limits=[-99, 99]), meddle=blind)
    assert (rows[40:, :2] == 50).all()
    assert progress.trouble == "y has limits and is not measured"


def test_stopping_ramps_back_to_the_start():
    def stop(now, player, readings):
        player.stopping = now >= 30
        return readings

    rows, _ = play(application(), "steps", meddle=stop)
    assert rows[29:, 0].tolist() == [55, 53, 51, 50, 50]


def test_it_pauses_while_the_permit_is_off_and_keeps_only_what_the_operator_changed():
    def operator(now, player, readings):
        moved = np.array([readings.mv_readback[0], 70.0]) if now == 40 else readings.mv_readback
        return replace(readings, permit=not 30 <= now < 60, mv_readback=moved)

    rows, _ = play(application(), "steps", meddle=operator)
    assert (rows[30:60, 0] == 55).all()
    assert len(rows) == len(play(application(), "steps")[0]) + 30
    assert rows[-1, :2].tolist() == [50, 70]
