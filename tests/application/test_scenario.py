import pytest

from supervisor.errors import InputError
from tests.support.cases import marlin, run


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
        ({"plant": "shell"}, "mvs.reflux|cvs.top|dvs.feed"),
    ],
)
def test_a_scenario_that_does_not_fit_is_refused_before_it_runs(scenario, message):
    with pytest.raises(InputError, match=message):
        run(marlin(), 10, **scenario)
