import numpy as np
import pytest

from simulators.dcs import Dcs
from simulators.plants.marlin import PLANT
from supervisor.application.scenario import Faults
from supervisor.errors import InputError
from tests.support.cases import design, example, marlin, run


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"initial": {"tpo": 1}}, "initial.tpo: 'tpo' is not a variable; did you mean 'top'"),
        ({"events": [{"at": 1, "set": {"fed": 1}}]}, "did you mean 'feed'"),
        ({"events": [{"at": 1, "set": {"feed": "high"}}]}, "must be a number, not 'high'"),
        ({"events": [{"at": 1, "set": {"feed": "nan"}}]}, "must be a number"),
        ({"events": [{"at": 1, "set": {"reflux.limits": [9, 7]}}]}, "crossed"),
        ({"events": [{"at": 1, "offset": {"reflux": 1}}]}, "'reflux' is not a CV"),
        ({"plant": {"model": {"top": {"reflx": {"gain": 1}}}}}, "did you mean 'reflux'"),
        ({"plant": "marlyn"}, "did you mean 'marlin'"),
        ({"faults": {"tpo": {"noise": 1}}}, "faults.tpo: 'tpo' is not a variable or a pair; did you mean 'top'"),
        ({"events": [{"at": 1, "faults": {"top": {"stiction": 1}}}]}, "top cannot have this fault; it can have gain"),
        ({"events": [{"at": 1, "over": 5, "set": {"reflux.limits": [7, 9]}}]}, "must be a number to be ramped"),
        ({"events": [{"at": 1, "over": 5, "set": {"reflux.resting_value": 8}}]}, "has no number to ramp from"),
        ({"plant": "marlin", "initial": {"reflux": 20}}, "outside its valve's span, 0 to 16"),
        ({"plant": "shell"}, "mvs.reflux|cvs.top|dvs.feed"),
    ],
)
def test_a_scenario_that_does_not_fit_is_refused_before_it_runs(scenario, message):
    with pytest.raises(InputError, match=message):
        run(marlin(), 10, **scenario)


def test_a_run_that_would_never_end_is_refused():
    with pytest.raises(InputError, match="over 50,000,000 steps"):
        run(design(example("marlin-block", interval=1e9)), 10, plant="marlin")


def test_every_fault_of_the_simulator_can_be_written_in_a_scenario():
    simulated = {fault for faults in Dcs(PLANT).faults.values() for fault in faults}
    assert set(Faults.model_fields) == simulated | {"mode", "output", "setpoint"}


def test_disturbances_and_settings_ramp_from_where_they_are():
    events = [{"at": 0, "set": {"feed": 1}}, {"at": 2, "over": 8, "set": {"feed": 5, "top.setpoint": 0.95}}]
    result = run(marlin(), 12, events=[*events, {"at": 8, "set": {"feed": 0}}])
    assert result["feed"] == pytest.approx([1, 1, 2, 3, 0, 0, 0])
    assert result.columns["cv_setpoint"][:, 0] == pytest.approx([0.99, 0.99, 0.98, 0.97, 0.96, 0.95, 0.95])


def test_the_operator_takes_a_loop_and_then_the_permit():
    events = [{"at": 4, "faults": {"reflux": {"mode": "AUTO", "setpoint": 8}}}, {"at": 10, "permit": False}]
    result = run(marlin(), 14, plant="marlin", events=events)
    assert result["reflux"][2:] == pytest.approx([8] * 6)
    assert list(np.diff(result["boilup"]) != 0) == [True] * 4 + [False] * 3


def test_fault_times_are_in_the_applications_unit():
    in_seconds = design(example("marlin-block", time_unit="s", interval=120))
    result = run(in_seconds, 240, plant="marlin", faults={"feed": {"drift": 0.001}})
    assert result["feed"] == pytest.approx([0, 0.12, 0.24])
