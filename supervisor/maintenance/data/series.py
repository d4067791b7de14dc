"""Signals as they were recorded, and the same on one even grid of times."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from supervisor.application.section import SECONDS
from supervisor.arrays import Bools, Floats
from supervisor.errors import InputError
from supervisor.maintenance.data.dates import written
from supervisor.maintenance.data.gaps import runs

MOST_SAMPLES = 3_000_000


@dataclass(frozen=True)
class Signal:
    seconds: Floats  # rising strictly
    values: Floats  # NaN for one that is bad


@dataclass(frozen=True)
class Recording:
    signals: Mapping[str, Signal]
    dated: bool  # the seconds count from 1970
    time_unit: str | None = None  # the one that the source uses
    notes: list[str] = field(default_factory=list)  # all that was assumed, repaired or left out


@dataclass(frozen=True)
class Series:
    """Evenly sampled. NaN means no good value."""

    values: Mapping[str, Floats]
    interval: float  # in `time_unit`
    time_unit: str
    start: float | None = None  # seconds since 1970, if the data have dates
    notes: list[str] = field(default_factory=list)

    def matrix(self, names: Sequence[str]) -> Floats:
        """A row for each sample and a column for each name."""
        return np.column_stack([self.values[name] for name in names])

    def when(self, sample: int) -> str:
        if self.start is None:
            return f"{sample * self.interval:.6g} {self.time_unit}"
        return written(self.start + sample * self.interval * SECONDS[self.time_unit])


def resample(
    recording: Recording, held: Collection[str] = (), time_unit: str | None = None, seconds: float | None = None
) -> Series:
    """`held` signals, such as setpoints, keep their value until the next one. The others are interpolated.

    The step is `seconds`, or else that of the fastest signal. Nothing is made up inside a gap.
    """
    signals = recording.signals
    if empty := [name for name, signal in signals.items() if not np.isfinite(signal.values).any()]:
        raise InputError("\n".join([*recording.notes, f"there is no good value of {', '.join(empty)} in the data"]))
    times = np.unique(np.concatenate([signal.seconds for signal in signals.values()]))
    steps = [_usual_step(signal.seconds) for signal in signals.values() if len(signal.seconds) > 2]
    if not steps:
        raise InputError("the data hold fewer than three samples")
    longest = max(len(signal.seconds) for signal in signals.values())
    step = seconds or min(_usual_step(each.seconds) for each in signals.values() if len(each.seconds) > longest / 2)
    count = round((times[-1] - times[0]) / step) + 1
    if count > MOST_SAMPLES:
        span = f" from {written(times[0])} to {written(times[-1])}" if recording.dated else ""
        raise InputError(
            f"the data span {count:,} samples of {step:g} s{span}, and the limit is {MOST_SAMPLES:,};"
            " choose a period with --from and --to"
        )
    grid = times[0] + step * np.arange(count)
    in_gap = ~_covered(times, grid, step)
    values = {name: (_held if name in held else _sampled)(signal, grid, step) for name, signal in signals.items()}
    values = {name: np.where(in_gap, np.nan, each) for name, each in values.items()}
    unit = time_unit or recording.time_unit or ("s" if step < 30 else "min" if step < 3600 else "h")
    series = Series(values, step / SECONDS[unit], unit, times[0] if recording.dated else None, list(recording.notes))
    if not all(_on_grid(signal.seconds, grid, step) for signal in signals.values()):
        series.notes.append(f"the times are uneven; the data are resampled every {series.interval:g} {unit}")
    if gaps := runs(in_gap):
        start, stop = max(gaps, key=lambda gap: gap[1] - gap[0])
        series.notes.append(
            f"{in_gap.sum()} samples are missing in {len(gaps)} gap(s); the longest is"
            f" {(stop - start) * series.interval:g} {unit}, from {series.when(start)}"
        )
    return series


def _usual_step(seconds: Floats) -> float:
    """The mean of the ordinary steps, as a round number if the jitter allows."""
    steps = np.diff(seconds)
    median = float(np.quantile(steps, 0.5, method="lower"))
    ordinary = steps[np.abs(steps - median) < 0.6 * median]
    mean = float(ordinary.mean())
    slack = max(4 * float(ordinary.std()) / math.sqrt(len(ordinary)), 1e-6 * mean)
    return next((near for digits in range(1, 7) if abs((near := float(f"{mean:.{digits}g}")) - mean) <= slack), mean)


def _on_grid(seconds: Floats, grid: Floats, step: float) -> bool:
    places = (seconds - grid[0]) / step
    return bool(np.abs(places - places.round()).max() < 0.1)


def _covered(seconds: Floats, grid: Floats, step: float) -> Bools:
    """Where a sample is near, or those on either side are no further apart than is usual for them."""
    if len(seconds) < 2:
        return np.asarray(np.abs(grid - seconds[0]) < step / 2)
    steps = np.diff(seconds)
    after = np.searchsorted(seconds, grid).clip(1, len(steps))
    near = np.minimum(np.abs(seconds[after] - grid), np.abs(seconds[after - 1] - grid)) <= step / 2
    widest = max(1.5 * step, (1.5 if _on_grid(seconds, grid, step) else 3) * float(np.quantile(steps, 0.9)))
    return np.asarray(near | ((steps[after - 1] <= widest) & (grid > seconds[0]) & (grid < seconds[-1])))


def _held(signal: Signal, grid: Floats, step: float) -> Floats:
    latest = np.searchsorted(signal.seconds, grid + step / 2) - 1  # a change goes to the nearest sample
    return np.where(latest >= 0, signal.values[latest], np.nan)


def _sampled(signal: Signal, grid: Floats, step: float) -> Floats:
    if _on_grid(signal.seconds, grid, step):
        values = np.full(len(grid), np.nan)
        values[np.round((signal.seconds - grid[0]) / step).astype(int)] = signal.values
        return values
    return np.where(_covered(signal.seconds, grid, step), np.interp(grid, signal.seconds, signal.values), np.nan)
