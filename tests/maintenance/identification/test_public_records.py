import numpy as np

from supervisor.maintenance.identification.findings import conclude
from supervisor.maintenance.identification.identification import identify
from tests.support.baselines import DAISY, arx, fits_on_the_last_third, subspace
from tests.support.plant_records import series_of
from tests.support.records import record


def test_on_daisys_records_the_mean_fit_is_no_worse_than_either_textbook_methods():
    means = []
    for name, (inputs, outputs) in DAISY.items():
        series = series_of(**{str(number): signal for number, signal in enumerate(np.loadtxt(record(name)).T, 1)})
        found, u, y = identify(series, inputs, outputs), series.matrix(inputs), series.matrix(outputs)
        assert all(each.held_out[-1] for each in found.outcomes.values())
        theirs = [fits_on_the_last_third(method, u, y) for method in (arx, subspace)]
        means.append(np.mean([list(conclude(found).fit.values()), *theirs], axis=1))
    ours, *others = np.mean(means, axis=0)
    assert ours >= max(others)
