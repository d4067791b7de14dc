"""Counts our beats, and notices when something else writes the same tag. No I/O."""

import math
from collections import deque

WRAP = 30_000  # fits an Int16
_SKIP = 7
_SUSPICIOUS_FOR = 20  # cycles
_QUIET_FOR = 5


class Heartbeat:
    """A newcomer stands down at the first strange value, and an instance whose beats have been seen at the second.

    So when a second instance starts, the first stays in control. The DCS itself may reset the tag to 0.
    """

    def __init__(self) -> None:
        self.rival = False
        self._count = 0
        self._ours: deque[float] = deque(maxlen=100)  # the last value seen, and those sent since: a read may lag
        self._strange: deque[bool] = deque(maxlen=_SUSPICIOUS_FOR)
        self._seen, self._sent, self._established = math.nan, False, False

    def connected(self) -> None:
        """Whatever the tag holds now proves nothing, because the server may have restarted."""
        self._seen, self._established = math.nan, False

    def see(self, value: float) -> None:
        """Call it with each reading of the tag."""
        if math.isnan(value):
            return
        first, strange = math.isnan(self._seen), False
        if first or self.rival:
            strange = not first and value not in (0, self._seen)
            self._count = self._count if self._ours and not self.rival else int(value)
            self._ours.appendleft(value)
        elif value in self._ours:
            self._established |= value != self._seen
            while self._ours[0] != value:
                self._ours.popleft()
        elif value and (self._sent or value != self._seen):
            strange = True
            self._count += _SKIP  # or a rival that counts in step with us would never notice
        self._seen, self._sent = value, False
        self._strange.append(strange)
        if not self.rival:
            self.rival = sum(self._strange) > self._established
        elif not any(list(self._strange)[-_QUIET_FOR:]):
            self.rival, self._established = False, False
            self._strange.clear()

    def next(self, wrap: int = WRAP) -> int:
        """The value to write. It counts as ours from now on, since a write that times out may be applied."""
        self._count = self._count % wrap + 1
        if self._count == self._seen and self._count not in list(self._ours)[1:]:
            self._count = self._count % wrap + 1
        self._ours.append(self._count)
        self._sent = True
        return self._count
