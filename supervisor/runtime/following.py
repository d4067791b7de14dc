"""Whether each loop does as it is told. A DCS may refuse a write, or accept it and then clamp or ignore it."""

from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Bools, Floats
from supervisor.control.situation import Settings
from supervisor.runtime.readings import Readings

REFUSALS_TO_DROP = 3
MISSES_TO_HOLD = 5
# A move under this share of the limits' span may be lost in the DCS's own rounding.
_SMALLEST_TELLING_MOVE = 1e-3
# A setpoint that the DCS ramps is following as long as it covers this share of the move in a cycle.
_LEAST_PROGRESS = 0.01


@dataclass(frozen=True)
class Following:
    readbacks: Floats  # in the last cycle
    refusals: Floats  # writes in a row that were refused
    misses: Floats  # moves in a row that the read-back ignored; negative if the last one was downward

    @classmethod
    def blank(cls, size: int) -> "Following":
        return cls(np.full(size, np.nan), np.zeros(size), np.zeros(size))

    @property
    def clean(self) -> bool:
        return not (np.count_nonzero(self.refusals) or np.count_nonzero(self.misses))

    @property
    def refused(self) -> Bools:
        return self.refusals >= REFUSALS_TO_DROP

    @property
    def stuck_low(self) -> Bools:
        return self.misses <= -MISSES_TO_HOLD

    @property
    def stuck_high(self) -> Bools:
        return self.misses >= MISSES_TO_HOLD

    @property
    def failing(self) -> Bools:
        return self.refused | self.stuck_low | self.stuck_high

    def after(self, readings: Readings, readbacks: Floats, settings: Settings, handed_over: Bools) -> "Following":
        """A cycle that sent nothing tells nothing. Taking a loop back wipes its slate."""
        sent, refused = ~np.isnan(readings.mv_last_sent), readings.mv_last_refused
        if self.clean and not np.count_nonzero(sent & (refused | (readbacks != readings.mv_last_sent))):
            return Following(readbacks, self.refusals, self.misses)
        asked, moved = readings.mv_last_sent - self.readbacks, readbacks - self.readbacks
        span = settings.mv_limits[:, 1] - settings.mv_limits[:, 0]
        half_move = np.abs(settings.move_limits).min(axis=1) / 2
        telling = np.abs(asked) > np.minimum(_SMALLEST_TELLING_MOVE * span, half_move)
        ignored = telling & ~refused & (moved * np.sign(asked) < _LEAST_PROGRESS * np.abs(asked))
        misses = np.where(ignored, (np.abs(self.misses) + 1) * np.sign(asked), np.where(sent, 0.0, self.misses))
        refusals = np.where(sent, (self.refusals + 1) * refused, self.refusals)
        return Following(readbacks, refusals * handed_over, misses * handed_over)
