import numpy as np

from supervisor.maintenance.data.gaps import filled, longest_run, runs


def test_gaps_are_bridged_and_an_empty_signal_is_zero():
    signals = np.array([[np.nan, np.nan], [1, np.nan], [np.nan, np.nan], [3, np.nan]])
    assert filled(signals).T.tolist() == [[1, 1, 2, 3], [0, 0, 0, 0]]


def test_runs():
    mask = np.array([1, 0, 1, 1, 1, 0, 1], dtype=bool)
    assert (runs(mask), longest_run(mask)) == ([(0, 1), (2, 5), (6, 7)], slice(2, 5))
    assert longest_run(np.zeros(3, dtype=bool)) == slice(0, 0)
