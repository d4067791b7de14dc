"""Which readings may be used. Timestamps play no part: a steady tag has an old one, and some servers give none."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from connectors.quality import Quality
from supervisor.application.handshake import Participant
from supervisor.arrays import Bools, Floats, Ints
from supervisor.runtime.rules import Checks, valid_ranges

FLAWS = ("", "has bad quality", "is not a finite number", "is out of range", "is frozen", "has jumped")


@dataclass(frozen=True)
class History:
    """What each signal has done so far. Times are in cycles."""

    last: Floats  # the last sample, believed or not
    count: Floats  # the last sample count
    believed: Floats  # the last good value
    doubted: Floats  # samples in a row that were taken for a spike
    unchanged_for: Floats
    unusable_for: Floats  # inf: it has never been good

    @classmethod
    def blank(cls, size: int) -> "History":
        never, none = np.full(size, np.nan), np.zeros(size)
        return cls(never, never, never, none, none, np.full(size, np.inf))


@dataclass(frozen=True)
class Judgement:
    values: Floats  # NaN where there is a flaw
    fresh: Bools  # good, and not an analyser's old sample
    lost: Bools  # the model has stood in for as long as it may
    flaws: Ints  # places in `FLAWS`
    history: History


def judge(checks: Checks, past: History, values: Floats, quality: Ints, counts: Floats, elapsed: int) -> Judgement:
    """A jump is believed once it has lasted for three readings, or for two samples of an analyser."""
    valid = _valid(checks.valid, values, quality)
    if not checks.need_history and np.count_nonzero(valid) == len(valid):
        none = np.zeros(len(values))
        return Judgement(values, valid, ~valid, none.astype(int), History(values, counts, values, none, none, none))
    readings = np.where(valid, values, np.nan)
    changed = valid & np.where(np.isnan(counts), readings != past.last, counts != past.count)
    sampled = changed | (valid & ~checks.analyser)
    unchanged_for = np.where(changed, 0.0, past.unchanged_for + elapsed)
    frozen = unchanged_for >= checks.frozen_after

    confirmed = (np.abs(readings - past.last) <= checks.spike) & (past.doubted >= np.where(checks.analyser, 1, 2))
    jumped = (np.abs(readings - past.believed) > checks.spike) & ~confirmed
    doubted = np.where(sampled, (past.doubted + 1) * jumped, past.doubted)

    good = valid & ~frozen & (doubted == 0)
    flaws = np.zeros(len(values), dtype=int)
    if not good.all():
        flaws = np.select([quality != Quality.GOOD, ~np.isfinite(values), ~valid, frozen, ~good], range(1, len(FLAWS)))
    # Nothing is known of the cycles that were missed, so they count only against a value that was already bad.
    unusable_for = np.where(good, 0.0, past.unusable_for + np.where(past.unusable_for > 0, elapsed, 1))
    believed = np.where(good & sampled, readings, past.believed)
    history = History(
        last=np.where(sampled, readings, past.last),
        count=np.where(valid & ~np.isnan(counts), counts, past.count),
        believed=believed,
        doubted=doubted,
        unchanged_for=unchanged_for,
        unusable_for=unusable_for,
    )
    return Judgement(np.where(good, believed, np.nan), good & sampled, unusable_for > checks.stand_in, flaws, history)


def within(valid: Floats, values: Floats, quality: Ints) -> Floats:
    """The values, with NaN for those that are not good, not finite or outside `valid`: (low, high) × values."""
    return np.where(_valid(valid, values, quality), values, np.nan)


def usable(variables: Mapping[str, Participant], values: Floats, quality: Ints) -> Floats:
    """`within` the variables' own ranges."""
    return within(valid_ranges(variables.values()), values, quality)


def _valid(ranges: Floats, values: Floats, quality: Ints) -> Bools:
    return np.asarray((quality == Quality.GOOD.value) & (ranges[0] <= values) & (values <= ranges[1]))
