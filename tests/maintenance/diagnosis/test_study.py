from dataclasses import replace

import numpy as np
import pytest

from supervisor.maintenance.diagnosis.replay import replay
from supervisor.maintenance.diagnosis.study import Study
from tests.support.degradation import MARLIN, failing

SHORT = replace(MARLIN, duration=160, steps=[(10, "top.setpoint", 0.98, 0.004), (60, "feed", 0, 0.004)])


def test_with_everything_unmeasured_put_back_the_replay_is_the_period_itself():
    study = Study(SHORT.period(0, failing("top/reflux", 0, gain=1.3)))
    again = replay(study.design, study.period, study.demands, study.real_background)
    assert again.mvs == pytest.approx(study.actual.mvs, abs=1e-7)
    assert np.abs(study.designed.mvs - study.actual.mvs).max() > 0.01


def test_moves_made_before_the_period_are_not_taken_for_a_disturbance():
    whole = replace(SHORT, noise={}, wander={}).period(0)
    later = replace(whole, columns={name: values[10:] for name, values in whole.columns.items()})
    remembered = Study(replace(later, earlier_inputs=whole.inputs[:10]))
    assert np.ptp(remembered.residual[:, 0]) < np.ptp(Study(later).residual[:, 0]) / 5
