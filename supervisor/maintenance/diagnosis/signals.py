"""Measures of sampled signals. Time runs down the rows, and NaN is a missing value."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import correlate, lfilter

from supervisor.arrays import Floats

_LEAST_CROSSINGS = 6
_MOST_CROSSINGS = 11


def smoothed(values: Floats, width: int = 9) -> Floats:
    return np.asarray(uniform_filter1d(values, max(width, 1), axis=0, mode="reflect"))


def rms(values: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(np.square(values), axis=0)))


def noise_level(values: Floats) -> Floats:
    """The standard deviation of white noise, from second differences, whose variance is 6σ².

    The largest fifth is left out, so steps do not count; 0.6616 is what that leaves of a normal variable's RMS.
    """
    bends = np.sort(np.abs(np.diff(values, 2, axis=0)), axis=0)
    return np.asarray(rms(bends[: max(4 * len(bends) // 5, 1)]) / 0.6616 / np.sqrt(6))


def lagged(values: Floats, cycles: float) -> Floats:
    """Through a first-order lag with this time constant, from rest at zero."""
    pole = np.exp(-1 / cycles) if cycles else 0.0
    return np.asarray(lfilter([1 - pole], [1, -pole], values, axis=0))


def detrended(values: Floats, degree: int = 1) -> Floats:
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, len(values)), degree + 1))[0]
    return np.asarray(values - basis @ (basis.T @ values))


@dataclass(frozen=True)
class Oscillation:
    regularity: float = 0.0  # above 1 the signal oscillates
    period: float = np.nan  # cycles
    amplitude: float = 0.0

    @property
    def present(self) -> bool:
        return self.regularity > 1


def oscillation(values: Floats) -> Oscillation:
    """The strongest lasting oscillation, in the whole signal or in its later half, with or without its slow part."""
    signal, later = detrended(values), detrended(values[len(values) // 2 :])
    views = [signal, later, *(view - smoothed(view, len(view) // 6) for view in (signal, later))]
    return max((_regular_part(view) for view in views), key=lambda found: (found.present, found.regularity))


def _regular_part(signal: Floats) -> Oscillation:
    """regularity = mean / (3 × standard deviation) of the intervals between the autocorrelation's zero crossings.

    Noise crosses zero regularly now and then, and a transient rings, so the autocorrelation must also still have
    a peak of 0.42 two periods on, and the oscillation must keep a third of its size to the end.
    """
    if np.ptp(signal) < 1e-12:
        return Oscillation()
    likeness = correlate(signal, signal)[len(signal) - 1 :] / (signal @ signal)
    before = np.flatnonzero(np.diff(likeness > 0))[:_MOST_CROSSINGS]
    if len(before) < _LEAST_CROSSINGS:
        return Oscillation()
    crossings = before + likeness[before] / (likeness[before] - likeness[before + 1])
    second_peak = likeness[before[3] : before[4] + 1].max()
    if second_peak < 0.42 or rms(signal[-len(signal) // 3 :]) < rms(signal) / 3:
        return Oscillation()
    regularity, half = max(
        (min(gaps.mean() / (3 * gaps.std() + 1e-12), 10.0), gaps.mean())
        for gaps in (np.diff(crossings[:_LEAST_CROSSINGS]), np.diff(crossings))
    )
    share = likeness[before[1] : before[2] + 1].max() / (1 - 2 * half / len(signal))
    return Oscillation(float(regularity), float(2 * half), float(np.sqrt(2 * np.clip(share, 0, 1)) * rms(signal)))
